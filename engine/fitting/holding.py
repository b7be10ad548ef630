"""Keeps a quick refit local: what its landmarks cannot see stays where the whole-head fit put it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.fades import smoothstep
from ..models.bundles import FIRST
from ..models.files import built_in_name
from ..models.morphable import MorphableModel, combine
from .head_regions import Region, head_regions
from .views import PhotoFit, View

_FOLLOWS_MM, _HELD_MM = 10.0, 50.0  # from the nearest landmark or pin that the artist placed
_EAR_RADII = (1.25, 1.85)  # from its middle: the hold on an ear fades between these
_SIDE_MM = 50.0  # from the midline, where the sides of the head begin


def with_the_rest_held(
    model: MorphableModel, views: Sequence[View], last: PhotoFit, fit: PhotoFit
) -> PhotoFit:
    """Return `fit` with detail that keeps ears, skull and neck where `last` had them in the photos.

    A component moves the whole head, and a dragged dot moves the cameras too. Near the dots, and on eyes,
    nose and mouth, the head follows both.
    """
    pairs = [
        (a.camera, b.camera) for a, b in zip(last.views, fit.views, strict=True) if a.camera and b.camera
    ]
    if built_in_name(model) in (None, FIRST) or fit.face.detail is not None or not pairs:
        return fit
    detail = np.zeros(model.mean.shape) if last.face.detail is None else last.face.detail.astype(float)
    free, basis = _free_skin(model)
    before, after = (
        model.mean[free] + detail[free] + combine(one.face.identity, basis) for one in (last, fit)
    )
    # Each view holds a vertex across its line of sight, and only faintly along it.
    precision, pull = np.eye(3) * 1e-3, np.zeros_like(before)
    for old, new in pairs:
        seen = old.to_camera_space(before)
        seen[:, :2] *= old.focal / new.focal
        across = new.rotation[:2].T @ new.rotation[:2]
        depth = new.to_camera_space(before)[:, 2:] / seen[:, 2:]
        precision = precision + across
        pull += ((seen * depth - new.translation) @ new.rotation - before) @ across
    held = before + pull @ np.linalg.inv(precision)
    names = tuple(name for name in model.landmark_names if any(name in view.landmarks for view in views))
    pinned = tuple(pin.vertex for view in views for pin in view.pins if pin.vertex < len(model.mean))
    detail[free] += _hold(model, names, pinned)[free, None] * (held - after)
    return replace(fit, face=replace(fit.face, detail=detail))


@lru_cache(maxsize=2)
def _free_skin(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """Return the vertices (n,) that may be held, and the components (components, n, 3) there."""
    free = np.flatnonzero(head_regions(model).free)
    return free, model.identity.take(free, 1)


@lru_cache(maxsize=2)
def _hold(model: MorphableModel, names: tuple[str, ...], pinned: tuple[int, ...]) -> np.ndarray:
    """Return (vertices,): 1 where the head stays, and 0 where it follows these landmarks and pins."""
    regions, pins = head_regions(model), np.array(pinned, int)
    dots = np.vstack([model.mean_landmarks(*names) if names else np.zeros((0, 3)), model.mean[pins]])
    on_ear = np.array(
        [*(name.startswith("ear_") for name in names), *(regions.labels[pins] == Region.EAR)], bool
    )

    def away_from(points: np.ndarray) -> np.ndarray:
        if not len(points):
            return np.ones(len(model.mean))
        return smoothstep((cKDTree(points).query(model.mean)[0] - _FOLLOWS_MM) / (_HELD_MM - _FOLLOWS_MM))

    ears = smoothstep(np.interp(regions.from_ear, _EAR_RADII, (1, 0))) * (np.abs(model.mean[:, 0]) > _SIDE_MM)
    return regions.free * np.maximum(away_from(dots), ears * away_from(dots[on_ear]))

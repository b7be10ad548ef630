"""Carries what lies on one model's mesh over to another model that has the same skin."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..errors import LikenessError
from ..geometry.mesh import SurfacePoints
from .morphable import PARTS, MorphableModel

_SAME_PLACE_MM = 8.0  # a polygon with the same vertex numbers, but further off, is another by chance
_SAME_COMPONENTS_MM = 0.5  # root mean square over the skin of a random face
# The old parts that a new part follows. Any other follows whatever is nearest.
_FOLLOWS = {"eyes": ("eyes",), "teeth": ("teeth",), "gums": ("teeth", "gums"), "lashes": ("skin", "sockets")}
# What touches at rest comes apart under these keys: upper and lower teeth and lids, and lid and eyeball.
_SEPARATING_KEYS = ("jawOpen", "eyeBlinkLeft", "eyeBlinkRight", "eyeLookOutLeft", "eyeLookOutRight")
_NEIGHBOURS = 3


class Carrier(NamedTuple):
    """For each element of the new mesh, where it was on the old one."""

    sources: SurfacePoints  # of each vertex: `sources.on(offsets)` carries a key
    vertices: np.ndarray  # the same old vertex, or −1 for a new one
    polygons: np.ndarray  # likewise
    corners: np.ndarray  # likewise

    @property
    def nearest_vertices(self) -> np.ndarray:
        return self.sources.corners[:, 0]


def carrier_between(old: MorphableModel, new: MorphableModel) -> Carrier:
    """Shared vertices keep their own values; a new one takes a mean of the old ones nearest to it."""
    polygons = _same_polygons(old, new)
    if not np.isin(np.flatnonzero(old.parts == PARTS.index("skin")), polygons).all():
        raise _unrelated(old, new)
    count, skin = len(old.identity), np.flatnonzero(old.part_mask("skin"))
    if len(new.identity) < count or not set(old.expression_names) <= set(new.expression_names):
        raise _unrelated(old, new)
    changes = new.identity[:count, skin] - old.identity[:, skin]
    if np.sqrt((changes**2).sum() / len(skin)) > _SAME_COMPONENTS_MM:
        raise _unrelated(old, new)

    shift = _starts(old)[polygons] - _starts(new)
    kept_corners = np.repeat(polygons >= 0, new.sizes)
    corners = np.where(kept_corners, np.arange(len(new.corners)) + np.repeat(shift, new.sizes), -1)
    shared = np.unique(new.corners[kept_corners])
    vertices = np.full(len(new.mean), -1)
    vertices[shared] = shared
    sources = _nearest_sources(old, new)
    sources.corners[shared], sources.weights[shared] = shared[:, None], (1, 0, 0)
    return Carrier(sources, vertices, polygons, corners)


def matching_rows(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """For each row of `new`, the number of the equal row of `old`, or −1."""
    groups = np.unique(np.vstack([old, new]), axis=0, return_inverse=True)[1].ravel()
    numbers = np.full(len(groups), -1)
    numbers[groups[: len(old)]] = np.arange(len(old))
    return numbers[groups[len(old) :]]


def _starts(model: MorphableModel) -> np.ndarray:
    return np.cumsum(model.sizes) - model.sizes


def _same_polygons(old: MorphableModel, new: MorphableModel) -> np.ndarray:
    steps = np.arange(max(old.sizes.max(), new.sizes.max()))
    old_rows, new_rows = (
        model.corners[_starts(model)[:, None] + np.minimum(steps, model.sizes[:, None] - 1)]
        for model in (old, new)
    )
    found = matching_rows(old_rows, new_rows)
    apart = np.linalg.norm(old.mean[old_rows[found]] - new.mean[new_rows], axis=2).max(1)
    return np.where((apart < _SAME_PLACE_MM) | (new.parts == PARTS.index("skin")), found, -1)


def _nearest_sources(old: MorphableModel, new: MorphableModel) -> SurfacePoints:
    keys = [name for name in _SEPARATING_KEYS if name in old.expression_names]
    old_places, new_places = (
        np.hstack([model.mean, *(model.expressions[model.expression_names.index(name)] for name in keys)])
        for model in (old, new)
    )
    distances, corners = cKDTree(old_places).query(new_places, _NEIGHBOURS)
    for part, followed in _FOLLOWS.items():
        own, candidates = new.part_mask(part), np.flatnonzero(old.part_mask(*followed))
        if own.any() and len(candidates):
            distances[own], found = cKDTree(old_places[candidates]).query(new_places[own], _NEIGHBOURS)
            corners[own] = candidates[found]
    weights = 1 / np.maximum(distances, 1e-6)
    return SurfacePoints(corners, weights / weights.sum(1, keepdims=True))


def _unrelated(old: MorphableModel, new: MorphableModel) -> LikenessError:
    return LikenessError(
        f"The model {new.name} has another skin or other sliders than this head's {old.name}; "
        "reconstruct a new head with it"
    )

"""How near the Smile preset comes to a person's real smile, from their neutral frontal photo alone."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from ...engine.editing.expressions import fitted_expressions, preset_values
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import View
from ...engine.geometry.camera import Camera
from ...engine.landmarks.names import IBUG_68, JAW
from ...engine.models.files import built_in_model
from ...engine.models.morphable import MorphableModel, combine
from ...engine.photos import read_photo
from ..fitting.cases import detected_view
from ..shared_data import DATA, london_ids

# The outline slides over the face, so of the jaw's landmarks only the chin counts.
NAMES = (*IBUG_68[len(JAW) :], "chin")
MOUTH = np.array([name.startswith(("lip", "mouth")) for name in NAMES])
_MILD = 0.5  # the strength that suits the other people best, of whom many hardly smile
_OPEN_MM = 4.0  # between the lips: a smile that shows teeth


class Sitter(NamedTuple):
    """A head fitted to the neutral photo, and the landmarks detected in the smiling one."""

    rest: np.ndarray  # (NAMES, 3), mm
    keys: np.ndarray  # (expressions, NAMES, 3)
    camera: Camera  # of the neutral photo
    neutral: np.ndarray  # (NAMES, 2), pixels
    smiling: np.ndarray


def left_out() -> list[str]:
    """Every second person. The preset was fitted to the others.

    The smile key's first sketch followed the mean of all 68.
    """
    return london_ids(with_all_views=True)[1::2]


@cache
def _view(person: str, name: str) -> View:
    return detected_view(read_photo(DATA / "london" / person / f"{name}.jpg"))


def sitter(model: MorphableModel, person: str) -> Sitter:
    views = [_view(person, name) for name in ("front", "smile")]
    fit = fit_photos(model, views[:1])
    rest, points = model.mean + combine(fit.face.identity, model.identity), model.landmark_points(*NAMES)
    assert fit.views[0].camera
    seen = (np.array([landmarks[name] for name in NAMES]) for landmarks in (v.all_landmarks for v in views))
    return Sitter(points.on(rest), points.on(fitted_expressions(model, rest)), fit.views[0].camera, *seen)


def misses(points: np.ndarray, camera: Camera, pixels: np.ndarray) -> np.ndarray:
    """(n, 2): mm from `points` to `pixels`, once the head is turned and moved to fit them best."""
    centre = points.mean(0)
    camera = replace(camera, translation=camera.to_camera_space(centre))

    def residuals(pose: np.ndarray) -> np.ndarray:
        moved = Rotation.from_rotvec(pose[:3]).apply(points - centre) + pose[3:]
        return (camera.project(moved) - pixels).ravel()

    pose = least_squares(residuals, np.zeros(6), method="lm").x
    return residuals(pose).reshape(-1, 2) * -camera.to_camera_space(pose[3:])[2] / camera.focal


def smile_distances(sitters: Sequence[Sitter], values: np.ndarray) -> np.ndarray:
    """(sitters, NAMES): mm from each head, with its keys at `values`, to the real smile."""
    found = [misses(one.rest + combine(values, one.keys), one.camera, one.smiling) for one in sitters]
    return np.linalg.norm(found, axis=2)


def shows_teeth(one: Sitter) -> bool:
    upper, lower = (one.smiling[NAMES.index(f"lip_{lip}_inner"), 1] for lip in ("upper", "lower"))
    return bool((lower - upper) * -one.camera.to_camera_space(one.rest[0])[2] / one.camera.focal > _OPEN_MM)


def main() -> None:
    for name in ("built-in-1", "built-in-2"):
        model = built_in_model(name)
        sitters = [sitter(model, person) for person in left_out()]
        broad = np.array([shows_teeth(one) for one in sitters])
        floor = np.linalg.norm([misses(one.rest, one.camera, one.neutral) for one in sitters], axis=2)
        print(f"{name}, {len(sitters)} people left out; at rest {floor.mean():.2f} mm from the neutral photo")
        for strength in (0, _MILD, 1):
            found = smile_distances(sitters, np.array(list(preset_values(model, "smile", strength).values())))
            print(
                f"  Smile at {strength}: {found.mean():.2f} mm, {found[:, MOUTH].mean():.2f} at the mouth;"
                f" {found[broad].mean():.2f} for the {broad.sum()} who show teeth"
            )

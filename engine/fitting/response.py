"""How the detector responds to the faces of one model: a linear map with correlated noise.

The detector's points are biased, pulled towards its own average face, and err together. Matching them to
fixed points of the mesh would copy all that into the head, so they are compared with what the detector is
expected to give for a face. `learning/responses.py` learns this from renders.
"""

from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..files.storage import read_archive, write_archive
from ..geometry.camera import Camera
from ..geometry.transforms import unit
from ..models.files import BUILT_IN, built_in_model
from ..models.morphable import MorphableModel

FORMAT = "Likeness detector response"
VERSION = 1
BUILT_IN_RESPONSE = BUILT_IN.with_suffix(".response.npz")
VIEW_FEATURES = 11
SECTOR_EDGES = (-18.0, 18.0)  # degrees of bearing; each sector has a response of its own
SECTORS = len(SECTOR_EDGES) + 1


class Response(NamedTuple):
    """readout · (points − average) + cue_readout · cues = shape · coefficients + view · features + noise."""

    average: np.ndarray  # (points, 3), head space
    readout: np.ndarray  # (readings, points · 3)
    cue_readout: np.ndarray  # (readings, cues)
    shape: np.ndarray  # (readings, components + expressions)
    view: np.ndarray  # (readings, VIEW_FEATURES)
    unrest: np.ndarray  # (readings,): further noise variance for each unit of `liveliness`


# For each sector the response to the points alone, and then for each the response to points and cues.
Responses = tuple[Response, ...]
_KNOWN: WeakKeyDictionary[MorphableModel, Responses] = WeakKeyDictionary()


def responses_of(model: MorphableModel) -> Responses | None:
    """None if the model has not been prepared for the detector."""
    if model not in _KNOWN and model is built_in_model():
        _KNOWN[model] = load_responses(BUILT_IN_RESPONSE)
    return _KNOWN.get(model)


def attach_responses(model: MorphableModel, responses: Responses) -> None:
    _KNOWN[model] = responses


def save_responses(responses: Responses, path: Path) -> None:
    arrays = {
        f"{name}_{number}": array.astype(np.float16 if name.endswith("readout") else np.float32)
        for number, response in enumerate(responses)
        for name, array in response._asdict().items()
    }
    write_archive(path, FORMAT, VERSION, {}, arrays)


def load_responses(path: Path) -> Responses:
    arrays = read_archive(path, FORMAT, VERSION)[1]
    return tuple(
        Response(*(arrays[f"{name}_{number}"].astype(np.float32) for name in Response._fields))
        for number in range(2 * SECTORS)
    )


def bearing(camera: Camera, pivot: np.ndarray) -> float:
    """How many degrees to the person's left the camera stands."""
    x, _, z = camera.position - pivot
    return float(np.degrees(np.arctan2(x, z)))


def sector_of(camera: Camera, pivot: np.ndarray) -> int:
    return int(np.searchsorted(SECTOR_EDGES, bearing(camera, pivot)))


def lift(points: np.ndarray, camera: Camera, pivot: np.ndarray) -> np.ndarray:
    """The detector's points in head space: on their rays, at its depths about the pivot's."""
    middle = camera.to_camera_space(pivot)
    distance = np.linalg.norm(middle)
    rays = camera.rays(points[:, :2])
    depths = distance - (points[:, 2] - points[:, 2].mean()) * middle[2] / camera.focal
    return (rays * (depths * distance / (rays @ middle))[:, None] - camera.translation) @ camera.rotation


def view_features(camera: Camera, pivot: np.ndarray) -> np.ndarray:
    offset = camera.position - pivot
    x, y, _ = unit(offset).tolist()
    near = 1000 / float(np.linalg.norm(offset))
    return np.array([1, x, y, x * x, y * y, x * y, x**3, near, near * x, near * y, near * near])


def liveliness(model: MorphableModel, expression: np.ndarray) -> float:
    """The squared size of an expression outside the eyes; about 1 for a broad smile."""
    outside_eyes = np.array([not name.startswith("eye") for name in model.expression_names], bool)
    return float((expression[outside_eyes] ** 2).sum()) / 1.5

"""How the detector responds to the faces of one model: a linear map with correlated noise.

The detector's points are biased, pulled towards its own average face, and err together. Matching them to
fixed points of the mesh would copy all that into the head, so they are compared with what the detector is
expected to give for a face. `learning/responses.py` learns this from renders.
"""

import math
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..errors import LikenessError
from ..files.storage import read_archive, write_archive
from ..geometry.camera import Camera
from ..models.bundles import bundle
from ..models.files import built_in_name
from ..models.morphable import MorphableModel

FORMAT = "Likeness detector response"
VERSION = 2  # records the fingerprint of its model, and may refer to a parent
VIEW_FEATURES = 11
SECTOR_EDGES = (-18.0, 18.0)  # degrees of bearing; each sector has a response of its own
SECTORS = len(SECTOR_EDGES) + 1
_PIVOT = np.array((-0.0017167764017358422, 17.096506118774414, 86.65001678466797))  # of built-in-1
_SAME_FRAME_MM = 15.0


class Response(NamedTuple):
    """readout · (points − average) + cue_readout · cues = shape · coefficients + view · features + noise."""

    average: np.ndarray  # (points, 3), head space
    readout: np.ndarray  # (readings, points · 3)
    cue_readout: np.ndarray  # (readings, cues)
    shape: np.ndarray  # (readings, components + expressions)
    view: np.ndarray  # (readings, VIEW_FEATURES)
    unrest: np.ndarray  # (readings,): further noise variance for each unit of `liveliness`
    # The mean squared residual of a plain photo; one that leaves more is trusted less. Infinite if unknown.
    usual_misfit: np.ndarray = np.array(np.inf, np.float32)


class Adaptation(NamedTuple):
    """What a later model changes in a response that it inherits. The other fields are as in `Response`."""

    whitening: np.ndarray  # (readings, readings): the new readings as mixes of the inherited ones
    shape: np.ndarray
    view: np.ndarray
    unrest: np.ndarray
    usual_misfit: np.ndarray

    def apply(self, inherited: Response) -> Response:
        whitening, *rest = (array.astype(np.float32) for array in self)
        return Response(
            inherited.average, whitening @ inherited.readout, whitening @ inherited.cue_readout, *rest
        )


class Population(NamedTuple):
    """A Gaussian over the identities of real people, who lie off the model's average and vary otherwise."""

    mean: np.ndarray  # (components,)
    precision: np.ndarray  # (components, components)


# For each sector the response to the points alone, and then for each the response to points and cues.
Responses = tuple[Response, ...]
_KNOWN: WeakKeyDictionary[MorphableModel, dict[int, Response]] = WeakKeyDictionary()
_POPULATIONS: WeakKeyDictionary[MorphableModel, Population | None] = WeakKeyDictionary()


def responses_of(model: MorphableModel) -> Responses | None:
    """Return all the model's responses, or None if it has not been prepared for the detector."""
    responses = tuple(filter(None, (response_of(model, number) for number in range(2 * SECTORS))))
    return responses or None


def response_of(model: MorphableModel, number: int) -> Response | None:
    """Return one of `responses_of`. A built-in model's are read singly, as a photo needs one or two."""
    known = _KNOWN.setdefault(model, {})
    if number not in known and (name := built_in_name(model)):
        known[number] = _load(bundle(name).response, model.fingerprint, number)
    return known.get(number)


def population_of(model: MorphableModel) -> Population | None:
    """The real people whom the model's response was adapted to, if its file has them."""
    if model not in _POPULATIONS and (name := built_in_name(model)):
        with np.load(bundle(name).response) as arrays:  # reads these arrays alone
            found = [arrays[key].astype(float) for key in Population._fields if key in arrays]
        _POPULATIONS[model] = Population(*found) if found else None
    return _POPULATIONS.get(model)


def attach_responses(
    model: MorphableModel, responses: Responses, population: Population | None = None
) -> None:
    _KNOWN[model], _POPULATIONS[model] = dict(enumerate(responses)), population


def save_responses(responses: Responses, path: Path, model: MorphableModel) -> None:
    arrays = {
        f"{name}_{number}": array.astype(np.float16 if name.endswith("readout") else np.float32)
        for number, response in enumerate(responses)
        for name, array in response._asdict().items()
    }
    write_archive(path, FORMAT, VERSION, {"built_for": model.fingerprint}, arrays)


def load_responses(path: Path, model: MorphableModel) -> Responses:
    """Read a model's responses. A file that was built for other shapes is an error."""
    return tuple(_load(path, model.fingerprint, number) for number in range(2 * SECTORS))


def _load(path: Path, fingerprint: str, number: int) -> Response:
    header, arrays = read_archive(path, FORMAT, VERSION, (f"_{number}", "coefficients"))
    if header.get("built_for") != fingerprint:
        raise LikenessError(f"{path.name} was built for another model; reinstall Likeness, or rebuild it")

    def stored(fields: tuple[str, ...]) -> list[np.ndarray]:
        return [arrays[key].astype(np.float32) for name in fields if (key := f"{name}_{number}") in arrays]

    if "parent" not in header:
        return Response(*stored(Response._fields))
    inherited = _load(bundle(header["parent"]).response, header["parent_built_for"], number)
    if adaptation := f"whitening_{number}" in arrays and Adaptation(*stored(Adaptation._fields)):
        return adaptation.apply(inherited)
    return inherited._replace(shape=inherited.shape @ arrays["coefficients"].T)


def response_pivot(middle: np.ndarray) -> np.ndarray:
    """The point (3,) about which a model's response is taken, given the middle of its own mean face.

    A response that is inherited or translated holds only about the pivot it was learned with: 2 mm off, every
    fit is biased by 1 mm. So all models that lie in the built-in head's frame share its pivot.
    """
    return _PIVOT.copy() if np.linalg.norm(middle - _PIVOT) < _SAME_FRAME_MM else middle


def bearing(camera: Camera, pivot: np.ndarray) -> float:
    """How many degrees to the person's left the camera stands."""
    x, _, z = camera.position - pivot
    return float(np.degrees(np.arctan2(x, z)))


def sector_of(camera: Camera, pivot: np.ndarray) -> int:
    """The number of the sector that the camera stands in, counted from the person's right."""
    return int(np.searchsorted(SECTOR_EDGES, bearing(camera, pivot)))


def lift(points: np.ndarray, camera: Camera, pivot: np.ndarray) -> np.ndarray:
    """Back-project the detector's points (n, 3), in pixels, to head space, in mm.

    The detector gives depths only relative to their mean, which is put at the pivot's distance.
    """
    middle = camera.to_camera_space(pivot)
    distance = math.hypot(*middle)
    x, y, z = points.T  # row by row, since numpy is slow over a short last axis
    rays = np.array([x - camera.centre[0], camera.centre[1] - y, np.full(len(x), -camera.focal)])
    depths = distance - (z - z.sum() / len(z)) * (middle[2] / camera.focal)
    return (rays * (depths * distance / (middle @ rays)) - camera.translation[:, None]).T @ camera.rotation


def view_features(camera: Camera, pivot: np.ndarray) -> np.ndarray:
    """(VIEW_FEATURES,): monomials of the camera's direction from the pivot, and its inverse distance in m."""
    x, y, z = (camera.position - pivot).tolist()
    distance = math.hypot(x, y, z)
    x, y, near = x / distance, y / distance, 1000 / distance
    return np.array([1, x, y, x * x, y * y, x * y, x**3, near, near * x, near * y, near * near])


def liveliness(model: MorphableModel, expression: np.ndarray) -> float:
    """The squared size of an expression outside the eyes; about 1 for a broad smile."""
    values = zip(model.expression_names, expression.tolist(), strict=True)
    return sum(value * value for name, value in values if value and not name.startswith("eye")) / 1.5

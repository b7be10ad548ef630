"""How the detector responds to the faces of one model: a linear map with correlated noise.

The detector's points are biased, pulled towards its own average face, and err together. Matching them to
fixed points of the mesh would copy all that into the head, so they are compared with what the detector is
expected to give for a face. `learning/responses.py` learns this from renders.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..errors import LikenessError
from ..files.storage import read_archive, write_archive
from ..geometry.camera import Camera
from ..geometry.transforms import unit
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
_KNOWN: WeakKeyDictionary[MorphableModel, Responses] = WeakKeyDictionary()
_POPULATIONS: WeakKeyDictionary[MorphableModel, Population | None] = WeakKeyDictionary()


def responses_of(model: MorphableModel) -> Responses | None:
    """The model's responses, or None if it has not been prepared for the detector."""
    if model not in _KNOWN and (name := built_in_name(model)):
        _KNOWN[model] = load_responses(bundle(name).response, model)
    return _KNOWN.get(model)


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
    _KNOWN[model], _POPULATIONS[model] = responses, population


def save_responses(responses: Responses, path: Path, model: MorphableModel) -> None:
    arrays = {
        f"{name}_{number}": array.astype(np.float16 if name.endswith("readout") else np.float32)
        for number, response in enumerate(responses)
        for name, array in response._asdict().items()
    }
    write_archive(path, FORMAT, VERSION, {"built_for": model.fingerprint}, arrays)


def save_inheritance(
    parent: str,
    coefficients: np.ndarray,
    path: Path,
    model: MorphableModel,
    adaptations: Sequence[Adaptation] = (),
    population: Population | None = None,
) -> None:
    """Store a response as that of the built-in model `parent`, which saves megabytes.

    `coefficients` is (the model's components + expressions, the parent's): each as a mix of the parent's.
    `adaptations` are none, or one for each response.
    """
    parent_fingerprint = read_archive(bundle(parent).response, FORMAT, VERSION)[0]["built_for"]
    header = {"built_for": model.fingerprint, "parent": parent, "parent_built_for": parent_fingerprint}
    arrays = {"coefficients": coefficients, **(population._asdict() if population else {})}
    for number, adaptation in enumerate(adaptations):
        arrays |= {f"{name}_{number}": array for name, array in adaptation._asdict().items()}
    write_archive(path, FORMAT, VERSION, header, {key: a.astype(np.float32) for key, a in arrays.items()})


def load_responses(path: Path, model: MorphableModel) -> Responses:
    """Read a model's responses. A file that was built for other shapes is an error."""
    return _load(path, model.fingerprint)


def _load(path: Path, fingerprint: str) -> Responses:
    header, arrays = read_archive(path, FORMAT, VERSION)
    if header.get("built_for") != fingerprint:
        raise LikenessError(f"{path.name} was built for another model; reinstall Likeness, or rebuild it")

    def stored(fields: tuple[str, ...], number: int) -> list[np.ndarray]:
        return [arrays[key].astype(np.float32) for name in fields if (key := f"{name}_{number}") in arrays]

    if "parent" not in header:
        return tuple(Response(*stored(Response._fields, number)) for number in range(2 * SECTORS))
    inherited = _load(bundle(header["parent"]).response, header["parent_built_for"])
    if "whitening_0" in arrays:
        return tuple(Adaptation(*stored(Adaptation._fields, n)).apply(one) for n, one in enumerate(inherited))
    return tuple(one._replace(shape=one.shape @ arrays["coefficients"].T) for one in inherited)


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
    distance = np.linalg.norm(middle)
    rays = camera.rays(points[:, :2])
    depths = distance - (points[:, 2] - points[:, 2].mean()) * middle[2] / camera.focal
    return (rays * (depths * distance / (rays @ middle))[:, None] - camera.translation) @ camera.rotation


def view_features(camera: Camera, pivot: np.ndarray) -> np.ndarray:
    """(VIEW_FEATURES,): monomials of the camera's direction from the pivot, and its inverse distance in m."""
    offset = camera.position - pivot
    x, y, _ = unit(offset).tolist()
    near = 1000 / float(np.linalg.norm(offset))
    return np.array([1, x, y, x * x, y * y, x * y, x**3, near, near * x, near * y, near * near])


def liveliness(model: MorphableModel, expression: np.ndarray) -> float:
    """The squared size of an expression outside the eyes; about 1 for a broad smile."""
    outside_eyes = np.array([not name.startswith("eye") for name in model.expression_names], bool)
    return float((expression[outside_eyes] ** 2).sum()) / 1.5

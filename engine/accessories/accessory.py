"""What every accessory is made of, and how it hangs on the head."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..geometry.mesh import SurfacePoints
from ..landmarks.names import pairs
from ..models.morphable import MorphableModel


class Finish(NamedTuple):
    """A material."""

    name: str
    colour: np.ndarray  # (3,) linear
    roughness: float
    metallic: float = 0.0
    alpha: float = 1.0
    specular: float = 0.5
    picture: np.ndarray | None = None  # (height, width, 3) sRGB bytes, top row first; in place of `colour`


class Binding(NamedTuple):
    """Each vertex as a weighted sum of the head's, for cloth that must bend with the neck and jaw."""

    vertices: np.ndarray  # (n, k)
    weights: np.ndarray  # (n, k); each row sums to 1


@dataclass(frozen=True, eq=False)
class Accessory:
    rest: np.ndarray  # (vertices, 3) mm: the head that it was made for
    vertices: np.ndarray  # (n, 3) mm
    quads: np.ndarray  # (m, 4)
    finishes: tuple[Finish, ...]
    finish_of: np.ndarray  # (m,): each quad's index into `finishes`
    uvs: np.ndarray | None = None  # (m, 4, 2)
    binding: Binding | None = None  # without one it is carried by the ears and the root of the nose
    peak: np.ndarray | None = None  # (n, 3) mm: offsets that give a cap a peak


def can_wear(model: MorphableModel) -> bool:
    """Return whether the model has the landmarks at which accessories sit."""
    return {"nose_root", *pairs("pupil ear_top ear_front")} <= set(model.landmark_names)


def carrying_vertices(model: MorphableModel) -> np.ndarray:
    """Return (3,): the vertices at the top of the left ear, of the right ear, and at the root of the nose."""
    points: SurfacePoints = model.landmark_points("ear_top_left", "ear_top_right", "nose_root")
    return points.corners[np.arange(3), points.weights.argmax(1)]


def grid_quads(
    rows: int, columns: int, closed_rows: bool = False, closed_columns: bool = False
) -> np.ndarray:
    """Return (quads, 4) over vertices numbered row by row. A closed direction joins its last to its first."""
    row, column = np.indices((rows - (not closed_rows), columns - (not closed_columns))).reshape(2, -1, 1)
    return (row + np.array([0, 1, 1, 0])) % rows * columns + (column + np.array([0, 0, 1, 1])) % columns

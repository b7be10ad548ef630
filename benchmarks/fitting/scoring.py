"""Distances from a head to a scan, by the reference scorer that comes with the data."""

import tempfile
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

import numpy as np

from ...engine.models.morphable import Face, MorphableModel
from ..shared_data import SHARED


@cache
def _scorer(name: str = "score") -> ModuleType:
    scorer, loader = ModuleType(name), SourceFileLoader(name, str(SHARED / "tools" / name))
    loader.exec_module(scorer)
    return scorer


def mesh_distances(vertices: np.ndarray, triangles: np.ndarray, face_points: np.ndarray) -> np.ndarray:
    """Millimetres from each of the scan's face points to an upright mesh, after similarity alignment."""
    return _scorer().distances(vertices.astype(float), triangles.tolist(), face_points)


def face_error(model: MorphableModel, face: Face, face_points: np.ndarray) -> float:
    """The mean of those distances for the whole head, as it is exported."""
    return float(mesh_distances(model.vertices(face), model.triangles, face_points).mean())


def profile_error(model: MorphableModel, face: Face, traced: np.ndarray) -> float:
    """Mean millimetres from a traced profile (n, 2) to the skin's outline, after similarity alignment."""
    scorer = _scorer("score-profile")
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "head.obj")).open("w") as file:
            np.savetxt(file, model.vertices(face), "v %f %f %f")
            np.savetxt(file, model.part_triangles("skin") + 1, "f %d %d %d")
        return float(scorer.distance(scorer.outline(path), traced))

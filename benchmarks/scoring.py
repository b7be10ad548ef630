"""Distances from a head to a scan, by the reference scorer that comes with the data."""

from functools import cache
from importlib.machinery import SourceFileLoader
from types import ModuleType

import numpy as np

from ..engine.models.morphable import Face, MorphableModel
from .shared_data import SHARED


@cache
def _scorer() -> ModuleType:
    scorer, loader = ModuleType("score"), SourceFileLoader("score", str(SHARED / "tools" / "score"))
    loader.exec_module(scorer)
    return scorer


def mesh_distances(vertices: np.ndarray, triangles: np.ndarray, face_points: np.ndarray) -> np.ndarray:
    """Millimetres from each of the scan's face points to an upright mesh, after similarity alignment."""
    return _scorer().distances(vertices.astype(float), triangles.tolist(), face_points)


def face_error(model: MorphableModel, face: Face, face_points: np.ndarray) -> float:
    """The mean of those distances for the whole head, as it is exported."""
    return float(mesh_distances(model.vertices(face), model.triangles, face_points).mean())

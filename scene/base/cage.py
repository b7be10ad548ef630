"""A subdivided head's mesh and keys hold its control cage; the engine works on the smooth surface.

The conversion depends on the mesh's polygons and the head's record alone, not on what became of the modifier.
"""

import zlib
from typing import TYPE_CHECKING

import numpy as np
from bpy.types import Object

from .arrays import corner_vertices, read_values
from .records import KEY, kind_of, record

if TYPE_CHECKING:
    from ...engine.geometry.subdivision import Cage

_FIELD = "cage"
_ROUNDING_MM = 1e-4  # what single precision leaves where a key moves nothing
_cages: dict[tuple[object, ...], "Cage"] = {}  # one for each topology


def mark_cage(head: Object, flat: np.ndarray | None) -> None:
    """`flat` says which polygons are creased. With None the mesh is the surface itself."""
    stored = record(head, "head")
    if flat is not None:  # stored as the polygons at which a run of flat ones starts or ends
        stored[_FIELD] = {"flat_runs": np.flatnonzero(np.diff(flat, prepend=False)).tolist()}
    elif _FIELD in stored:
        del stored[_FIELD]


def has_cage(obj: Object) -> bool:
    return kind_of(obj) == "head" and _FIELD in obj[KEY]


def to_cage(obj: Object, points: np.ndarray) -> np.ndarray:
    """(vertices, 3) points or offsets of the surface, as the mesh must hold them."""
    return _cage_of(obj).to_cage(points) if has_cage(obj) else points


def to_surface(obj: Object, points: np.ndarray, unit: float = 1.0) -> np.ndarray:
    """The inverse of `to_cage`. `unit` is the points' units in a millimetre."""
    if not has_cage(obj):
        return points
    surface = _cage_of(obj).to_surface(points)
    surface[np.abs(surface) < _ROUNDING_MM * unit] = 0  # so that exported keys stay sparse
    return surface


def _cage_of(head: Object) -> "Cage":
    mesh = head.data
    corners, flat_runs = corner_vertices(mesh), tuple(head[KEY][_FIELD]["flat_runs"])
    key = len(mesh.vertices), len(mesh.polygons), zlib.crc32(corners.data), flat_runs
    if key not in _cages:
        from ...engine.geometry.subdivision import Cage, limit_mask

        sizes = read_values(mesh.polygons, "loop_total", 1, np.int32)[:, 0]
        flat = np.searchsorted(flat_runs, np.arange(len(sizes)), "right") % 2 == 1
        _cages[key] = Cage(limit_mask(len(mesh.vertices), corners, sizes, flat))
    return _cages[key]

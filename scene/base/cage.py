"""A subdivided head's mesh and keys hold its control cage; the engine works on the smooth surface.

The conversion depends on the mesh's polygons and the head's record alone, not on what became of the modifier.
"""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from bpy.types import Object

from .arrays import corner_vertices, read_values
from .records import KEY, kind_of, record

if TYPE_CHECKING:
    from ...engine.geometry.subdivision import Cage

_FIELD = "cage"
_ROUNDING_MM = 1e-4  # what single precision leaves where a key moves nothing


def mark_cage(head: Object, flat: np.ndarray | None) -> None:
    """`flat` says which polygons are creased. With None the mesh is the surface itself."""
    stored = record(head, "head")
    if flat is not None:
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
    starts = read_values(head.data.polygons, "loop_start", 1, np.int32)
    runs = tuple(head[KEY][_FIELD]["flat_runs"])
    return _cage(len(head.data.vertices), corner_vertices(head.data).tobytes(), starts.tobytes(), runs)


@lru_cache(maxsize=4)
def _cage(count: int, corner_bytes: bytes, start_bytes: bytes, flat_runs: tuple[int, ...]) -> "Cage":
    """`flat_runs` are the polygons at which a run of flat ones starts or ends."""
    from ...engine.geometry.subdivision import Cage, limit_mask

    corners, starts = np.frombuffer(corner_bytes, np.int32), np.frombuffer(start_bytes, np.int32)
    flat = np.searchsorted(flat_runs, np.arange(len(starts)), "right") % 2 == 1
    return Cage(limit_mask(count, corners, np.diff(starts, append=len(corners)), flat))

"""A head's frame: the transform that the artist has applied to its mesh, as by Apply or Set Origin.

Blender keeps no trace of that, so it is measured: a sample of the basis and of three keys is compared with
the model's. Nothing is stored, and so it holds after undo, for linked heads and for those of any release.
"""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from bpy.types import Object

from ...engine.geometry.applied import applied_transform
from .arrays import key_points
from .cage import has_cage, to_cage
from .records import record
from .units import to_engine, to_scene

if TYPE_CHECKING:
    from ...engine.models.morphable import MorphableModel

_SAMPLES, _KEYS = 128, 3
_GLIMPSE = 20  # one sample in so many is enough to tell that nothing was applied


class _Reference(NamedTuple):
    vertex_count: int
    sample: np.ndarray  # of the vertices
    basis: np.ndarray  # (sample, 3) mm in the scene's axes, as a new head's mesh holds them
    keys: dict[str, np.ndarray]  # the same of offsets


_references: dict[tuple[str, bool], _Reference] = {}


def remember_model(head: Object, model: "MorphableModel") -> None:
    """Note what the head's frame is measured against. Looking up a head's model does this."""
    if (name := _reference_name(head)) not in _references:
        sample = np.unique(np.linspace(0, len(model.mean) - 1, _SAMPLES).astype(int))
        basis, *keys = (
            to_scene(to_cage(head, one), 1)[sample] for one in (model.mean, *model.identity[:_KEYS])
        )
        named = dict(zip(model.component_names, keys, strict=False))
        _references[name] = _Reference(len(model.mean), sample, basis, named)


def head_frame(head: Object) -> np.ndarray:
    """Return the 4 × 4 from the mesh as it was made to the mesh as it is, in the mesh's units."""
    frame = _measured(head)
    return np.eye(4) if frame is None else frame.copy()


def frame_scale(head: Object) -> float:
    return abs(float(np.linalg.det(head_frame(head)))) ** (1 / 3)


def to_mesh(head: Object, points: np.ndarray, offsets: bool = False) -> np.ndarray:
    """Convert points (..., 3), or `offsets`, from the engine's millimetres to the head's mesh."""
    points, frame = to_scene(points, record(head, "head")["unit"]), _measured(head)
    return points if frame is None else _transformed(points, frame, offsets)


def from_mesh(head: Object, points: np.ndarray, offsets: bool = False) -> np.ndarray:
    """The inverse of `to_mesh`."""
    if (frame := _measured(head)) is not None:
        points = _transformed(points, np.linalg.inv(frame), offsets)
    return to_engine(points, record(head, "head")["unit"])


def _transformed(points: np.ndarray, matrix: np.ndarray, offsets: bool) -> np.ndarray:
    return (points @ matrix[:3, :3].T + (0 if offsets else matrix[:3, 3])).astype(points.dtype)


def _reference_name(head: Object) -> tuple[str, bool]:
    return record(head, "head")["fingerprint"], has_cage(head)


def _measured(head: Object) -> np.ndarray | None:
    """Return the frame, or None for the identity."""
    name, keys = _reference_name(head), getattr(head.data, "shape_keys", None)
    reference, unit = _references.get(name), record(head, "head")["unit"]
    if reference is None or keys is None or len(head.data.vertices) != reference.vertex_count:
        return None
    points = keys.reference_key.points
    glimpse = [points[vertex].co[:] for vertex in reference.sample[::_GLIMPSE].tolist()]
    if np.abs(glimpse - reference.basis[::_GLIMPSE] * unit).max() < 1e-3 * unit:
        return None
    basis = key_points(keys.reference_key).take(reference.sample, 0)
    blocks = [block for key in reference.keys if (block := keys.key_blocks.get(key))]
    offsets = [(key_points(one) - key_points(one.relative_key)).take(reference.sample, 0) for one in blocks]
    return _solved(name, unit, tuple(one.name for one in blocks), np.array([basis, *offsets]).tobytes())


@lru_cache(maxsize=16)
def _solved(name: tuple[str, bool], unit: float, keys: tuple[str, ...], samples: bytes) -> np.ndarray | None:
    reference = _references[name]
    present = np.frombuffer(samples, np.float32).reshape(1 + len(keys), -1, 3).astype(float) / unit
    made = np.reshape([reference.keys[key] for key in keys], (-1, 3))
    frame = applied_transform(reference.basis, made, present[0], present[1:].reshape(-1, 3))
    if frame is not None:
        frame[:3, 3] *= unit
    return frame

"""The keys whose content depends on the face: the expressions, and the caricature."""

from functools import cache

import numpy as np
from bpy.types import Object

from ...engine.editing.expressions import fitted_expressions
from ...engine.models.morphable import MorphableModel
from ..base.keys import key_offsets, key_values, write_key
from ..base.records import KEY, start_record
from .choices import CARICATURE
from .shapes import is_displaced, neutral_vertices
from .skin import follow_age

_FACE = "face"
_SAME_MM = 0.05


def follow_face(head: Object, model: MorphableModel) -> None:
    """Refit the expression keys and the caricature to the face. A key that was sculpted is left alone."""
    follow_age(head, model)
    if is_displaced(head, model) or not head.data.is_editable:
        return
    keys = head.data.shape_keys
    written = (keys.get(KEY) or start_record(keys, "keys", signatures={}))["signatures"]
    vertices = neutral_vertices(head, model)
    if not _matches(written.get(_FACE), vertices - model.mean):
        for name, offsets in zip(model.expression_names, fitted_expressions(model, vertices), strict=True):
            if name not in written or _matches(written[name], key_offsets(head, name)):
                write_key(head, name, offsets)
                written[name] = _signature(offsets)
        written[_FACE] = _signature(vertices - model.mean)
    # In use it keeps its content, or the face would jump whenever another slider moved.
    if key_values(head).get(CARICATURE) == 0:
        aim_caricature(head, model, vertices)


def sculpted_expressions(head: Object, model: MorphableModel) -> list[str]:
    """The expression keys that the artist has changed since they were fitted."""
    written = head.data.shape_keys.get(KEY, {}).get("signatures", {})
    fitted = [name for name in model.expression_names if name in written]
    return [name for name in fitted if not _matches(written[name], key_offsets(head, name))]


def forget_written(head: Object, names: list[str]) -> None:
    """Have `follow_face` refit these keys, even if they were sculpted."""
    written = head.data.shape_keys.get(KEY, {}).get("signatures", {})
    for name in {_FACE, *names} & set(written.keys()):
        del written[name]


def aim_caricature(head: Object, model: MorphableModel, vertices: np.ndarray) -> None:
    """Make the caricature key the difference between `vertices` and the average face."""
    if not _matches(_signature(key_offsets(head, CARICATURE)), vertices - model.mean):
        write_key(head, CARICATURE, vertices - model.mean)


def _matches(signature: list[float] | None, offsets: np.ndarray) -> bool:
    return signature is not None and np.allclose(list(signature), _signature(offsets), 0, _SAME_MM)


def _signature(offsets: np.ndarray) -> list[float]:
    """Three projections of the offsets. Unlike a checksum, they survive the rounding of sculpting."""
    return (_probes(offsets.size) @ offsets.ravel()).tolist()


@cache
def _probes(size: int) -> np.ndarray:
    return np.sin(np.outer([1.0, 2.0, 3.0], np.arange(size) ** 1.5))

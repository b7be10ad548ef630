"""What depends on the face: the expression keys and those made from them, the caricature and the joints."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from bpy.types import Object

from ...engine.editing.expressions import fitted_expressions
from ...engine.errors import warn_user
from ...engine.models.morphable import MorphableModel
from ...engine.rigging.gaze import gazes, lid_offsets
from ...engine.rigging.visemes import VISEMES, fitted_visemes
from ..base.curves import remove_curves
from ..base.keys import key_offsets, key_values, write_key
from ..base.records import KEY, is_local, record, start_record
from .armature import follow_joints
from .choices import CARICATURE, DERIVED, derived_keys
from .shapes import is_displaced, neutral_vertices
from .skin import follow_age

_FACE = "face"
_SAME_MM = 0.05


def follow_face(head: Object, model: MorphableModel) -> None:
    """Refit the expression keys, the caricature and the joints. A key that was sculpted is left alone."""
    follow_age(head, model)
    if not is_local(head, head.data) or is_displaced(head, model):
        return
    keys = head.data.shape_keys
    written = (keys.get(KEY) or start_record(keys, "keys", signatures={}))["signatures"]
    vertices = neutral_vertices(head, model)
    if not _matches(written.get(_FACE), vertices - model.mean):
        _refit(head, zip(model.expression_names, fitted_expressions(model, vertices), strict=True))
        _refit(head, _derived(head, model, vertices))
        written[_FACE] = _signature(vertices - model.mean)
    follow_joints(head, model, vertices)
    # In use it keeps its content, or the face would jump whenever another slider moved.
    if key_values(head).get(CARICATURE) == 0:
        aim_caricature(head, model, vertices)


def _refit(head: Object, contents: Iterable[tuple[str, np.ndarray]]) -> None:
    written = head.data.shape_keys[KEY]["signatures"]
    for name, offsets in contents:
        if name not in written or _matches(written[name], key_offsets(head, name)):
            write_key(head, name, offsets)
            written[name] = _signature(offsets)


def _derived(head: Object, model: MorphableModel, vertices: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """From the head's own expression keys, so with whatever the artist has sculpted into those."""
    present = derived_keys(head)
    for gaze in gazes(model) if present else ():
        if gaze.lid_key in present:
            yield gaze.lid_key, gaze.lid_gain * lid_offsets(model, key_offsets(head, gaze.key))
    if VISEMES.keys() & present:
        keys = np.array([key_offsets(head, name) for name in model.expression_names])
        yield from (pair for pair in fitted_visemes(model, vertices, keys).items() if pair[0] in present)


def add_derived_keys(head: Object, model: MorphableModel, kind: str, names: list[str]) -> None:
    """Add keys that `_derived` knows by name, and fill them."""
    stored = record(head, "head")
    stored[DERIVED] = {**stored.get(DERIVED, {}), **dict.fromkeys(names, kind)}
    for name in names:
        write_key(head, name, np.zeros_like(model.mean))
    if not _is_followed(head, model):
        forget_written(head, names)
    else:  # the expression keys can stay as they are
        written = head.data.shape_keys[KEY]["signatures"]
        for name in names:
            written.pop(name, None)
        _refit(head, _derived(head, model, neutral_vertices(head, model)))
    follow_face(head, model)


def _is_followed(head: Object, model: MorphableModel) -> bool:
    """Whether the keys were fitted to the face as it is."""
    written = head.data.shape_keys.get(KEY, {}).get("signatures", {})
    return _matches(written.get(_FACE), neutral_vertices(head, model) - model.mean)


def remove_derived_keys(head: Object, kind: str) -> None:
    """With their drivers and keyframes. One that was sculpted stays, as a key of the artist's."""
    stored, keys, names = record(head, "head"), head.data.shape_keys, derived_keys(head, kind)
    for name in names:
        block = keys.key_blocks[name]
        block.driver_remove("value")
        if _is_sculpted(head, name):
            block.value = 0.0
            warn_user(f"The key {name} was sculpted, so it stays; delete it if you do not need it")
        else:
            remove_curves(keys, {block.path_from_id("value")})
            head.shape_key_remove(block)
        keys[KEY]["signatures"].pop(name, None)
    if others := {name: found for name, found in stored.pop(DERIVED, {}).items() if found != kind}:
        stored[DERIVED] = others


def _is_sculpted(head: Object, name: str) -> bool:
    written = head.data.shape_keys.get(KEY, {}).get("signatures", {})
    return name in written and not _matches(written[name], key_offsets(head, name))


def sculpted_expressions(head: Object, model: MorphableModel) -> list[str]:
    """The expression keys, and those made from them, that the artist has changed since they were fitted."""
    return [name for name in (*model.expression_names, *derived_keys(head)) if _is_sculpted(head, name)]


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

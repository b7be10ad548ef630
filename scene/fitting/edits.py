"""A new fit under what the artist has set since the last one.

The head's record holds what the last fit wrote. Whatever differs from that is the artist's.
"""

import zlib
from typing import Any

import numpy as np
from bpy.types import Object

from ...engine.editing.regions import with_regions_kept
from ...engine.models.morphable import Face, MorphableModel
from ..base.keys import key_offsets, key_values, set_key_values, write_key
from ..base.records import photos_of, record
from ..models.choices import DETAIL, LOCKED, chosen
from ..models.shapes import component_values, neutral_vertices, reshape, set_components

_SAME_VALUE = 1e-4  # keys hold 32-bit floats


def face_record(face: Face) -> dict[str, Any]:
    """The fields by which `fitted_face` gives this face again."""
    detail = np.zeros(0) if face.detail is None else face.detail
    return {
        "identity": face.identity.tolist(),
        "expression": face.expression.tolist(),
        "detail": zlib.compress(
            detail.astype("<f2").tobytes(), 0
        ),  # stored plain, as live refits cannot wait
    }


def fitted_face(head: Object, model: MorphableModel) -> Face | None:
    """The face that the head's last photo fit wrote, if it has had one."""
    stored = record(head, "head").get("fit")
    if stored is None or "identity" not in stored:
        return None
    if "detail" in stored:
        offsets = np.frombuffer(zlib.decompress(stored["detail"]), "<f2").astype(float)
        detail = offsets.reshape(-1, 3) if offsets.size else None
        return Face(np.array(stored["identity"]), np.array(stored["expression"]), detail)
    # Version 0.1 kept the identity alone.
    fits = [record(photo, "photo").get("fit") for photo in photos_of(head)]
    expressions = (fit["expression"] for fit in fits if fit and not fit["problem"])
    detail = key_offsets(head, DETAIL) if key_values(head).get(DETAIL) else None
    return Face(
        np.array(stored["identity"]), np.array(next(expressions, model.average_face().expression)), detail
    )


def shift_face(head: Object, model: MorphableModel, old: Face, new: Face) -> None:
    """Move the head by the change from one fit to the next. Sliders and a pose that the artist set stay."""
    locked, values = chosen(head, LOCKED), key_values(head)
    before = neutral_vertices(head, model) if locked else model.mean
    set_components(head, model, component_values(head, model) + new.identity - old.identity)
    if new.detail is not old.detail:
        _shift_detail(head, model, old.detail, new.detail)
    shown = [values[name] for name in model.expression_names]
    if np.allclose(shown, old.expression, atol=_SAME_VALUE):
        set_key_values(head, dict(zip(model.expression_names, new.expression.tolist(), strict=True)))
    if locked:
        reshape(head, model, with_regions_kept(model, neutral_vertices(head, model), before, locked))


def _shift_detail(
    head: Object, model: MorphableModel, old: np.ndarray | None, new: np.ndarray | None
) -> None:
    """The Detail key also holds what tools did beyond the components, such as symmetry."""
    value, rest = key_values(head).get(DETAIL), np.zeros_like(model.mean)
    own = rest if value is None else key_offsets(head, DETAIL) - (rest if old is None else old)
    if old is None and not value:  # it was not in use, so 0 was nobody's choice
        own, value = rest, 1.0
    write_key(head, DETAIL, own + (rest if new is None else new))
    set_key_values(head, {DETAIL: value or 0.0})

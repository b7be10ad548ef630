"""Which steps of making a head are missing, and which are older than its photos' landmarks and masks."""

import zlib
from typing import Literal

from bpy.types import Object

from ..base.records import KEY, photos_of, record
from ..landmarks import evidence_signature
from ..photos.masks import mask_empties
from ..photos.stand import is_shown

Step = Literal["shape", "texture", "hair"]


def mark_made(head: Object, step: Step) -> None:
    """Note that the step was just made from the head's photos as they are."""
    record(head, "head")[f"{step}_from"] = _signature(head)


def forget_made(head: Object, step: Step) -> None:
    record(head, "head").pop(f"{step}_from", None)


def stale_steps(head: Object) -> list[Step]:
    """Those that the head has, but not from its photos as they are now."""
    stored, now = head[KEY], _signature(head)
    return [step for step in made_steps(head) if stored.get(f"{step}_from") != now]


def made_steps(head: Object) -> list[Step]:
    fields: dict[Step, str] = {"shape": "fit", "texture": "texture", "hair": "hair"}
    return [step for step, field in fields.items() if head[KEY].get(field)]


def _signature(head: Object) -> str:
    state = [
        (
            evidence_signature(photo),
            bool(photo[KEY].get("pixels_left_out")),
            bool(photo[KEY].get("mask")),
            sorted(repr(mask.matrix_basis) for mask in mask_empties(photo) if is_shown(mask)),
        )
        for photo in photos_of(head)
    ]
    return f"{zlib.crc32(repr(state).encode()):08x}"

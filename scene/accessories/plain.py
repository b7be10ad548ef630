"""Accessories by choice, without a photo."""

from bpy.types import Object

from ...engine.accessories.glasses import plain_glasses
from ...engine.errors import LikenessError
from ..base.records import check_editable, record
from ..models.head import head_model
from ..models.shapes import neutral_vertices
from .objects import delete_accessory, write_accessory
from .records import accessories_of


def wear(head: Object, kind: str, is_worn: bool) -> None:
    """Take the `kind` off or, unless the head has some, put plain glasses on."""
    record(head, "head")
    check_editable(head)
    worn = accessories_of(head).get(kind)
    if worn and not is_worn:
        delete_accessory(worn)
    elif is_worn and not worn:
        if kind != "glasses":
            raise LikenessError(f"{head.name} has no {kind}; it is made from photos, with the hair")
        model = head_model(head)
        write_accessory(
            head, model, kind, plain_glasses(model, neutral_vertices(head, model)), is_chosen=True
        )

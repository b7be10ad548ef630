"""Every step from photos in the scene to a finished head. Each shows in the scene as soon as it is done."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from bpy.types import Object

from ...engine.errors import LikenessError, warn_user
from ...engine.hair.skull import check_scalp
from ...engine.models.morphable import MorphableModel
from ...engine.progress import Job, Progress, stage
from ...scene.appearance.shots import pixels_in_use
from ...scene.base.bones import own_armature
from ...scene.base.records import KEY, photos_of
from ...scene.models.head import head_model
from ...scene.models.opening import opening_model
from ...scene.pipeline import Step, made_steps, mark_made, stale_steps
from ..appearance import bake_would_replace
from ..fitting.reconstruct import later_steps_job, reconstruct_job
from ..fitting.solving import head_options
from ..hair import check_hair_can_grow
from ..rigging import add_armature


class Wishes(NamedTuple):
    fit: Mapping[str, Any]  # fields of `HeadOptions`
    texture: Mapping[str, Any] | None  # fields of `HeadOptions`; None for no texture
    hair: bool
    rig: bool
    keep_edits: bool = True


def steps_due(head: Object | None, wishes: Wishes) -> list[Step]:
    """The wished steps that are missing or out of date; all of them if there is nothing else to do."""
    asked: dict[Step, bool] = {"shape": True, "texture": wishes.texture is not None, "hair": wishes.hair}
    asked["hair"] &= head is None or head[KEY].get("hair", "photos") == "photos"  # a chosen style stays
    wished = [step for step, wanted in asked.items() if wanted]
    fresh = set() if head is None else set(made_steps(head)) - set(stale_steps(head))
    due = [step for step in wished if step not in fresh]
    return wished if "shape" in due or not (due or (wishes.rig and not own_armature(head))) else due


def would_replace(head: Object | None, wishes: Wishes) -> list[str]:
    """A sentence for each piece of the artist's work that the steps due would put aside."""
    loss = head and "texture" in steps_due(head, wishes) and bake_would_replace(head)
    return [loss] if loss else []


def make_head_job(head: Object | None, wishes: Wishes, on_shape: Callable[[Object], None]) -> Job[Object]:
    """Run the steps due. `on_shape` gets the head as soon as there is one to look at. Combed hair stays."""
    due = steps_due(head, wishes)
    model = head_model(head) if head else (yield from stage(opening_model(), 0, 0.02))
    choices: dict[str, Any] = {
        "hair": "hair" in due and _can_grow_hair(head, model),
        "keep_combed": True,
        "texture": "texture" in due,
    }
    choices |= wishes.texture or {}

    def show_shape(made: Object) -> None:
        mark_made(made, "shape")  # with Refine or without, there is no more to do for it
        on_shape(made)

    if "shape" in due:
        options = head_options(**wishes.fit, **choices)
        head = yield from stage(
            reconstruct_job(head, options, wishes.keep_edits, model, show_shape), 0.02, 0.95
        )
    elif choices["hair"] or choices["texture"]:
        yield from stage(later_steps_job(head, **choices), 0.02, 0.95)
    if wishes.rig and not own_armature(head):
        yield Progress(0.95, "Adding the armature")
        add_armature(head)
    return head


def _can_grow_hair(head: Object | None, model: MorphableModel) -> bool:
    """Warn if not."""
    try:
        check_hair_can_grow(head, "photos", replace=True) if head else check_scalp(model)
        if not any(map(pixels_in_use, photos_of(head))):
            raise LikenessError("Every photo is left out; use at least one")
    except LikenessError as error:
        warn_user(f"The hair was not made: {error}")
        return False
    return True

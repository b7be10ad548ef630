"""Every step from photos in the scene to a finished head. Each shows in the scene as soon as it is done."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from bpy.types import Object

from ...engine.errors import LikenessError, warn_user
from ...engine.progress import Job, Progress, stage
from ...scene.base.bones import own_armature
from ...scene.base.records import KEY
from ...scene.models.opening import opening_model
from ...scene.pipeline import Step, made_steps, mark_made, stale_steps
from ..appearance import bake_texture_job, bake_would_replace, refine_job
from ..fitting.reconstruct import reconstruct
from ..hair import add_hair_job, hair_would_replace
from ..rigging import add_armature


class Wishes(NamedTuple):
    fit: Mapping[str, Any]  # as `reconstruct` takes them
    texture: Mapping[str, Any] | None  # as `bake_texture` takes them; None for no texture
    hair: bool
    rig: bool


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
    due = steps_due(head, wishes) if head else []
    checks = {"texture": bake_would_replace, "hair": hair_would_replace}
    return [loss for step, check in checks.items() if step in due and (loss := check(head))]


def make_head_job(
    head: Object | None, wishes: Wishes, on_shape: Callable[[Object], None], replace: bool = False
) -> Job[Object]:
    """Run the steps due. `on_shape` gets the head as soon as there is one to look at."""
    due = steps_due(head, wishes)
    if "shape" in due:
        model = None if head else (yield from stage(opening_model(), 0, 0.02))
        yield Progress(0.02, "Fitting the photos")
        head = reconstruct(head, model=model, **wishes.fit)
        on_shape(head)
        yield from stage(_refine(head, wishes.fit), 0.1, 0.4)
    assert head is not None
    if "texture" in due and wishes.texture is not None:
        yield from stage(bake_texture_job(head, **wishes.texture, under_strands="hair" in due), 0.4, 0.7)
    if "hair" in due:
        try:  # a button has asked before it gets here; a script's call leaves combed hair alone
            yield from stage(add_hair_job(head, "photos", "auto", replace), 0.7, 0.95)
        except LikenessError as error:
            warn_user(f"The hair was not made: {error}")
    if wishes.rig and not own_armature(head):
        yield Progress(0.95, "Adding the armature")
        add_armature(head)
    return head


def _refine(head: Object, fit: Mapping[str, Any]) -> Job[None]:
    """A method or a closeness that the artist chose would be undone by Refine, so then there is none."""
    yield Progress(0, "Refining")
    if fit["method"] == "auto" and fit["eta"] is None:
        try:
            yield from refine_job(head, fit["age"], fit["sex"])
        except LikenessError as error:
            warn_user(f"{head.name} was not refined: {error}")
    mark_made(head, "shape")

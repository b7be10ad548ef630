"""Giving a head hair, changing it, and taking it away."""

import math
from collections.abc import Sequence
from numbers import Real

from bpy.types import Object

from ..engine.appearance.colour import colour_model
from ..engine.errors import LikenessError
from ..engine.hair.groom import check_choices, hair_from_style
from ..engine.hair.skull import check_scalp
from ..engine.progress import Job, Progress, finish
from ..scene.base.modes import object_mode
from ..scene.base.records import check_editable, record
from ..scene.hair.graph import write_input
from ..scene.hair.nodes import GROOM_INPUTS
from ..scene.hair.objects import delete_hair, is_combed, set_colour, write_hair
from ..scene.hair.records import GREYING, hair_of, modifier_of
from ..scene.models.head import head_model
from ..scene.models.materials import read_colour
from ..scene.models.shapes import read_shape
from ..scene.pipeline import forget_made, mark_made
from .fitting.reconstruct import later_steps_job


def add_hair(
    head: Object, style: str = "photos", *, back: str = "auto", replace: bool = False
) -> Object | None:
    """Grow the hair, brows and beard that the head's photos show, or else a plain `style` of hair.

    `back` says how hair from photos is worn behind: "auto", "loose", "tail" or "bun". Earlier hair is
    replaced; if it was combed, only with `replace`. Returns the scalp's Curves object, or None if bald.
    """
    with object_mode():
        return finish(add_hair_job(head, style, back, replace))


def add_hair_job(head: Object, style: str, back: str, replace: bool) -> Job[Object | None]:
    check_choices(style, back)
    check_hair_can_grow(head, style, replace)
    if style == "photos":
        yield from later_steps_job(head, hair=True, back=back)
        return hair_of(head).get("scalp")
    yield Progress(0, "Growing the hair")
    model, earlier = head_model(head), _replaced(head, style)
    skin = colour_model(model).vertex_colours(read_colour(head, model))
    hair = hair_from_style(model, read_shape(head, model).vertices, style, skin)
    write_hair(head, model, hair, earlier)
    mark_made(head, "hair")
    return hair_of(head).get("scalp")


def check_hair_can_grow(head: Object, style: str, replace: bool) -> None:
    model = head_model(head)
    check_editable(head)
    check_scalp(model)
    if not replace and (loss := hair_would_replace(head, style)):
        raise LikenessError(f"{loss}; to lose that work, give replace=True")


def hair_would_replace(head: Object, style: str = "photos") -> str | None:
    """The artist's work that `add_hair` with this style would lose, in a sentence; or None."""
    return next(
        (f"{hair.name} was combed or edited" for hair in _replaced(head, style) if is_combed(hair)), None
    )


def set_hair(
    head: Object,
    *,
    length: float | None = None,
    volume: float | None = None,
    curl: float | None = None,
    colour: Sequence[float] | None = None,
    grey: float | None = None,
) -> None:
    """Change the scalp's hair as the Hair panel does. What is not given stays.

    `length` and `volume` are 1 as grown. `curl` and `grey` run from 0 to 1, and `colour` is linear RGB.
    """
    record(head, "head")
    hair = hair_of(head).get("scalp")
    groom = hair and modifier_of(hair, "groom")
    if hair is None or groom is None:
        raise LikenessError(f"{head.name} has no hair with a Likeness Hair modifier; add hair first")
    check_editable(hair)
    shape = {
        name: value
        for name, value in (("Length", length), ("Volume", volume), ("Curl", curl))
        if value is not None
    }
    for name, value in shape.items():
        _check_range(name.lower(), value, *GROOM_INPUTS[name].limits or (0, math.inf))
    if grey is not None:
        _check_range("grey", grey, 0, 1)
    if colour is not None:
        if isinstance(colour, str) or not hasattr(colour, "__len__") or len(colour) != 3:
            raise LikenessError(
                f"The hair's colour cannot be {colour!r}; give red, green and blue from 0 to 1"
            )
        for value in colour:
            _check_range("colour", value, 0, 1)
        set_colour(hair, colour, colour)
    for name, value in shape.items():
        write_input(groom, name, float(value))
    if grey is not None:
        hair[GREYING] = float(grey)
    hair.update_tag()


def remove_hair(head: Object) -> None:
    """Delete the hair, brows and beard."""
    record(head, "head")
    check_editable(head)
    with object_mode():
        delete_hair(list(hair_of(head).values()))
    record(head, "head").pop("hair", None)
    forget_made(head, "hair")


def _replaced(head: Object, style: str) -> list[Object]:
    """A plain style leaves brows and beard."""
    return [hair for part, hair in hair_of(head).items() if style == "photos" or part == "scalp"]


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not (isinstance(value, Real) and low <= value <= high):
        raise LikenessError(f"The hair's {name} cannot be {value!r}; give a number from {low:g} to {high:g}")

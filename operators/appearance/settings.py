"""The settings of the Appearance panel."""

from contextlib import suppress
from typing import TYPE_CHECKING

from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    PointerProperty,
)
from bpy.types import Object, PropertyGroup

from ...engine.errors import LikenessError
from ...scene.base.records import KEY, kind_of

if TYPE_CHECKING:
    from ...engine.appearance.balance import Grade

COLOUR_SLIDERS = 32
# Files store the numbers.
_SIZES = [(str(size), f"{size // 1024}K", f"{size} × {size} pixels", size) for size in (1024, 2048, 4096)]


def _get_colour(settings: PropertyGroup) -> list[float]:
    stored = settings.id_data[KEY].get("colour", ()) if kind_of(settings.id_data) == "head" else ()
    return [*stored, *[0.0] * COLOUR_SLIDERS][:COLOUR_SLIDERS]


def _set_colour(settings: PropertyGroup, values: tuple[float, ...]) -> None:
    from ...tasks.appearance import set_colour

    head = settings.id_data
    if kind_of(head) == "head" and head.mode != "EDIT":
        with suppress(LikenessError):  # a slider cannot report; every button says what is wrong with the head
            set_colour(head, values[: len(head[KEY].get("colour", ()))])


def _get_used(settings: PropertyGroup) -> bool:
    return kind_of(settings.id_data) == "photo" and not settings.id_data[KEY].get("pixels_left_out", False)


def _set_used(settings: PropertyGroup, used: bool) -> None:
    from ...tasks.photos.masks import use_pixels

    use_pixels(settings.id_data, used)


class LikenessLook(PropertyGroup):
    size: EnumProperty(name="Size", items=_SIZES, default="2048")
    delight: FloatProperty(
        name="Remove Light",
        description="How much of the photos' shading, highlights and colour cast to take out",
        subtype="FACTOR",
        min=0.0,
        max=1.0,
        default=0.8,
    )
    exposure: FloatProperty(
        name="Exposure", description="Stops by which to brighten the skin, at the next bake", min=-3, max=3
    )
    warmth: FloatProperty(
        name="Warmth", description="Shifts the skin from blue to orange, at the next bake", min=-1, max=1
    )
    tint: FloatProperty(
        name="Tint", description="Shifts the skin from green to magenta, at the next bake", min=-1, max=1
    )
    hair: BoolProperty(name="Paint Hair", description="Off leaves a bare scalp, for a groom", default=True)
    colour: FloatVectorProperty(
        name="Colour",
        description="A component of the colour model, in standard deviations",
        size=COLOUR_SLIDERS,
        min=-5.0,
        max=5.0,
        soft_min=-2.5,
        soft_max=2.5,
        options=set(),
        get=_get_colour,
        set=_set_colour,
    )
    all_colours: BoolProperty(name="Show All", description="List every colour component")
    used: BoolProperty(
        name="Use Pixels",
        description="Use this photo for colour, texture and Refine. Its landmarks count either way",
        options=set(),
        get=_get_used,
        set=_set_used,
    )

    def grade(self) -> "Grade":
        from ...engine.appearance.balance import Grade

        return Grade(self.exposure, self.warmth, self.tint)


def register() -> None:
    Object.likeness_look = PointerProperty(type=LikenessLook)


def unregister() -> None:
    del Object.likeness_look


CLASSES = (LikenessLook,)

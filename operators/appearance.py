"""Refine, the texture, masks, light and colour."""

import random
from contextlib import suppress
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Context, Object, PropertyGroup

from ..engine.errors import LikenessError
from ..engine.progress import Job
from ..scene.records import KEY, active_head, kind_of, make_active, photos_of
from .base import JobOperator, NeedsHead, Operator, PicksFile
from .photos import NeedsPhoto

COLOUR_SLIDERS = 32
# Files store the numbers.
_SIZES = [(str(size), f"{size // 1024}K", f"{size} × {size} pixels", size) for size in (1024, 2048, 4096)]
_MASK_SHARE = 0.18  # of the face's extent


def _get_colour(settings: PropertyGroup) -> list[float]:
    stored = settings.id_data[KEY].get("colour", ()) if kind_of(settings.id_data) == "head" else ()
    return [*stored, *[0.0] * COLOUR_SLIDERS][:COLOUR_SLIDERS]


def _set_colour(settings: PropertyGroup, values: tuple[float, ...]) -> None:
    from ..tasks.appearance import set_colour

    head = settings.id_data
    if kind_of(head) == "head" and head.mode != "EDIT":
        with suppress(LikenessError):  # a slider cannot report; every button says what is wrong with the head
            set_colour(head, values[: len(head[KEY].get("colour", ()))])


def _get_used(settings: PropertyGroup) -> bool:
    return kind_of(settings.id_data) == "photo" and not settings.id_data[KEY].get("pixels_left_out", False)


def _set_used(settings: PropertyGroup, used: bool) -> None:
    from ..tasks.appearance import use_pixels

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


class NeedsFit:
    @classmethod
    def poll(cls: Any, context: Context) -> bool:
        cls.poll_message_set("Reconstruct a head from a photo first")
        head = active_head()
        return head is not None and any("fit" in photo[KEY] for photo in photos_of(head))


class LIKENESS_OT_refine(NeedsFit, JobOperator):
    """Improve the shape and colour by comparing renders of the head with the photos"""

    bl_idname = "likeness.refine"
    bl_label = "Refine"
    bl_options = {"UNDO"}

    def job(self, context: Context) -> Job[None]:
        from ..tasks.appearance import refine_job
        from ..tasks.heads import current_head

        head = current_head()
        known = head.likeness_fit.arguments()
        yield from refine_job(head, known["age"], known["sex"])


class LIKENESS_OT_bake_texture(NeedsHead, JobOperator):
    """Project the photos into a texture. A head without photos gets its colour sliders painted"""

    bl_idname = "likeness.bake_texture"
    bl_label = "Bake Texture"
    bl_options = {"UNDO"}

    # For scripts. What is not given comes from the panel.
    size: IntProperty(name="Size", min=256, max=4096, default=2048, options={"SKIP_SAVE"})
    delight: FloatProperty(name="Remove Light", min=0.0, max=1.0, default=0.8, options={"SKIP_SAVE"})
    hair: BoolProperty(name="Paint Hair", default=True, options={"SKIP_SAVE"})

    def job(self, context: Context) -> Job[str]:
        from ..tasks.appearance import bake_texture_job
        from ..tasks.heads import current_head

        head = current_head()
        size, delight, hair = (
            getattr(self if self.properties.is_property_set(name) else head.likeness_look, name)
            for name in ("size", "delight", "hair")
        )
        image = yield from bake_texture_job(head, int(size), delight, hair)
        return f"Baked {image.name}"


class LIKENESS_OT_remove_texture(NeedsHead, Operator):
    """Go back to the colour sliders"""

    bl_idname = "likeness.remove_texture"
    bl_label = "Remove Texture"

    def run(self, context: Context) -> None:
        from ..tasks.appearance import remove_texture

        remove_texture(active_head())


class LIKENESS_OT_match_colour(NeedsFit, Operator):
    """Set the colour sliders from the photos"""

    bl_idname = "likeness.match_colour"
    bl_label = "From Photos"

    def run(self, context: Context) -> None:
        from ..tasks.appearance import match_colour

        match_colour(active_head())


class LIKENESS_OT_random_colour(NeedsHead, Operator):
    """Draw a colour that suits the face"""

    bl_idname = "likeness.random_colour"
    bl_label = "Random Colour"

    seed: IntProperty(
        name="Seed", description="The same seed gives the same colour", min=0, options={"SKIP_SAVE"}
    )

    def run(self, context: Context) -> None:
        from ..tasks.appearance import random_colour

        if not self.properties.is_property_set("seed"):
            self.seed = random.randrange(10**6)
        random_colour(active_head(), self.seed)


class LIKENESS_OT_reset_colour(NeedsHead, Operator):
    """Set every colour slider to zero"""

    bl_idname = "likeness.reset_colour"
    bl_label = "Reset Colour"

    def run(self, context: Context) -> None:
        from ..tasks.appearance import set_colour

        set_colour(active_head(), ())


class LIKENESS_OT_add_light(NeedsFit, Operator):
    """Light the head as the active photo was lit, with a sun and a new world"""

    bl_idname = "likeness.add_light"
    bl_label = "Add Photo's Light"

    def run(self, context: Context) -> str:
        from ..tasks.appearance import add_light
        from ..tasks.photos import current_photo

        return f"Added {add_light(current_photo()).name}; it shows in Rendered shading"


class ForPhoto(NeedsPhoto):
    name: StringProperty(
        name="Photo", description="Empty for the active one", options={"SKIP_SAVE", "HIDDEN"}
    )

    def photo(self) -> Object:
        from ..tasks.photos import current_photo

        if self.name and self.name not in bpy.data.objects:
            raise LikenessError(f"There is no photo called {self.name}; check the name")
        return bpy.data.objects[self.name] if self.name else current_photo()


class LIKENESS_OT_add_mask(ForPhoto, Operator):
    """Add an oval that keeps part of the photo out, such as a hand or glasses. Move, turn and scale it"""

    bl_idname = "likeness.add_mask"
    bl_label = "Add Mask"

    def run(self, context: Context) -> None:
        from ..scene.rig import photo_size
        from ..scene.viewport import look_through
        from ..tasks.appearance import add_mask
        from ..tasks.photos import get_landmarks

        photo = self.photo()
        xs, ys = zip(*(get_landmarks(photo).values() or [(0, 0), photo_size(photo)]), strict=True)
        centre, extent = ((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2), max(max(ys) - min(ys), 10)
        make_active(add_mask(photo, centre, _MASK_SHARE * extent))
        if self.options.is_invoke:
            look_through(photo)


class LIKENESS_OT_load_mask(ForPhoto, PicksFile, Operator):
    """Keep out what is black in a picture of the photo's shape"""

    bl_idname = "likeness.load_mask"
    bl_label = "Load Mask"

    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def run(self, context: Context) -> None:
        from ..tasks.appearance import load_mask

        load_mask(self.photo(), self.filepath)


class LIKENESS_OT_clear_masks(ForPhoto, Operator):
    """Use all of the photo again"""

    bl_idname = "likeness.clear_masks"
    bl_label = "Clear Masks"

    def run(self, context: Context) -> None:
        from ..tasks.appearance import clear_masks

        clear_masks(self.photo())


def register() -> None:
    Object.likeness_look = PointerProperty(type=LikenessLook)


def unregister() -> None:
    del Object.likeness_look


CLASSES = (
    LikenessLook,
    LIKENESS_OT_refine,
    LIKENESS_OT_bake_texture,
    LIKENESS_OT_remove_texture,
    LIKENESS_OT_match_colour,
    LIKENESS_OT_random_colour,
    LIKENESS_OT_reset_colour,
    LIKENESS_OT_add_light,
    LIKENESS_OT_add_mask,
    LIKENESS_OT_load_mask,
    LIKENESS_OT_clear_masks,
)

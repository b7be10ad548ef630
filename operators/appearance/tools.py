"""Refine, the texture, light and colour."""

import random

from bpy.props import (
    BoolProperty,
    FloatProperty,
    IntProperty,
)
from bpy.types import Context, Event

from ...engine.errors import LikenessError
from ...engine.progress import Job
from ...scene.base.records import active_head
from ..base.mixins import NeedsFit, NeedsHead
from ..base.operator import JobOperator, Operator


class LIKENESS_OT_refine(NeedsFit, JobOperator):
    """Improve the shape and colour by comparing renders of the head with the photos"""

    bl_idname = "likeness.refine"
    bl_label = "Refine"
    bl_options = {"UNDO"}

    def job(self, context: Context) -> Job[str]:
        from ...tasks.appearance import refine_job
        from ...tasks.models.heads import current_head

        head = current_head()
        known = head.likeness_fit.arguments()
        yield from refine_job(head, known["age"], known["sex"])
        return f"Refined {head.name}"


class LIKENESS_OT_bake_texture(NeedsHead, JobOperator):
    """Project the photos into a texture. A head without photos gets its colour sliders painted"""

    bl_idname = "likeness.bake_texture"
    bl_label = "Bake Texture"
    bl_options = {"UNDO"}

    # For scripts. What is not given comes from the panel.
    size: IntProperty(name="Size", min=256, max=4096, default=2048, options={"SKIP_SAVE"})
    delight: FloatProperty(name="Remove Light", min=0.0, max=1.0, default=0.8, options={"SKIP_SAVE"})
    hair: BoolProperty(name="Paint Hair", default=True, options={"SKIP_SAVE"})

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ...tasks.appearance import bake_would_replace

        try:
            loss = bake_would_replace(active_head())
        except LikenessError as error:
            return self.fail(error)
        return self.confirm_loss(context, event, loss and f"{loss}. It will stay in the file.")

    def job(self, context: Context) -> Job[str]:
        from ...tasks.appearance import bake_texture_job
        from ...tasks.models.heads import current_head

        head = current_head()
        look = head.likeness_look
        size, delight, hair = (
            getattr(self if self.properties.is_property_set(name) else look, name)
            for name in ("size", "delight", "hair")
        )
        image = yield from bake_texture_job(head, int(size), delight, hair, look.grade())
        return f"Baked {image.name}"


class LIKENESS_OT_remove_texture(NeedsHead, Operator):
    """Go back to the colour sliders"""

    bl_idname = "likeness.remove_texture"
    bl_label = "Remove Texture"

    def run(self, context: Context) -> None:
        from ...tasks.appearance import remove_texture

        remove_texture(active_head())


class LIKENESS_OT_match_colour(NeedsFit, Operator):
    """Set the colour sliders from the photos"""

    bl_idname = "likeness.match_colour"
    bl_label = "From Photos"

    def run(self, context: Context) -> None:
        from ...tasks.appearance import match_colour

        match_colour(active_head())


class LIKENESS_OT_random_colour(NeedsHead, Operator):
    """Draw a colour that suits the face"""

    bl_idname = "likeness.random_colour"
    bl_label = "Random Colour"

    seed: IntProperty(
        name="Seed", description="The same seed gives the same colour", min=0, options={"SKIP_SAVE"}
    )

    def run(self, context: Context) -> None:
        from ...tasks.appearance import random_colour

        if not self.properties.is_property_set("seed"):
            self.seed = random.randrange(10**6)
        random_colour(active_head(), self.seed)


class LIKENESS_OT_reset_colour(NeedsHead, Operator):
    """Set every colour slider to zero"""

    bl_idname = "likeness.reset_colour"
    bl_label = "Reset Colour"

    def run(self, context: Context) -> None:
        from ...tasks.appearance import set_colour

        set_colour(active_head(), ())


class LIKENESS_OT_add_light(NeedsFit, Operator):
    """Light the head as the active photo was lit, with a sun and a new world"""

    bl_idname = "likeness.add_light"
    bl_label = "Add Photo's Light"

    def run(self, context: Context) -> str:
        from ...tasks.appearance import add_light
        from ...tasks.photos.stands import current_photo

        return f"Added {add_light(current_photo()).name}; it shows in Rendered shading"


CLASSES = (
    LIKENESS_OT_refine,
    LIKENESS_OT_bake_texture,
    LIKENESS_OT_remove_texture,
    LIKENESS_OT_match_colour,
    LIKENESS_OT_random_colour,
    LIKENESS_OT_reset_colour,
    LIKENESS_OT_add_light,
)

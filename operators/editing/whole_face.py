"""Random faces, morphs, symmetry and regions."""

import random
from typing import Any

from bpy.props import EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context, Event

from ...engine.choices import REGIONS
from ...scene.base.records import active_head
from ...scene.models.choices import HELD, LOCKED, chosen
from ..base.mixins import NeedsHead
from ..base.operator import Operator, menu_items
from .settings import other_head


def amount_property(default: float, description: str) -> object:
    return FloatProperty(
        name="Amount", description=description, default=default, min=0, max=1, subtype="FACTOR"
    )


def _toggled(field: str, name: str) -> list[str]:
    names = chosen(active_head(), field)
    return [other for other in names if other != name] if name in names else [*names, name]


class _Seeded(NeedsHead):
    seed: IntProperty(
        name="Seed", description="The same seed gives the same face", min=0, options={"SKIP_SAVE"}
    )

    def invoke(self: Any, context: Context, event: Event) -> set[str]:
        if not self.properties.is_property_set("seed"):
            self.seed = random.randrange(100_000)
        return self.execute(context)


class LIKENESS_OT_randomise(_Seeded, Operator):
    """Make this head another person. Locked regions, held attributes and sculpted changes stay"""

    bl_idname = "likeness.randomise"
    bl_label = "Random Face"

    def run(self, context: Context) -> None:
        from ...tasks.editing import randomise

        randomise(active_head(), self.seed)


class LIKENESS_OT_vary(_Seeded, Operator):
    """Make this head a relative of itself. Locked regions, held attributes and sculpted changes stay"""

    bl_idname = "likeness.vary"
    bl_label = "Variation"

    amount: amount_property(0.4, "0 is the same face, 1 a stranger")

    def run(self, context: Context) -> None:
        from ...tasks.editing import vary

        vary(active_head(), self.seed, self.amount)


class LIKENESS_OT_toggle_hold(NeedsHead, Operator):
    """Keep this attribute's value in random faces and variations, or let it go"""

    bl_idname = "likeness.toggle_hold"
    bl_label = "Hold Attribute"
    bl_options = {"UNDO"}

    name: StringProperty(name="Attribute")

    def run(self, context: Context) -> None:
        from ...tasks.editing import hold_attributes

        hold_attributes(active_head(), _toggled(HELD, self.name))


class LIKENESS_OT_morph(NeedsHead, Operator):
    """Add a slider that turns this head into the other. Add several to mix several people"""

    bl_idname = "likeness.morph"
    bl_label = "Add Morph"

    other: StringProperty(name="Other Head", options={"HIDDEN", "SKIP_SAVE"})
    amount: amount_property(0.5, "1 is the other head")

    def run(self, context: Context) -> None:
        from ...tasks.editing import mix_heads

        mix_heads(active_head(), {other_head(self.other): self.amount})


class LIKENESS_OT_symmetrise(NeedsHead, Operator):
    """Make the two sides of the face alike"""

    bl_idname = "likeness.symmetrise"
    bl_label = "Symmetrise"

    amount: amount_property(1.0, "1 is fully symmetric")
    keep: EnumProperty(
        name="Keep",
        items=[
            ("both", "Both", "Average the two sides"),
            ("left", "Left", "Copy the subject's left to the right"),
            ("right", "Right", "Copy the subject's right to the left"),
        ],
    )

    def run(self, context: Context) -> None:
        from ...tasks.editing import symmetrise

        symmetrise(active_head(), self.amount, self.keep)


class _OnRegion(NeedsHead):
    region: EnumProperty(name="Region", items=menu_items(REGIONS))


class LIKENESS_OT_toggle_lock(_OnRegion, Operator):
    """Keep this region as it is through Reconstruct, random faces and variations, or let it go"""

    bl_idname = "likeness.toggle_lock"
    bl_label = "Lock Region"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...tasks.editing import lock_regions

        lock_regions(active_head(), _toggled(LOCKED, self.region))


class LIKENESS_OT_take_region(_OnRegion, Operator):
    """Set this region of the other head into this one"""

    bl_idname = "likeness.take_region"
    bl_label = "Take Region"

    other: StringProperty(name="Other Head", options={"HIDDEN", "SKIP_SAVE"})
    amount: amount_property(1.0, "1 takes the region as it is")

    def run(self, context: Context) -> None:
        from ...tasks.editing import take_region

        take_region(active_head(), self.region, other_head(self.other), self.amount)


class LIKENESS_OT_add_region_sliders(_OnRegion, Operator):
    """Add this region's own components, which change nothing else"""

    bl_idname = "likeness.add_region_sliders"
    bl_label = "Add Region Sliders"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...tasks.editing.regions import show_region_sliders

        show_region_sliders(active_head(), self.region)


CLASSES = (
    LIKENESS_OT_randomise,
    LIKENESS_OT_vary,
    LIKENESS_OT_toggle_hold,
    LIKENESS_OT_morph,
    LIKENESS_OT_symmetrise,
    LIKENESS_OT_toggle_lock,
    LIKENESS_OT_take_region,
    LIKENESS_OT_add_region_sliders,
)

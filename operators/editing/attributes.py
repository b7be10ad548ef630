"""Asking for an attribute's value, and making attributes of one's own."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, FloatProperty, StringProperty
from bpy.types import Context, Event, OperatorProperties

from ...engine.editing.attribute_names import DESCRIPTIONS
from ...engine.errors import LikenessError
from ...scene.base.records import active_head, all_of
from ...scene.models.choices import HELD, chosen
from ..base.mixins import NeedsHead, PicksFile, file_filter
from ..base.operator import Operator
from .settings import other_head


class LIKENESS_OT_set_attribute(NeedsHead, Operator):
    """Give an attribute a value in its own unit"""

    bl_idname = "likeness.set_attribute"
    bl_label = "Set Attribute"
    bl_property = "value"

    name: StringProperty(name="Attribute", options={"HIDDEN"})
    value: FloatProperty(name="Value", description="In millimetres, degrees or years", precision=1, step=50)

    @classmethod
    def description(cls, context: Context, properties: OperatorProperties) -> str:
        if properties.name not in DESCRIPTIONS:
            return cls.__doc__ or ""
        return f"{DESCRIPTIONS[properties.name]}.\nClick to type a value for {properties.name}"

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ...tasks.editing import get_attributes

        try:
            self.value = round(get_attributes(active_head()).get(self.name, 0.0), 1)
        except LikenessError as error:
            return self.fail(error)
        return context.window_manager.invoke_props_dialog(self, title=self.name.replace("_", " ").title())

    def run(self, context: Context) -> None:
        from ...tasks.editing.settings import set_attributes

        set_attributes(active_head(), {self.name: self.value})


class LIKENESS_OT_reset_attributes(NeedsHead, Operator):
    """Return every attribute slider to 0"""

    bl_idname = "likeness.reset_attributes"
    bl_label = "Reset Attributes"

    def run(self, context: Context) -> None:
        from ...tasks.editing.attributes import reset_attributes

        reset_attributes(active_head())


class _MakesAttribute(NeedsHead):
    name: StringProperty(name="Name", description="Of the new slider", default="my_attribute")
    use_held: BoolProperty(
        name="Keep Held Attributes", description="Leave the attributes held under Whole Face as they are"
    )

    def invoke(self, context: Context, event: Event) -> set[str]:
        return context.window_manager.invoke_props_dialog(self)

    def held(self) -> list[str]:
        return chosen(active_head(), HELD) if self.use_held else []


class LIKENESS_OT_learn_attribute(_MakesAttribute, Operator):
    """Give this head a slider along which your ratings of the heads rise"""

    bl_idname = "likeness.learn_attribute"
    bl_label = "Learn from Ratings"

    def run(self, context: Context) -> str:
        from ...tasks.editing import learn_attribute

        ratings = {head: head.likeness_rating for head in all_of("head") if head.likeness_rating}
        learn_attribute(active_head(), self.name, ratings, self.held())
        return f"Learned {self.name} from {len(ratings)} heads"


class LIKENESS_OT_attribute_from_difference(_MakesAttribute, Operator):
    """Give this head a slider that adds what turns it into the other head"""

    bl_idname = "likeness.attribute_from_difference"
    bl_label = "From Difference"

    other: StringProperty(name="Other Head", options={"HIDDEN", "SKIP_SAVE"})

    def run(self, context: Context) -> None:
        from ...tasks.editing import attribute_from_difference

        attribute_from_difference(
            active_head(), self.name, active_head(), other_head(self.other), self.held()
        )


class LIKENESS_OT_load_attribute(NeedsHead, PicksFile, Operator):
    """Give this head a saved attribute (.npz), or the attributes learned from a table of ratings (.csv)"""

    bl_idname = "likeness.load_attribute"
    bl_label = "Load Attribute or Ratings"

    filter_glob: file_filter(".npz", ".csv", ".tsv", ".txt")

    def run(self, context: Context) -> str:
        from ...tasks.editing.attributes import open_attributes

        return f"Added {', '.join(open_attributes(active_head(), self.filepath))}"


class LIKENESS_OT_save_attribute(NeedsHead, PicksFile, Operator):
    """Save this attribute to a file, to use on other heads"""

    bl_idname = "likeness.save_attribute"
    bl_label = "Save Attribute"
    bl_options = {"REGISTER"}

    name: StringProperty(name="Attribute", options={"HIDDEN"})
    filter_glob: file_filter(".npz")
    check_existing: BoolProperty(default=True, options={"HIDDEN"})

    def suggested_name(self) -> str:
        return f"{bpy.path.clean_name(self.name)}.npz"

    def run(self, context: Context) -> str:
        from ...tasks.editing import save_attribute

        path = bpy.path.ensure_ext(self.filepath, ".npz")
        save_attribute(active_head(), self.name, path)
        return f"Saved {Path(path).name}"


class LIKENESS_OT_copy_attribute(NeedsHead, Operator):
    """Give this attribute to every other head of the same model in the scene"""

    bl_idname = "likeness.copy_attribute"
    bl_label = "Copy to All Heads"

    name: StringProperty(name="Attribute", options={"HIDDEN"})

    def run(self, context: Context) -> str:
        from ...tasks.editing.attributes import share_attribute

        return f"Copied {self.name} to {share_attribute(active_head(), self.name, all_of('head'))} heads"


CLASSES = (
    LIKENESS_OT_set_attribute,
    LIKENESS_OT_reset_attributes,
    LIKENESS_OT_learn_attribute,
    LIKENESS_OT_attribute_from_difference,
    LIKENESS_OT_load_attribute,
    LIKENESS_OT_save_attribute,
    LIKENESS_OT_copy_attribute,
)

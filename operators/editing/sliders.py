"""The active head's attributes and expression in the artist's terms. The shape keys stay the state."""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
import bpy.utils.previews
from bpy.props import EnumProperty, FloatProperty, PointerProperty, StringProperty
from bpy.types import Context, Event, PropertyGroup

from ...engine.editing.attribute_names import MEASURE_NAMES, TRAITS
from ...engine.errors import LikenessError
from ...scene.base.records import active_head
from ..base.keymaps import bind, unbind
from ..base.mixins import NeedsFit, NeedsHead
from ..base.mouse import NAVIGATION
from ..base.operator import Operator

if TYPE_CHECKING:
    from ...scene.editing.readouts import Readout

_PICTURES = Path(__file__).parents[2] / "assets" / "presets"
_previews: list[Any] = []


def _readout() -> "Readout | None":
    if (head := active_head()) is None:
        return None
    from ...scene.editing.readouts import readout

    return None if isinstance(found := readout(head), LikenessError) else found


def _reading(name: str, /, usual: float = 0.0, **settings: Any) -> object:
    """A property for an attribute that has a unit."""

    def read(_: PropertyGroup) -> float:
        return found.attributes(active_head()).get(name, usual) if (found := _readout()) else usual

    def write(_: PropertyGroup, value: float) -> None:
        from ...tasks.editing.sliding import slide_attribute

        if (found := _readout()) and name in found.raw:
            with suppress(
                LikenessError
            ):  # a slider cannot report; the panel says what is wrong with the head
                slide_attribute(active_head(), found, name, value)

    return FloatProperty(get=read, set=write, options=set(), **settings)


def _key_value(name: str) -> object:
    """A property for an attribute without one: the key's own value, with a tooltip."""

    def block() -> Any:
        keys = (head := active_head()) and head.data.shape_keys
        return keys and keys.key_blocks.get(name)

    def write(_: PropertyGroup, value: float) -> None:
        from ...scene.base.keys import set_key_values

        if block():
            set_key_values(active_head(), {name: value})

    label, low, high, description = TRAITS[name]
    limits = {"soft_min": low, "soft_max": high, "min": -10, "max": 10}
    return FloatProperty(
        name=label,
        description=description,
        get=lambda _: block().value if block() else 0.0,
        set=write,
        options=set(),
        **limits,
    )


@cache
def _presets() -> list[tuple[str, str, str, int, int]]:
    """Cached, also because Blender does not keep the strings of a dynamic menu."""
    pictures = sorted(_PICTURES.glob("*.png"))  # named 01-neutral.png and so on
    names = [path.stem.partition("-")[2] for path in pictures]
    icons = [
        _previews[0].load(name, str(path), "IMAGE").icon_id
        for name, path in zip(names, pictures, strict=True)
    ]
    return [
        (name, name.title(), f"Set every expression key for {name}", icons[n], n)
        for n, name in enumerate(names)
    ]


def _get_preset(_: PropertyGroup) -> int:
    if not ((found := _readout()) and found.model.expression_names):
        return 0
    from ...tasks.editing.sliding import nearest_preset

    return [name for name, *_ in _presets()].index(nearest_preset(active_head(), found.model))


def _set_preset(_: PropertyGroup, number: int) -> None:
    from ...tasks.editing import set_expression

    if _readout():
        with suppress(LikenessError):
            set_expression(active_head(), _presets()[number][0])


class LikenessFace(PropertyGroup):
    __annotations__ = {name: _key_value(name) for name in TRAITS} | {
        "age": _reading(
            "age",
            30,
            name="Age (years)",
            description="How old the face looks: its shape, lines and grey hair",
            min=3,
            max=100,
            soft_max=90,
            precision=0,
            step=100,
        ),
        "expression": EnumProperty(
            name="Expression",
            description="Choose an expression. The picture is the one nearest to the head's",
            items=lambda _, context: _presets(),
            get=_get_preset,
            set=_set_preset,
            options=set(),
        ),
        **{
            name: _reading(name, name=f"{label} ({unit})", description=description, precision=1, step=10)
            for name, (_, label, unit, description) in MEASURE_NAMES.items()
        },
    }


class LIKENESS_OT_keyframe_slider(NeedsHead, Operator):
    """Keyframe this slider on the present frame, or remove its keyframe there"""

    bl_idname = "likeness.keyframe_slider"
    bl_label = "Keyframe Slider"
    bl_options = {"UNDO", "INTERNAL"}

    name: StringProperty(name="Slider")

    def run(self, context: Context) -> None:
        from ...scene.base.keyframes import toggle_keyframe
        from ...scene.base.keys import key_block

        toggle_keyframe(key_block(active_head(), self.name))


class LIKENESS_OT_compare(NeedsFit, Operator):
    """Show the face as it was fitted, without your edits, until the next click; or hold Y"""

    bl_idname = "likeness.compare"
    bl_label = "Compare"
    bl_options = {"INTERNAL"}

    def run(self, context: Context) -> None:
        raise LikenessError("Comparing needs a window; in a script, read the fit with get_report")

    def invoke(self, context: Context, event: Event) -> set[str]:
        from ...scene.base.keys import key_values, set_key_values
        from ...tasks.editing.sliding import fitted_values

        self._head, self._held = active_head(), event.type if event.value == "PRESS" else None
        try:
            fitted = fitted_values(self._head)
        except LikenessError as error:
            return self.fail(error)
        self._edited = {name: value for name, value in key_values(self._head).items() if name in fitted}
        set_key_values(self._head, fitted)
        context.workspace.status_text_set(
            "This is the fitted face. Let go, click or press a key for your own"
        )
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        if event.type in NAVIGATION:
            return {"PASS_THROUGH"}
        if (
            event.value == ("RELEASE" if event.type == self._held else "PRESS")
            or event.type == "WINDOW_DEACTIVATE"
        ):
            self.cancel(context)
            return {"CANCELLED"}
        return {"RUNNING_MODAL"}

    def cancel(self, context: Context) -> None:
        from ...scene.base.keys import set_key_values

        set_key_values(self._head, self._edited)
        if context.workspace:
            context.workspace.status_text_set(None)


def register() -> None:
    _previews.append(bpy.utils.previews.new())
    bpy.types.Scene.likeness_face = PointerProperty(type=LikenessFace)
    bind(LIKENESS_OT_compare.bl_idname, "Y")


def unregister() -> None:
    unbind(LIKENESS_OT_compare.bl_idname)
    del bpy.types.Scene.likeness_face
    _presets.cache_clear()
    bpy.utils.previews.remove(_previews.pop())


CLASSES = (LikenessFace, LIKENESS_OT_keyframe_slider, LIKENESS_OT_compare)

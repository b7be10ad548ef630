"""The sidebar's settings: for the scene's tools, and for each person's fit."""

import math
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, PointerProperty
from bpy.types import Context, Object, PropertyGroup

from ...engine.choices import FIT_METHODS
from ...scene.base.records import active_head, photos_of
from ...scene.photos.overlay import get_overlay, set_overlay
from ..base.operator import menu_items

METHOD_ITEMS = menu_items(FIT_METHODS)
# Files store the numbers, so new entries go at the end.
SEX_ITEMS = [
    ("unknown", "Unknown", "Let the photos decide", 0),
    ("female", "Female", "Expect a woman's or a girl's face", 1),
    ("male", "Male", "Expect a man's or a boy's face", 2),
]
SET_ITEMS = [
    ("10", "10 Points", "The fewest that give a face", 0),
    ("17", "17 Points", "Eyes, nose, mouth and outline", 1),
    ("68", "68 Points", "The iBUG set, as in .pts files", 2),
    ("profile_left", "Left Profile", "For a photo of the person's left side", 3),
    ("profile_right", "Right Profile", "For a photo of the person's right side", 4),
]
_DECADES = 4  # that the slider spans, around an eta of 1


def _changed(settings: PropertyGroup, context: Context) -> None:
    from .live import refit_now

    if settings.id_data == active_head() and not settings.automatic:
        refit_now(settings.id_data)


class LikenessTools(PropertyGroup):
    landmark_set: EnumProperty(
        name="Set", description="Which landmarks get an empty", items=SET_ITEMS, default="17"
    )
    live: BoolProperty(
        name="Live Refit", description="Update the head while a landmark is dragged", default=True
    )
    all_components: BoolProperty(
        name="Show All", description="List every component, not only the first twelve"
    )


class LikenessFit(PropertyGroup):
    method: EnumProperty(name="Method", items=METHOD_ITEMS)
    automatic: BoolProperty(
        name="Automatic", description="Choose how closely to follow by cross-validation", default=True
    )
    closeness: FloatProperty(
        name="Follow Landmarks",
        description="Low stays near the average face; high meets every landmark",
        subtype="FACTOR",
        min=0.0,
        max=1.0,
        default=0.5,
        update=_changed,
    )
    age: IntProperty(
        name="Age", description="In years when the photo was taken; 0 if unknown", min=0, max=120
    )
    sex: EnumProperty(name="Sex", items=SEX_ITEMS)
    focal: FloatProperty(
        name="Focal Length",
        description="The lens as a 35 mm equivalent; a phone has about 26. With 0, EXIF or the face tells",
        unit="CAMERA",
        min=0.0,
        max=1200.0,
        step=100,
        precision=0,
    )
    neutral: BoolProperty(name="Neutral Expression", description="Drop the photo's expression")
    keep_edits: BoolProperty(
        name="Keep My Edits",
        description="Keep the sliders and the expression that you set since the last fit",
        default=True,
    )

    def arguments(self) -> dict[str, Any]:
        """As `api.reconstruct` takes them."""
        return {
            "method": self.method,
            "eta": None if self.automatic else 10 ** (_DECADES * (0.5 - self.closeness)),
            "age": self.age or None,
            "sex": None if self.sex == "unknown" else self.sex,
            "focal": self.focal or None,
            "neutral": self.neutral,
        }

    def remember(self, arguments: dict[str, Any], eta: float) -> None:
        """Show what a fit was made with."""
        self.automatic = True  # so that the slider starts no refit
        self.closeness = 0.5 - math.log10(max(eta, 1e-9)) / _DECADES
        self.automatic, self.method, self.neutral = (
            arguments["eta"] is None,
            arguments["method"],
            arguments["neutral"],
        )
        self.age, self.sex = round(arguments["age"] or 0), arguments["sex"] or "unknown"
        self.focal = arguments.get("focal") or 0.0


def fit_settings() -> LikenessFit:
    """The active head's, or until there is one those of the person's first photo."""
    return (active_head() or photos_of(None)[0]).likeness_fit


def register() -> None:
    bpy.types.Scene.likeness_tools = PointerProperty(type=LikenessTools)
    Object.likeness_fit = PointerProperty(type=LikenessFit)
    Object.likeness_overlay = FloatProperty(
        name="Photo Over Head",
        description="Fade the photo in over the head, to compare them",
        subtype="FACTOR",
        min=0.0,
        max=1.0,
        get=get_overlay,
        set=set_overlay,
    )


def unregister() -> None:
    del bpy.types.Scene.likeness_tools, Object.likeness_fit, Object.likeness_overlay


CLASSES = (LikenessTools, LikenessFit)

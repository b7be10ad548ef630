"""Keeping parts of a photo out of colour, texture and Refine, and correcting its hair."""

from bpy.props import (
    BoolProperty,
)
from bpy.types import Context, Object

from ...scene.base.records import make_active
from ..base.mixins import NamesPhoto, PicksFile
from ..base.operator import Operator

_MASK_SHARE = 0.18  # of the face's extent


class LIKENESS_OT_add_mask(NamesPhoto, Operator):
    """Add an oval that keeps part of the photo out, such as a hand or glasses. Move, turn and scale it"""

    bl_idname = "likeness.add_mask"
    bl_label = "Add Mask"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...scene.photos.viewport import look_through
        from ...tasks.photos.masks import add_mask

        photo = self.photo()
        centre, extent = _face_place(photo)
        make_active(add_mask(photo, centre, _MASK_SHARE * extent))
        if self.options.is_invoke:
            look_through(photo)


class LIKENESS_OT_add_hair_mask(NamesPhoto, Operator):
    """Add an oval that corrects the photo's hair. Move, turn and scale it, then make the hair again"""

    bl_idname = "likeness.add_hair_mask"
    bl_label = "Add Hair Mask"
    bl_options = {"UNDO"}

    hair: BoolProperty(
        name="Hair", description="Whether what is in the oval is hair, or is not", default=True
    )

    def run(self, context: Context) -> None:
        from ...scene.photos.viewport import look_through
        from ...tasks.photos.masks import add_hair_mask

        photo = self.photo()
        (x, y), extent = _face_place(photo)
        radius = _MASK_SHARE * extent
        make_active(add_hair_mask(photo, (x, max(y - extent, radius)), radius, hair=self.hair))
        if self.options.is_invoke:
            look_through(photo)


class LIKENESS_OT_load_mask(NamesPhoto, PicksFile, Operator):
    """Keep out what is black in a picture of the photo's shape"""

    bl_idname = "likeness.load_mask"
    bl_label = "Load Mask"
    bl_options = {"UNDO"}

    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def run(self, context: Context) -> None:
        from ...tasks.photos.masks import load_mask

        load_mask(self.photo(), self.filepath)


class LIKENESS_OT_load_hair_mask(NamesPhoto, PicksFile, Operator):
    """Correct the hair with a picture of the photo's shape: white is hair, black is not, grey is as found"""

    bl_idname = "likeness.load_hair_mask"
    bl_label = "Load Hair Mask"
    bl_options = {"UNDO"}

    filter_image: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def run(self, context: Context) -> None:
        from ...tasks.photos.masks import load_hair_mask

        load_hair_mask(self.photo(), self.filepath)


class LIKENESS_OT_clear_masks(NamesPhoto, Operator):
    """Use all of the photo again, and drop its hair masks"""

    bl_idname = "likeness.clear_masks"
    bl_label = "Clear Masks"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        from ...tasks.photos.masks import clear_masks

        clear_masks(self.photo())


def _face_place(photo: Object) -> tuple[tuple[float, float], float]:
    """The middle and the height of its landmarks, in pixels; without any, of the photo."""
    from ...scene.photos.stand import photo_size
    from ...tasks.landmarks.empties import get_landmarks

    xs, ys = zip(*(get_landmarks(photo).values() or [(0, 0), photo_size(photo)]), strict=True)
    return ((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2), max(max(ys) - min(ys), 10)


CLASSES = (
    LIKENESS_OT_add_mask,
    LIKENESS_OT_add_hair_mask,
    LIKENESS_OT_load_mask,
    LIKENESS_OT_load_hair_mask,
    LIKENESS_OT_clear_masks,
)

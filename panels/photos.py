"""Step 1: the person's photos. Its rows never move."""

from bpy.types import Context, Object, UILayout

from ..scene.base.records import KEY, active_head, active_photo, is_reference_image, photos_of
from ..scene.photos.overlay import get_overlay, photo_in_view
from .base import Panel

_FEWEST_COLUMNS, _MOST_COLUMNS, _THUMBNAIL_ROWS = 3, 5, 2.2


class LIKENESS_PT_photos(Panel):
    bl_label = "Photos"
    bl_order = 10

    def draw(self, context: Context) -> None:
        layout, head, current = self.layout, active_head(), active_photo()
        photos = photos_of(head)
        _draw_thumbnails(layout.box(), photos, current)
        column = layout.column(align=True)
        row = column.row(align=True)
        if is_reference_image(context.view_layer.objects.active):
            row.operator("likeness.adopt_photo", text="Use Selected", icon="IMAGE_REFERENCE")
        else:
            row.operator("likeness.add_photo", text="Add Photos", icon="ADD")
        if head is not None:
            row.operator("likeness.add_photo", text="New Person", icon="USER").new_person = True
        else:
            row.operator("likeness.new_head", text="No Photo", icon="USER")
        row = column.row(align=True)
        correcting = bool(head and current and photo_in_view() == current and get_overlay(current))
        row.operator("likeness.correct", icon="MOD_WIREFRAME", depress=correcting)
        row.operator("likeness.view_head", icon="ORIENTATION_GIMBAL")


def _draw_thumbnails(layout: UILayout, photos: list[Object], current: Object | None) -> None:
    if not photos:
        column = layout.column(align=True)
        column.active, column.scale_y = False, (_THUMBNAIL_ROWS + 1) / 3
        for line in ("Drop photos or a clip on", "the viewport. One from the", "front is enough to start."):
            column.label(text=line)
        return
    columns = min(max(len(photos), _FEWEST_COLUMNS), _MOST_COLUMNS)
    grid = layout.grid_flow(row_major=True, columns=columns, even_columns=True)
    for number, photo in enumerate(photos, 1):
        cell = grid.column(align=True)
        cell.template_icon(photo.data.preview_ensure().icon_id if photo.data else 0, scale=_THUMBNAIL_ROWS)
        row = cell.row(align=True)
        row.alert = bool(photo[KEY].get("fit", {}).get("problem"))
        row.operator("likeness.view_photo", text=str(number), depress=photo == current).name = photo.name
        if photo == current or columns == _FEWEST_COLUMNS:
            row.operator("likeness.remove_photo", text="", icon="X").name = photo.name
    for _ in range(columns - len(photos)):
        grid.column().label()


CLASSES = (LIKENESS_PT_photos,)

"""Step 1: the person's photos."""

from bpy.types import Context

from ..scene.base.records import KEY, active_head, active_photo, is_reference_image, photos_of
from ..scene.photos.overlay import stand_layer
from .base import Panel, draw_text


class LIKENESS_PT_photos(Panel):
    bl_label = "Photos"
    bl_order = 10

    def draw(self, context: Context) -> None:
        layout, head, current = self.layout, active_head(), active_photo()
        photos = photos_of(head)
        rows = layout.column(align=True)
        for photo in photos:
            left_out = photo[KEY].get("fit", {}).get("problem")
            row = rows.row(align=True)
            icon = "ERROR" if left_out else "IMAGE_DATA"
            row.operator(
                "likeness.view_photo", text=photo.name, icon=icon, depress=photo == current, translate=False
            ).name = photo.name
            row.operator("likeness.remove_photo", text="", icon="X").name = photo.name
        if current is not None and head is not None:
            row = rows.row(align=True)
            row.prop(current, "likeness_overlay")
            if layer := stand_layer(current):
                row.prop(layer, "hide_viewport", text="")
            rows.operator("likeness.view_head", icon="ORIENTATION_GIMBAL")

        buttons = layout.column(align=True)
        main = buttons.row()
        main.scale_y = 1.0 if photos or head else 1.6
        main.operator("likeness.add_photo", text="Add Another View" if photos else "Add Photo", icon="ADD")
        if is_reference_image(context.view_layer.objects.active):
            buttons.operator("likeness.adopt_photo", icon="IMAGE_REFERENCE")
        if head is not None:
            buttons.operator("likeness.add_photo", text="New Person", icon="USER").new_person = True
        elif not photos:
            draw_text(layout, "Or drop a photo here. One from the front is enough to start.")
            layout.operator("likeness.new_head", text="Start Without a Photo", icon="USER")


CLASSES = (LIKENESS_PT_photos,)

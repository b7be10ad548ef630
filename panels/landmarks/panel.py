"""The active photo's landmarks."""

from bpy.types import Context

from ...scene.base.records import KEY, active_photo, head_of, photos_of
from ...scene.photos.overlay import stand_layer
from ..base import Panel, draw_text


class LIKENESS_PT_landmarks(Panel):
    bl_label = "Landmarks"
    bl_parent_id = "LIKENESS_PT_photos"
    bl_order = 10
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, photo = self.layout, active_photo()
        if photo is None:
            draw_text(layout, "Add a photo first.", "INFO")
            return
        layout.label(text=photo.name, icon="IMAGE_DATA", translate=False)
        row = layout.row(align=True)
        row.enabled = head_of(photo) is not None
        row.prop(photo, "likeness_overlay")
        if layer := stand_layer(photo):
            row.prop(layer, "hide_viewport", text="")
        detection = photo[KEY].get("detection", {"face": 1, "faces": 0})
        if photo.children:
            draw_text(
                layout,
                "Drag a dot to correct it. A right click leaves it out; a click on its ring brings it back.",
            )
        elif len(photos_of(head_of(photo))) > 1:
            draw_text(
                layout, "No face was found. A profile is fitted by its outline; or press Place.", "INFO"
            )
        else:
            draw_text(layout, "No face was found. Press Place to click the landmarks by hand.", "INFO")
        if detection["faces"] > 1:
            layout.label(text="Faces, largest first:")
            choices = layout.grid_flow(row_major=True, columns=min(detection["faces"], 6), align=True)
            for face in range(1, detection["faces"] + 1):
                chosen = face == detection["face"]
                choices.operator("likeness.detect_landmarks", text=str(face), depress=chosen).face = face

        column = layout.column(align=True)
        column.prop(context.scene.likeness_tools, "landmark_set", text="")
        row = column.row(align=True)
        row.operator("likeness.detect_landmarks", icon="VIEWZOOM").face = detection["face"]
        row.operator("likeness.place_landmarks", icon="RESTRICT_SELECT_OFF")
        row = column.row(align=True)
        row.operator("likeness.import_landmarks", text="Import")
        row.operator("likeness.export_landmarks", text="Export")
        row.operator("likeness.clear_landmarks", text="Clear")


CLASSES = (LIKENESS_PT_landmarks,)

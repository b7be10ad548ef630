"""Step 2: the one button, what it makes, and how the head stands. Its rows never move."""

import bpy
from bpy.types import Context, Object, UILayout

from ..operators.base.operator import running
from ..operators.fitting import live
from ..scene.base.records import KEY, active_head, active_photo, photos_of
from .base import Panel, draw_text

_MOST_OUTLIERS = 4


class LIKENESS_PT_head(Panel):
    bl_label = "Head"
    bl_order = 20

    def draw_header_preset(self, context: Context) -> None:
        self.layout.operator("likeness.remove_head", text="", icon="TRASH", emboss=False)

    def draw(self, context: Context) -> None:
        head, ticked = active_head(), context.scene.likeness_making
        made, stale = _steps(head)
        column = self.layout.column(align=True)
        button = column.row(align=True)
        button.scale_y = 1.7
        if progress := running.get("progress"):
            button.progress(factor=progress.fraction, text=progress.label, translate=False)
        else:
            text = (
                "Update Head"
                if stale or (made and _lacks(head, made, ticked))
                else "Make Again"
                if made
                else "Make Head"
            )
            button.operator("likeness.make_head", text=text, icon="FILE_REFRESH" if made else "USER")
        row = column.row(align=True)
        for name in ("texture", "hair", "rig"):
            row.prop(ticked, name, toggle=True)
        row = self.layout.row()
        text, icon = ("Esc stops", "TIME") if progress else _status(head, made, stale, ticked)
        row.label(text=text, icon=icon)
        if count := head and len(_findings(head)):
            alert = row.row()
            alert.alert, alert.alignment = True, "RIGHT"
            alert.popover("LIKENESS_PT_findings", text=str(count), icon="ERROR")


class LIKENESS_PT_findings(bpy.types.Panel):
    """What is doubtful about this head, and what to do about it"""

    bl_label = "Warnings"
    bl_space_type = "VIEW_3D"
    bl_region_type = "HEADER"
    bl_ui_units_x = 14

    def draw(self, context: Context) -> None:
        head = active_head()
        for text, photo in _findings(head) if head else ():
            draw_text(self.layout, text, "ERROR", letters=42)
            if photo:
                _draw_outliers(self.layout.column(align=True), photo)


def _steps(head: Object | None) -> tuple[list, list]:
    """Those made, and those out of date."""
    if head is None or not photos_of(head):
        return [], []
    from ..scene.pipeline import made_steps, stale_steps

    return made_steps(head), stale_steps(head)


def _lacks(head: Object, made: list, ticked: bpy.types.PropertyGroup) -> list[str]:
    """Return what is ticked but not made."""
    from ..scene.base.bones import own_armature

    missing = [step for step in ("texture", "hair") if getattr(ticked, step) and step not in made]
    return missing + ["armature"] * (ticked.rig and not own_armature(head))


def _status(head: Object | None, made: list, stale: list, ticked: bpy.types.PropertyGroup) -> tuple[str, str]:
    photo = active_photo()
    if photo is None:
        return "Add a photo first" if head is None else "This head has no photo", "INFO"
    if not made:
        found = any(one.children for one in photos_of(head))
        return ("Ready to make", "CHECKMARK") if found else ("No face: see Landmarks", "ERROR")
    if stale:
        return f"Out of date: {', '.join(stale)}", "TIME"
    missing = _lacks(head, made, ticked)
    return (f"Missing: {', '.join(missing)}", "TIME") if missing else ("Up to date", "CHECKMARK")


def _findings(head: Object) -> list[tuple[str, Object | None]]:
    """Each warning, with the photo if it is about that one's landmarks."""
    stored = head[KEY]
    texts = [live.problems.get(head.session_uid), *stored.get("fit_warning", "").splitlines()]
    texts += stored.get("making_warnings", "").splitlines()
    doubted = []
    for photo in photos_of(head):
        if fit := photo[KEY].get("fit"):
            texts.append(
                f"{photo.name} was left out: {fit['problem']}" if fit["problem"] else fit.get("caution")
            )
            doubted += [(f"Misplaced in {photo.name}?", photo)] * bool(fit["outliers"])
    return [(text, None) for text in dict.fromkeys(texts) if text] + doubted


def _draw_outliers(layout: UILayout, photo: Object) -> None:
    for name in photo[KEY]["fit"]["outliers"].split()[:_MOST_OUTLIERS]:
        button = layout.operator("likeness.select_landmark", text=name.replace("_", " "))
        button.name, button.landmark = photo.name, name


CLASSES = (LIKENESS_PT_head, LIKENESS_PT_findings)

"""The button that checks the installation."""

import textwrap

import bpy
from bpy.types import Context, Event, Operator

_POPUP_PIXELS, _POPUP_LETTERS = 560, 72


class LIKENESS_OT_doctor(Operator):
    """Test the decoders and the face detector, and copy the result with all versions for a bug report"""

    bl_idname = "likeness.doctor"
    bl_label = "Copy System Report"

    def execute(self, context: Context) -> set[str]:
        from ..tasks.doctor import examine

        self._findings = list(examine())
        context.window_manager.clipboard = report = "\n".join(map(str, self._findings))
        print(report)  # without a window there is no clipboard
        if broken := [finding.subject for finding in self._findings if finding.broken]:
            self.report({"WARNING"}, f"The report is on the clipboard. Not working: {', '.join(broken)}")
        else:
            self.report({"INFO"}, "The report is on the clipboard. Everything works")
        return {"FINISHED"}

    def invoke(self, context: Context, event: Event) -> set[str]:
        done = self.execute(context)
        return done if bpy.app.background else context.window_manager.invoke_popup(self, width=_POPUP_PIXELS)

    def draw(self, context: Context) -> None:
        self.layout.label(text="Copied to the clipboard. Paste it into your bug report.", icon="COPYDOWN")
        column = self.layout.column(align=True)
        for finding in self._findings:
            row = column.split(factor=0.22)
            row.alert = finding.broken
            row.label(text=finding.subject, icon="ERROR" if finding.broken else "CHECKMARK", translate=False)
            lines = row.column(align=True)
            for line in textwrap.wrap(finding.text, _POPUP_LETTERS):
                lines.label(text=line, translate=False)


CLASSES = (LIKENESS_OT_doctor,)

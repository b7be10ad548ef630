"""What all operators share: errors become reports, and long work shows progress and can be cancelled."""

import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress

import bpy
from bpy.types import Context, Event, Object

from ...engine.errors import LikenessError, explaining_memory, reporting_warnings
from ...engine.progress import Job, Progress, finish
from ...scene.base.modes import object_mode
from ...scene.base.records import make_active
from .mouse import NAVIGATION

_STEP_SECONDS = 0.05
running: dict[str, Progress] = {}  # the `progress` of the job that holds the scene, for the panel


class Operator(bpy.types.Operator):
    """Subclasses write `run`, which is called in Object Mode and may return a line for the status bar."""

    bl_options = {"REGISTER", "UNDO"}

    def run(self, context: Context) -> str | None:
        raise NotImplementedError

    def execute(self, context: Context) -> set[str]:
        try:
            with object_mode(), explaining_memory(), reporting_warnings(self.warn):
                return self.succeed(self.run(context))
        except LikenessError as error:
            return self.fail(error)

    def invoke(self, context: Context, event: Event) -> set[str]:
        return self.execute(context)

    def present(self, head: Object, in_place: bool = False) -> None:
        """Make a new head the active one; from a button, also turn the view to it."""
        from ...scene.photos.viewport import hide_startup_cube, look_at, shade_views

        make_active(head)
        if self.options.is_invoke:
            hide_startup_cube()
            (shade_views if in_place else look_at)(head)

    def confirm_loss(
        self, context: Context, event: Event, loss: str | None, verb: str = "Replace", what: str = "it"
    ) -> set[str]:
        """Execute; but ask first if that would lose the work of the artist's that `loss` describes."""
        if not loss or bpy.app.background:
            return self.execute(context)
        return context.window_manager.invoke_confirm(
            self, event, title=f"{verb} {what}?", message=loss, confirm_text=verb, icon="WARNING"
        )

    def succeed(self, message: str | None) -> set[str]:
        if message:
            self.report({"INFO"}, message)
        return {"FINISHED"}

    def warn(self, message: str) -> None:
        self.report({"WARNING"}, message)

    def fail(self, error: LikenessError) -> set[str]:
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}


class JobOperator(Operator):
    """Subclasses write the generator `job`, which must change the scene only after its last yield.

    From a button it is stepped by a timer, and work that it offloads runs in a worker process; from a script
    it runs straight through.
    """

    uses_scene = True  # if not, the artist can go on working while it runs
    keeps_progress = False  # a job that does change the scene on the way sets this, and so gets an undo step

    def job(self, context: Context) -> Job[str | None]:
        raise NotImplementedError

    def run(self, context: Context) -> str | None:
        return finish(self.job(context))

    def execute(self, context: Context) -> set[str]:
        if bpy.app.background or not self.options.is_invoke or self.options.is_repeat:
            return super().execute(context)
        self._job = self.job(bpy.context)  # `context` itself does not outlive this call
        self._progress: Progress | None = None
        self._mode = ExitStack()
        if self.uses_scene:
            self._mode.enter_context(object_mode())
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        context.window_manager.modal_handler_add(self)
        context.window_manager.progress_begin(0, 100)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> set[str]:
        if event.type == "ESC" and event.value == "PRESS":
            self.cancel(context)
            self.report({"INFO"}, "Stopped" if self.keeps_progress else "Cancelled")
            return {"FINISHED" if self.keeps_progress else "CANCELLED"}
        if event.type != "TIMER":  # an undo or a deletion would pull the job's objects from under it
            return {"PASS_THROUGH" if event.type in NAVIGATION or not self.uses_scene else "RUNNING_MODAL"}
        result = {"CANCELLED"}
        try:
            result = self._step(context)
        finally:
            if result != {"RUNNING_MODAL"}:
                self.cancel(context)
        return result

    def _step(self, context: Context) -> set[str]:
        from ...scene.base.worker import offloading

        try:
            with (
                explaining_memory(),
                reporting_warnings(self.warn),
                offloading(),
            ):
                progress = self._advance()
        except StopIteration as done:
            return self.succeed(done.value)
        except LikenessError as error:
            self.fail(error)
            return {"FINISHED" if self.keeps_progress else "CANCELLED"}
        if self.uses_scene and running.get("progress") != progress:
            running["progress"] = progress
            redraw_sidebars()
        context.window_manager.progress_update(progress.fraction * 100)
        context.workspace.status_text_set(f"{progress.label}: {progress.fraction:.0%}    Esc: cancel")
        return {"RUNNING_MODAL"}

    def _advance(self) -> Progress:
        """Step the job until it is the window's turn: to show a new label, or while a worker works."""
        deadline = time.monotonic() + (_STEP_SECONDS if self.uses_scene else 0)
        while True:
            last, self._progress = self._progress, next(self._job)
            if last is None or last == self._progress or last.label != self._progress.label:
                return self._progress
            if time.monotonic() >= deadline:
                return self._progress

    def cancel(self, context: Context) -> None:
        if not hasattr(self, "_job"):  # Blender also calls this when a question is declined
            return
        self._job.close()
        with suppress(RuntimeError, AttributeError):  # the file is being closed
            self._mode.close()
        running.clear()
        context.window_manager.event_timer_remove(self._timer)
        context.window_manager.progress_end()
        if context.workspace:
            context.workspace.status_text_set(None)
        for area in context.screen.areas if context.screen else ():
            area.tag_redraw()


def redraw_sidebars() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions if area.type == "VIEW_3D" else ():
                if region.type == "UI":
                    region.tag_redraw()


def show_sidebar() -> None:
    """Open the Likeness tab in the viewport in use."""
    area = bpy.context.area
    if area is None or area.type != "VIEW_3D" or bpy.app.background:
        return
    area.spaces.active.show_region_ui = True

    def choose_tab() -> None:
        with suppress(TypeError, AttributeError, ReferenceError):  # the area is gone, or was never drawn
            region = next(region for region in area.regions if region.type == "UI")
            region.active_panel_category = "Likeness"
            region.tag_redraw()

    bpy.app.timers.register(choose_tab, first_interval=0.1)  # a sidebar has no tabs until it is drawn


def menu_items(choices: Mapping[str, tuple[str, str]]) -> list[tuple[str, str, str, int]]:
    """For an EnumProperty, from a table of `engine.choices`."""
    return [(name, *texts, number) for number, (name, texts) in enumerate(choices.items())]

"""What an operator needs before it can run: a head, a photo, a path. Mix classes in before the operator's."""

import os
from typing import Any

import bpy
from bpy.props import StringProperty
from bpy.types import Context, Event, Object

from ...scene.base.records import KEY, active_head, active_photo, photos_of, record

_last_folders: dict[str, str] = {}  # by operator


def path_property(subtype: str, *options: str, **settings: Any) -> object:
    """A path that may start with `//`. From 4.5, Blender warns of that unless the property allows it."""
    relative = ["PATH_SUPPORTS_BLEND_RELATIVE"] if bpy.app.version >= (4, 5) else []
    return StringProperty(subtype=subtype, options={*options, *relative}, **settings)


class NeedsHead:
    """The button is greyed out, with the reason, until there is a head."""

    @classmethod
    def poll(cls: Any, context: Context) -> bool:
        cls.poll_message_set("Select a Likeness head")
        return active_head() is not None


class NeedsPhoto:
    @classmethod
    def poll(cls: Any, context: Context) -> bool:
        cls.poll_message_set("Add a photo first")
        return active_photo() is not None


class NeedsFit:
    @classmethod
    def poll(cls: Any, context: Context) -> bool:
        cls.poll_message_set("Reconstruct a head from a photo first")
        head = active_head()
        return head is not None and any("fit" in photo[KEY] for photo in photos_of(head))


class NamesPhoto(NeedsPhoto):
    name: StringProperty(name="Photo", description="The active one if empty", options={"SKIP_SAVE"})

    def photo(self) -> Object:
        photo = bpy.context.scene.objects.get(self.name, self.name) if self.name else active_photo()
        record(photo, "photo")
        return photo


class PicksFile:
    """The button opens the file browser unless `filepath` is given."""

    filepath: path_property("FILE_PATH", "SKIP_SAVE", name="File")

    def invoke(self: Any, context: Context, event: Event) -> set[str]:
        if self.filepath or len(getattr(self, "files", ())):
            return self.execute(context)
        self.filepath = _last_folders.get(self.bl_idname, "") + self.suggested_name()
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self: Any, context: Context) -> set[str]:
        self.remember_folder()
        return super().execute(context)  # type: ignore[misc]

    def remember_folder(self: Any) -> None:
        """The browser opens there the next time. Blender forgets a path that is not saved as a setting."""
        folder = getattr(self, "directory", "") or self.filepath.removesuffix(
            bpy.path.basename(self.filepath)
        )
        if folder:
            _last_folders[self.bl_idname] = os.path.join(bpy.path.abspath(folder), "")  # noqa: PTH118

    def suggested_name(self) -> str:
        return ""


def file_filter(*suffixes: str) -> object:
    """A `filter_glob` property."""
    return StringProperty(default=";".join(f"*{suffix}" for suffix in suffixes), options={"HIDDEN"})

"""A clip's sound, as a strip of the scene's sequencer."""

from contextlib import suppress
from pathlib import Path

import bpy
from bpy.types import Object

from ..base.console import silence
from ..base.records import record

_FIELD = "sound"


def play_sound(head: Object, movie: Path | None) -> bool:
    """Play the movie's sound from frame 1, in place of the head's last clip's. Returns whether it has any."""
    scene, stored = bpy.context.scene, record(head, "head")
    old = stored.pop(_FIELD, None)
    if old and scene.sequence_editor:
        for strip in [one for one in _strips() if one.type == "SOUND" and one.sound == old]:
            _strips().remove(strip)
    if old and not old.users:
        bpy.data.sounds.remove(old)
    if movie is None:
        return False
    had_editor = scene.sequence_editor is not None
    scene.sequence_editor_create()
    channel = 1 + max((strip.channel for strip in _strips()), default=0)
    with suppress(RuntimeError), silence():  # from a Blender that was built without audio
        strip = _strips().new_sound(movie.stem, str(movie), channel, 1)
        if (sound := strip.sound).samplerate:
            stored[_FIELD], scene.sync_mode = sound, "AUDIO_SYNC"
            return True
        _strips().remove(strip)  # a silent film
        bpy.data.sounds.remove(sound)
    if not had_editor:
        scene.sequence_editor_clear()
    return False


def _strips() -> bpy.types.bpy_prop_collection:
    editor = bpy.context.scene.sequence_editor
    return editor.strips if hasattr(editor, "strips") else editor.sequences  # its name before Blender 4.4

"""Saving a head by the suffix of the file's name."""

from contextlib import suppress
from pathlib import Path

from bpy.types import Object

from ..engine.errors import LikenessError
from ..engine.files.storage import check_writable
from ..scene.base.modes import object_mode
from ..scene.base.paths import user_path
from ..scene.base.records import BAKED, kind_of, record
from ..scene.exporting.blend import save_blend
from ..scene.exporting.formats import EXPORTERS, export_head
from ..scene.models.following import follow_face
from ..scene.models.head import head_model

SUFFIXES = (".blend", *EXPORTERS)


def check_output(path: Path) -> None:
    """Fail before the work is done, not after."""
    if path.suffix.lower() not in SUFFIXES:
        raise LikenessError(f"Cannot save a head as {path.name}; use {', '.join(SUFFIXES)}")
    check_writable(path)


def write_head(head: Object, path: Path) -> None:
    """`save_head`, for callers that are in Object Mode and have a plain path."""
    check_output(path)
    if path.suffix.lower() == ".blend":
        with suppress(LikenessError):  # a .blend keeps even a head that is no longer intact
            follow_face(head, head_model(head))
        save_blend(path)
    elif kind_of(head) == BAKED:
        record(head, BAKED)
        export_head(head, None, path)
    else:
        model = head_model(head)
        follow_face(head, model)
        export_head(head, model, path)


def save_head(head: Object, path: str | Path) -> None:
    """A `.blend` holds the whole open file; the other formats hold this head, or this baked copy of one."""
    with object_mode():
        write_head(head, user_path(path))

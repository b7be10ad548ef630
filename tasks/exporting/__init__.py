"""Saving a head by the suffix of the file's name."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bpy.types import Object

from ...engine.errors import LikenessError, warn_user
from ...engine.exporting.options import ExportOptions
from ...engine.files.storage import check_writable
from ...engine.models.morphable import MorphableModel
from ...scene.base.modes import object_mode
from ...scene.base.paths import user_path
from ...scene.base.records import BAKED, kind_of, record
from ...scene.exporting.blend import save_blend
from ...scene.exporting.formats import EXPORTERS, export_head, save_with_copy
from ...scene.exporting.presenting import presented
from ...scene.hair.objects import renew_hair
from ...scene.models.following import follow_face
from ...scene.models.head import head_model

SUFFIXES = (".blend", *EXPORTERS)
_AS_IT_IS = ExportOptions()


def check_output(path: Path) -> None:
    """Fail before the work is done, not after."""
    if path.suffix.lower() not in SUFFIXES:
        raise LikenessError(f"Cannot save a head as {path.name}; use {', '.join(SUFFIXES)}")
    check_writable(path)


def write_head(head: Object, path: Path, options: ExportOptions = _AS_IT_IS) -> None:
    """`save_head`, for callers that are in Object Mode and have a plain path."""
    check_output(path)
    is_blend = path.suffix.lower() == ".blend"
    if is_blend and options.resolution == "medium" and not options.vrchat:
        if options.rest:
            warn_user(
                f"{path.name} keeps the head's pose, as it is the whole file; clear the pose to rest it"
            )
        with suppress(LikenessError):  # a .blend keeps even a head that is no longer intact
            _catch_up(head)
        with presented(head):
            save_blend(path)
        return
    model = None
    if kind_of(head) == BAKED:
        record(head, BAKED)
    else:
        model = _catch_up(head)
    if is_blend:
        with presented(head):
            save_with_copy(head, model, path, options)
    else:
        export_head(head, model, path, options)


def _catch_up(head: Object) -> MorphableModel:
    """Bring the keys, joints and hair nodes up to date, and return the head's model."""
    follow_face(head, model := head_model(head))
    renew_hair(head, model)
    return model


def save_head(
    head: Object,
    path: str | Path,
    *,
    resolution: str = "medium",
    sliders: bool | Sequence[str] = False,
    rest: bool = False,
    vrchat: bool = False,
) -> None:
    """A `.blend` holds the whole open file; the other formats hold this head, or this baked copy of one.

    `resolution` is `low`, `medium` or `high`. `sliders` names sliders to keep as morph targets; True is Age
    and the model's other attributes. With `rest` the file's default pose is neutral. With `vrchat` the
    speech shapes get the names that VRChat looks for.
    """
    options = ExportOptions(resolution, sliders, rest, vrchat)
    with object_mode():
        write_head(head, user_path(path), options)

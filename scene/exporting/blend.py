"""Whole .blend files."""

from pathlib import Path

import bpy

from ...engine.errors import LikenessError
from ...engine.files.storage import staged
from ..appearance.textures import keep_paint
from ..base.belongings import tie_all_belongings
from ..base.console import silence
from ..base.paths import user_path
from ..photos.images import forget_photos

_CONTENT = (
    "objects meshes materials images cameras lights collections actions movieclips node_groups libraries "
    "armatures hair_curves sounds"
)


def clear_scene() -> None:
    """Remove all content. That is faster than loading an empty file, and leaves add-ons and preferences."""
    bpy.data.batch_remove([block for name in _CONTENT.split() for block in getattr(bpy.data, name)])
    bpy.context.view_layer.update()  # until then Blender 5 has no active collection
    forget_photos()


def open_blend(path: Path) -> None:
    if not path.is_file():
        raise LikenessError(f"{path} does not exist; check the path")
    try:
        with silence():
            bpy.ops.wm.open_mainfile(filepath=str(user_path(path)), use_scripts=False)
    except RuntimeError as error:
        raise LikenessError(f"{path.name} is no .blend file that this Blender reads; check it") from error


def save_blend(path: Path) -> None:
    """Save a copy of the open file, with any paint that is only in memory."""
    keep_paint()
    tie_all_belongings()
    relative = [
        (block, block.filepath)
        for blocks in (bpy.data.images, bpy.data.movieclips, bpy.data.sounds, bpy.data.libraries)
        for block in blocks
        if block.filepath.startswith("//") and not getattr(block, "packed_file", None)
    ]
    # Blender would make such paths relative to the scratch folder, so they are only remapped if need be.
    if relative and bpy.data.filepath and Path(bpy.data.filepath).parent != path.absolute().parent:
        _write(path.absolute(), remap=True)
        return
    with staged(path) as scratch:
        _write(scratch.absolute(), remap=False)


def _write(path: Path, remap: bool) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with silence():
            bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, compress=True, relative_remap=remap)
    except (OSError, RuntimeError) as error:
        raise LikenessError(f"Cannot write {path.name}; free some space or choose another place") from error

"""Scan files through Blender's importers, leaving the open file as it was."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import bpy
from bpy.types import Object

from ...engine.choices import SCAN_SUFFIXES
from ...engine.errors import LikenessError
from ...engine.scans.damage import check_memory, check_whole, in_plain_text
from ...engine.scans.files import read_xyz
from ...engine.scans.scan import TOO_LARGE_FOR_MEMORY, Scan
from ..base.console import silence
from ..base.units import AXES
from .meshes import read_scan

_IMPORTERS = {
    ".ply": lambda path: bpy.ops.wm.ply_import(filepath=path),
    ".stl": lambda path: bpy.ops.wm.stl_import(filepath=path, use_mesh_validate=False),
    ".obj": lambda path: bpy.ops.wm.obj_import(filepath=path),
    ".glb": lambda path: bpy.ops.import_scene.gltf(filepath=path),
    ".gltf": lambda path: bpy.ops.import_scene.gltf(filepath=path),
    ".fbx": lambda path: bpy.ops.import_scene.fbx(filepath=path, use_anim=False),
}
_Y_UP = (".obj", ".glb", ".gltf", ".fbx")  # Blender stands these upright as it imports them
_KINDS = (
    "objects meshes pointclouds materials images node_groups collections cameras lights armatures actions"
)


def is_y_up(path: Path) -> bool:
    return path.suffix.lower() in _Y_UP


def read_scan_file(path: Path) -> Scan:
    """Read a scan in the file's own coordinates."""
    try:
        if path.suffix.lower() == ".xyz" and path.is_file():
            return read_xyz(path)
        with imported(path) as parts:
            scan = read_scan(parts, path.name)
        return replace(scan, points=scan.points @ AXES) if is_y_up(path) else scan
    except MemoryError:
        raise LikenessError(f"{path.name} {TOO_LARGE_FOR_MEMORY}") from None


@contextmanager
def imported(path: Path) -> Iterator[list[Object]]:
    """Import a file and yield its meshes and point clouds, which are removed again afterwards."""
    if not path.is_file():
        raise LikenessError(f"The scan {path} does not exist; check the path")
    if path.suffix.lower() not in _IMPORTERS:
        raise LikenessError(f"Cannot read a scan from {path.name}; use {', '.join(SCAN_SUFFIXES)}")
    with in_plain_text(path) as plain, borrowed_scene():
        check_whole(plain)
        check_memory(plain)
        before = set(bpy.data.objects)
        try:
            with silence():
                _IMPORTERS[path.suffix.lower()](str(plain.absolute()))
        except RuntimeError as error:
            raise LikenessError(
                f"{path.name} is damaged or cut short; copy or export the scan again"
            ) from error
        yield [obj for obj in bpy.data.objects if obj not in before and obj.type in ("MESH", "POINTCLOUD")]


@contextmanager
def borrowed_scene() -> Iterator[None]:
    """Remove whatever is added to the file meanwhile, and put the selection back."""
    layer = bpy.context.view_layer
    layer.update()
    selected, active = list(layer.objects.selected), layer.objects.active
    kinds = [getattr(bpy.data, name) for name in _KINDS.split()]
    before = {block for kind in kinds for block in kind}
    # The active collection may be hidden, and then its objects would not be evaluated.
    collection, layer.active_layer_collection = layer.active_layer_collection, layer.layer_collection
    try:
        yield
    finally:
        bpy.data.batch_remove([block for kind in kinds for block in kind if block not in before])
        layer.active_layer_collection = collection
        layer.update()
        for obj in selected:
            obj.select_set(True)
        layer.objects.active = active

"""The artist's own character: reading its meshes at rest, and giving them a transfer's shape keys."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object, ShapeKey

from ...engine.errors import LikenessError, warn_user
from ...engine.exporting.transfer.face import Transfer
from ...engine.models.expressions import ARKIT_NAMES
from ...engine.scans.scan import Scan
from ..base.arrays import key_effect, key_points, read_attribute, read_values
from ..base.curves import new_driver, read_property
from ..base.records import KEY, check_editable, kind_of, start_record
from ..models.remeshing import read_groups
from .skeleton import deforming_armature

FACE_KEY = "Likeness Face"
_PREFIX = "Likeness "  # of an expression whose name the character uses already
_KIND = "transfer"  # of the record on the shape keys, which has a checksum of each key that was written
_MOST_VERTICES = 500_000


class Figure(NamedTuple):
    """A character's meshes as one, in the world, unposed."""

    objects: list[Object]
    matrices: list[np.ndarray]  # each object's, to the world
    scan: Scan
    shown: np.ndarray  # which triangles no Mask modifier hides

    def spans(self) -> Iterator[tuple[Object, slice]]:
        """Each object with its vertices among the scan's."""
        start = 0
        for obj in self.objects:
            yield obj, slice(start, start := start + len(obj.data.vertices))


def character_meshes(character: Object | Sequence[Object]) -> list[Object]:
    """The given meshes. One alone brings those that hang on it, on its parent or on its armature."""
    given = (
        list(character) if isinstance(character, Sequence) and not isinstance(character, str) else [character]
    )
    if not given:
        raise LikenessError("There is no character to put the face on; choose its mesh")
    for obj in given:
        if not isinstance(obj, Object) or obj.type != "MESH" or not obj.data.polygons:
            raise LikenessError(
                f"{getattr(obj, 'name', obj)} is not a mesh with faces; choose the character's"
            )
        if kind_of(obj) == "head":
            raise LikenessError(f"{obj.name} is a Likeness head; choose your own character, or a baked copy")
        check_editable(obj)
        if obj.data.shape_keys and not obj.data.shape_keys.use_relative:
            raise LikenessError(f"The shape keys of {obj.name} are absolute; make them relative")
    if any(one.type == "MIRROR" and one.show_viewport for one in given[0].modifiers):
        raise LikenessError(
            f"{given[0].name} is mirrored, and no face is symmetric; apply its Mirror modifier"
        )
    if len(given) == 1:
        main, armature = given[0], deforming_armature(given[0])
        parent = main.parent if main.parent and main.parent.type in ("ARMATURE", "EMPTY") else None
        family = {one for top in (main, armature, parent) if top for one in top.children_recursive}
        given += [
            obj
            for obj in bpy.context.scene.objects
            if obj.type == "MESH" and obj.data.polygons and obj.data.is_editable and not kind_of(obj)
            if obj in family or (armature and deforming_armature(obj) == armature)
        ]
    objects = list(dict.fromkeys(given))
    if sum(len(obj.data.vertices) for obj in objects) > _MOST_VERTICES:
        raise LikenessError(f"{objects[0].name} has over {_MOST_VERTICES:,} vertices; use a lighter mesh")
    return objects


def read_character(objects: list[Object]) -> Figure:
    """With its own keys as they are set, but for expressions and an earlier transfer."""
    with ExitStack() as undo:  # an eye that hangs on a bone is where the pose has put it
        undo.callback(bpy.context.view_layer.update)
        for data in {obj.parent.data for obj in objects if obj.parent and obj.parent_type == "BONE"}:
            undo.callback(setattr, data, "pose_position", data.pose_position)
            data.pose_position = "REST"
        bpy.context.view_layer.update()
        matrices = [np.array(obj.matrix_world) for obj in objects]
    points: list[np.ndarray] = []
    triangles, shown = [], []
    for obj, matrix in zip(objects, matrices, strict=True):
        own = read_values(obj.data.loop_triangles, "vertices", 3, np.int32)
        shown.append(_unmasked(obj)[own].all(1))
        triangles.append((own if np.linalg.det(matrix) > 0 else own[:, ::-1]) + sum(map(len, points)))
        points.append(_shape(obj) @ matrix[:3, :3].T + matrix[:3, 3])
    scan = Scan(objects[0].name, np.vstack(points), np.vstack(triangles))
    return Figure(objects, matrices, scan, np.concatenate(shown))


def _shape(obj: Object) -> np.ndarray:
    keys = obj.data.shape_keys
    if keys is None:
        return read_attribute(obj.data, "position", "vector", 3)
    passed_over = {*ARKIT_NAMES, FACE_KEY, *_written(obj)}
    used = [one for one in keys.key_blocks[1:] if one.value and not one.mute and one.name not in passed_over]
    return sum((block.value * key_effect(obj, block) for block in used), key_points(keys.reference_key))


def _unmasked(obj: Object) -> np.ndarray:
    shown = np.ones(len(obj.data.vertices), bool)
    masks = [one for one in obj.modifiers if one.type == "MASK" and one.mode == "VERTEX_GROUP"]
    groups = read_groups(obj) if masks else {}
    for mask in masks:
        if mask.show_viewport and mask.vertex_group in groups:
            shown &= (groups[mask.vertex_group] > mask.threshold) != mask.invert_vertex_group
    return shown


def write_keys(figure: Figure, result: Transfer) -> list[str]:
    """Add the keys, and return their names. The mesh with the face gets them all, and drives the others'."""
    spans = sorted(figure.spans(), key=lambda pair: -result.shares[pair[1]].sum())
    main = spans[0][0]
    if shared := [obj for obj, span in spans if result.face[span].any() and _shares_mesh(obj)]:
        for obj in shared:  # two eyes, say, which now move apart
            obj.data = obj.data.copy()
    theirs = {
        block.name for obj in figure.objects for block in _blocks(obj) if block.name not in _written(obj)
    }
    names = {name: _PREFIX + name if name in theirs else name for name in result.keys}
    if taken := [name for name in names if name in theirs]:
        warn_user(
            f"{main.name} keeps its own {taken[0]}{f' and {len(taken) - 1} more' if taken[1:] else ''}, "
            f"which may not suit the new face; the person's are named as in {names[taken[0]]}"
        )
    for obj, span in spans:
        to_local = np.linalg.pinv(figure.matrices[figure.objects.index(obj)][:3, :3]).T
        own = (result.moved >= span.start) & (result.moved < span.stop)
        keys = {FACE_KEY: result.face[result.moved[own]]} | {names[k]: v[own] for k, v in result.keys.items()}
        for name, offsets in keys.items():
            if obj == main or offsets.any() or name in _written(obj):
                block = _write(obj, name, result.moved[own] - span.start, offsets @ to_local)
                if obj != main:
                    _follow(block, main)
                if name == FACE_KEY:
                    block.value = 1.0
    bpy.context.view_layer.update()
    return [FACE_KEY, *names.values()]


def _shares_mesh(obj: Object) -> bool:
    return obj.data.users - obj.data.use_fake_user > 1


def _blocks(obj: Object) -> list[ShapeKey]:
    return list(obj.data.shape_keys.key_blocks) if obj.data.shape_keys else []


def _written(obj: Object) -> dict[str, str]:
    stored = obj.data.shape_keys.get(KEY) if obj.data.shape_keys else None
    return stored["checksums"] if stored and stored.get("kind") == _KIND else {}


def _checksum(block: ShapeKey) -> str:
    return f"{zlib.crc32(key_points(block).tobytes()):08x}"


def _write(obj: Object, name: str, vertices: np.ndarray, offsets: np.ndarray) -> ShapeKey:
    """Fill the key, or add it. If the artist has changed it, a copy keeps their work."""
    if obj.data.shape_keys is None:
        obj.shape_key_add(name="Basis", from_mix=False)
    keys = obj.data.shape_keys
    if keys.get(KEY, {}).get("kind") != _KIND:
        start_record(keys, _KIND, checksums={})
    block = keys.key_blocks.get(name)
    if block is None:
        block = obj.shape_key_add(name=name, from_mix=False)
        block.value = 0.0
    elif _written(obj).get(name) != _checksum(block):
        kept = obj.shape_key_add(name=f"{name} (earlier)", from_mix=False)
        kept.points.foreach_set("co", key_points(block).ravel())
        kept.value = 0.0
        warn_user(f"{name} of {obj.name} was changed by hand; that stays as the key {kept.name}")
    points = key_points(block.relative_key)
    points[vertices] += offsets
    block.points.foreach_set("co", points.ravel())
    _written(obj)[name] = _checksum(block)
    obj.data.update_tag()
    return block


def _follow(block: ShapeKey, main: Object) -> None:
    data = block.id_data.animation_data
    if not (data and data.drivers.find(block.path_from_id("value"))):
        driver, keys = new_driver(block, "value"), main.data.shape_keys
        driver.type = "SUM"
        read_property(driver, "value", keys, keys.key_blocks[block.name].path_from_id("value"))


def turns_eyes_by_bones(figure: Figure, result: Transfer) -> bool:
    """Whether a bone of the character's armature starts in one of its eyes."""
    armatures = set(filter(None, map(deforming_armature, figure.objects)))
    joints = [one.matrix_world @ bone.head_local for one in armatures for bone in one.data.bones]
    places = result.placement.inverse().apply(np.reshape(joints, (-1, 3)))
    globes = result.matcher.person.globes.values()
    return any((np.linalg.norm(places - one.centre, axis=1) < one.radius).any() for one in globes)

"""The still objects that Blender's exporters are given in a head's place, and how they deform and move."""

from contextlib import ExitStack
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...engine.exporting.character import Character, Deformation, Morph, Pose, Take, strongest_weights
from ...engine.exporting.options import LOW_TRIANGLES, ExportOptions
from ..base.arrays import key_effect, key_points, read_attribute
from ..base.records import KEY
from ..base.units import to_engine, to_scene
from .attachments import Hold, Wearer, attachment_stand_ins, find_attachments
from .hair import hair_stand_ins
from .meshes import METRES, move_vertices, normal_changes
from .playback import Playback
from .resolution import compress_colour, keep_form, plan_resolution, resampled_mesh
from .skeleton import bone_moves, deforming_armature, engine_matrix, read_skeleton
from .temporary import animatable, lend_name

_HEAD_METRES = 0.3  # a head's height with its neck, roughly


class StandIns(NamedTuple):
    objects: list[Object]  # in the scene, at the origin and in metres, without keys; the head's comes first
    character: Character


class Keys(NamedTuple):
    """Keys that other programs understand: relative to the basis, and standing still only from 0 to 1."""

    basis: np.ndarray  # (vertices, 3) mm
    offsets: dict[str, np.ndarray]
    values: dict[str, float]


def stand_in_for(
    copy: Object,
    original: Object,
    playback: Playback,
    sliders: dict[str, np.ndarray],
    options: ExportOptions,
    suffix: str,
    cleanup: ExitStack,
) -> StandIns:
    """Take a baked copy of `original` apart. `sliders` has further keys' offsets in the mesh."""
    unit = METRES / _metres_per_unit(copy, original.matrix_world)
    keys = _plain_keys(copy, playback, unit, options.rest)
    for name, offsets in sliders.items():  # the person holds their present values
        keys.offsets[name], keys.values[name] = to_engine(offsets, unit), 0.0
        if name in playback.keys:
            playback.keys[name] = playback.keys[name] - original.data.shape_keys.key_blocks[name].value
    armature, attachments = deforming_armature(original), find_attachments(original)
    skeleton, weights = None, None
    if armature:
        stays = Hold() in attachments.values() and _root_moves(original, armature, playback)
        skeleton, weights = read_skeleton(original, armature, unit, still_root=stays)
    # Read now, since the attachments put the armature to rest.
    world = np.array(original.matrix_world)
    moves = bone_moves(original, armature) if armature else np.zeros((0, 4, 4))
    wearer = Wearer(original, unit, *keys, skeleton, weights)
    others = hair_stand_ins(original, copy.name, METRES / unit, keys.offsets, weights, cleanup)
    others |= attachment_stand_ins(attachments, wearer, suffix, cleanup)
    _strip(copy, keys.basis)
    meshes = {copy.name: _at_resolution(copy, keys, weights, options.resolution, cleanup)}
    meshes |= {obj.name: deformation for obj, deformation in others.items()}

    to_mm, bones = engine_matrix(unit), len(skeleton.names) if skeleton else 0

    def converted(moves: np.ndarray) -> np.ndarray:
        return to_mm @ moves @ np.linalg.inv(to_mm)

    def with_root(moves: np.ndarray) -> np.ndarray:
        added = np.broadcast_to(np.eye(4), (*moves.shape[:-3], bones - moves.shape[-3], 4, 4))
        return np.concatenate([added, converted(moves)], -3)

    now = Pose(
        {name: np.array(value) for name, value in keys.values.items()},
        converted(world),
        with_root(moves),
    )
    take, frames = None, playback.frames
    if frames:
        poses = Pose(
            {name: playback.keys.get(name, np.full(frames, value)) for name, value in keys.values.items()},
            np.tile(now.matrix, (frames, 1, 1))
            if playback.matrices is None
            else converted(playback.matrices),
            np.tile(now.bones, (frames, 1, 1, 1)) if playback.bones is None else with_root(playback.bones),
        )
        render = bpy.context.scene.render
        take = Take(playback.first_frame, render.fps / render.fps_base, poses)
    if options.rest:
        values = {name: np.array(0.0) for name in now.values}
        now = Pose(values, now.matrix, np.tile(np.eye(4), (bones, 1, 1)))
    return StandIns([copy, *others], Character(copy.name, meshes, skeleton, now, take))


def _root_moves(head: Object, armature: Object, playback: Playback) -> bool:
    moves = bone_moves(head, armature)[:1] if playback.bones is None else playback.bones[:, 0]
    return not np.allclose(moves, np.eye(4), 0, 1e-5)


def _plain_keys(copy: Object, playback: Playback, unit: float, rest: bool) -> Keys:
    """Engines clamp a key, so one that stands still outside 0 to 1 goes into the basis, unless it `rest`s."""
    if copy.data.shape_keys is None:
        return Keys(to_engine(read_attribute(copy.data, "position", "vector", 3), unit), {}, {})
    reference, *blocks = copy.data.shape_keys.key_blocks
    basis, offsets, values = to_engine(key_points(reference), unit), {}, {}
    for block in blocks:
        offsets[block.name] = to_engine(key_effect(copy, block), unit)
        value = 0.0 if block.mute else block.value
        if not (0 <= value <= 1 or block.name in playback.keys or rest):
            basis, value = basis + value * offsets[block.name], 0.0
        values[block.name] = value
    return Keys(basis, offsets, values)


def _strip(copy: Object, basis: np.ndarray) -> None:
    """Leave the bare mesh, in metres and at the origin, and put it in the scene."""
    for owner in animatable(copy):
        owner.animation_data_clear()
    if keys := copy.data.shape_keys:
        name = keys.name
        copy.shape_key_clear()
        # Some releases leave it behind. A linked head's keys may have the same name.
        if left := bpy.data.shape_keys.get((name, None)):
            bpy.data.batch_remove([left])
    copy.vertex_groups.clear()
    copy.constraints.clear()
    copy.modifiers.clear()
    copy.parent = None
    copy.hide_viewport = copy.hide_select = copy.hide_render = copy.show_only_shape_key = False
    copy.delta_location, copy.delta_scale, copy.delta_rotation_quaternion = (0, 0, 0), (1, 1, 1), (1, 0, 0, 0)
    copy.rotation_mode, copy.matrix_world = "QUATERNION", Matrix()
    move_vertices(copy.data, to_scene(basis, METRES))
    bpy.context.scene.collection.objects.link(copy)


def _at_resolution(
    copy: Object, keys: Keys, weights: np.ndarray | None, resolution: str, cleanup: ExitStack
) -> Deformation:
    """Give the stripped copy its mesh at this resolution."""
    own, offsets = copy.data, keys.offsets
    if resolution == "low" and len(own.loops) - 2 * len(own.polygons) <= LOW_TRIANGLES:
        resolution = "medium"
    normals = {} if resolution == "high" else normal_changes(own, offsets)
    if resolution != "medium":
        plan = plan_resolution(copy, keys.basis, offsets, resolution)
        copy.data = resampled_mesh(own, plan, cleanup)
        cleanup.callback(setattr, copy, "data", own)
        lend_name(copy.data, own, cleanup)
        offsets = {name: plan.place(one) for name, one in offsets.items()}
        weights = None if weights is None else strongest_weights(plan.vertices @ weights)
        if resolution == "low":
            normals = {name: plan.place(one) for name, one in normals.items()}
            keep_form(copy, own, plan, normals, cleanup)
            compress_colour(copy, cleanup)
        else:
            normals = normal_changes(copy.data, offsets)
    return Deformation({name: Morph(offsets[name], normals[name]) for name in offsets}, weights)


def _metres_per_unit(copy: Object, world: Matrix) -> float:
    """By the unit scale that the head was made in, or the scene's: whichever leaves it nearer life size.

    Changing the unit scale does not resize a head, but the artist may have done so afterwards.
    """
    height = np.ptp(read_attribute(copy.data, "position", "vector", 3), axis=0).max() * abs(
        world.median_scale
    )
    choices = (0.001 / copy[KEY]["unit"], bpy.context.scene.unit_settings.scale_length)
    return min(choices, key=lambda metres: abs(np.log(max(height * metres, 1e-12) / _HEAD_METRES)))

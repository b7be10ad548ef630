"""The temporary object that Blender's exporters are given in a head's place."""

from contextlib import ExitStack

import bpy
import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ..base.arrays import key_effect, key_points, read_attribute
from ..base.records import KEY
from .baking import animatable
from .playback import Playback, frozen_keys_warning, write_playback

_HEAD_METRES = 0.3  # a head's height with its neck, roughly
_NEGLIGIBLE_SHEAR = 0.005


def stand_in_for(copy: Object, original: Object, playback: Playback, cleanup: ExitStack) -> None:
    """Put the copy in the scene, in metres, doing by itself what the original does."""
    for owner in animatable(copy):
        owner.animation_data_clear()
    copy.parent = None
    copy.constraints.clear()
    copy.modifiers.clear()  # the exporters drop the shape keys of a mesh whose modifiers they apply
    copy.hide_viewport = copy.hide_select = copy.hide_render = copy.show_only_shape_key = False
    copy.delta_location, copy.delta_scale, copy.delta_rotation_quaternion = (0, 0, 0), (1, 1, 1), (1, 0, 0, 0)
    copy.rotation_mode = "QUATERNION"
    metres = _metres_per_unit(copy, original.matrix_world)
    copy.matrix_world = Matrix(_in_metres(np.array(original.matrix_world), metres))
    _simplify_keys(copy, playback, metres)
    bpy.context.scene.collection.objects.link(copy)
    if playback.matrices is not None:
        playback = playback._replace(matrices=_in_metres(playback.matrices, metres))
    write_playback(copy, playback)
    for owner in animatable(copy):
        if owner.animation_data and owner.animation_data.action:
            cleanup.callback(_remove_action, owner.animation_data.action.name)


def _remove_action(name: str) -> None:
    if action := bpy.data.actions.get(name):  # from Blender 4.4, an object and its keys may share one
        bpy.data.actions.remove(action)


def lend_name(stand_in: bpy.types.ID, original: bpy.types.ID, cleanup: ExitStack) -> None:
    """Swap their names until `cleanup` closes."""

    def swap() -> None:
        first, second = stand_in.name, original.name
        stand_in.name = "Likeness stand-in"
        original.name, stand_in.name = first, second

    if original.is_editable:
        swap()
        cleanup.callback(swap)


def _metres_per_unit(copy: Object, world: Matrix) -> float:
    """By the unit scale that the head was made in, or the scene's: whichever leaves it nearer life size.

    Changing the unit scale does not resize a head, but the artist may have done so afterwards.
    """
    height = np.ptp(read_attribute(copy.data, "position", "vector", 3), axis=0).max() * abs(
        world.median_scale
    )
    choices = (0.001 / copy[KEY]["unit"], bpy.context.scene.unit_settings.scale_length)
    return min(choices, key=lambda metres: abs(np.log(max(height * metres, 1e-12) / _HEAD_METRES)))


def _in_metres(matrices: np.ndarray, metres: float) -> np.ndarray:
    scaled = matrices.copy()
    scaled[..., :3, 3] *= metres
    return scaled


def _simplify_keys(copy: Object, playback: Playback, metres: float) -> None:
    """Scale the mesh, and leave keys that other programs understand: relative to the basis, from 0 to 1."""
    keys = copy.data.shape_keys
    if keys is None:
        copy.data.transform(Matrix.Scale(metres, 4))
        return
    reference, *blocks = keys.key_blocks
    basis, effects = key_points(reference), [key_effect(copy, block) for block in blocks]
    for block, effect in zip(blocks, effects, strict=True):
        value = 0.0 if block.mute else block.value
        if not 0 <= value <= 1 and block.name not in playback.keys:
            basis, value = basis + value * effect, 0.0
        block.mute, block.vertex_group, block.relative_key, block.value = False, "", reference, value
    for block, effect in zip((reference, *blocks), (np.zeros_like(basis), *effects), strict=True):
        block.points.foreach_set("co", ((basis + effect) * np.float32(metres)).ravel())
    copy.data.vertices.foreach_set("co", (basis * np.float32(metres)).ravel())
    copy.data.update()


def export_warnings(copy: Object, original: Object, playback: Playback) -> list[str]:
    """What the scene shows and the exported file will not hold."""
    losses = [frozen] if (frozen := frozen_keys_warning(copy, playback)) else []
    if names := [one.name for one in original.modifiers if one.show_viewport and one.type != "SUBSURF"]:
        losses.append(
            f"The modifiers of {original.name} are left out ({', '.join(names)}); "
            "to keep them, export a baked copy with Blender's own exporter"
        )
    matrices = np.array([original.matrix_world]) if playback.matrices is None else playback.matrices
    axes = matrices[:, :3, :3] / np.maximum(np.linalg.norm(matrices[:, :3, :3], axis=1, keepdims=True), 1e-12)
    if np.abs(np.triu(axes.transpose(0, 2, 1) @ axes, 1)).max() > _NEGLIGIBLE_SHEAR:
        losses.append(
            f"The skew of {original.name} is left out; give its parent the same scale on every axis"
        )
    trees = {slot.material.name: slot.material.node_tree for slot in original.material_slots if slot.material}
    for name, tree in trees.items():
        if tree and (data := tree.animation_data) and (data.action or data.nla_tracks):
            losses.append(f"The animation of the material {name} is left out; save a .blend to keep it")
    return losses

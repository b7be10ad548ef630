"""Warnings of what an export leaves out."""

from collections.abc import Collection

import numpy as np
from bpy.types import Object

from ..base.records import KEY
from .playback import Playback, frozen_keys_warning
from .skeleton import deforming_armature

_NEGLIGIBLE_SHEAR = 0.005


def export_warnings(
    copy: Object, original: Object, playback: Playback, sliders: Collection[str]
) -> list[str]:
    """What the scene shows and the exported file will not hold."""
    losses = [frozen] if (frozen := frozen_keys_warning(copy, playback, sliders)) else []
    armature, shown = deforming_armature(original), [one for one in original.modifiers if one.show_viewport]
    skin = next((one for one in shown if one.type == "ARMATURE" and one.object == armature), None)
    if names := [one.name for one in shown if one.type != "SUBSURF" and one != skin]:
        losses.append(
            f"The modifiers of {original.name} are left out ({', '.join(names)}); "
            "to keep them, export a baked copy with Blender's own exporter"
        )
    if original[KEY].get("had_hair"):
        losses.append(f"{original.name} is a baked copy, which has no hair; export its head to keep that")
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

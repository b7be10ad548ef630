"""A head's hair as further stand-ins."""

from contextlib import ExitStack

import bpy
import numpy as np
from bpy.types import Object

from ...engine.exporting.character import Deformation, Morph
from ...engine.exporting.options import LOW_TRIANGLES
from ..base.arrays import read_attribute
from ..base.records import kind_of
from ..hair.game import ANCHOR, game_meshes
from .meshes import move_vertices
from .temporary import lend_name, removing_new

_LEAST_MM = 0.05  # a key that moves the hair less is not worth its place in the file


def hair_stand_ins(
    head: Object,
    name: str,
    metres: float,
    keys: dict[str, np.ndarray],
    weights: np.ndarray | None,
    cleanup: ExitStack,
) -> dict[Object, Deformation]:
    """Objects in the scene, in metres. `keys` in mm and `weights` are for the head's own vertices."""
    if kind_of(head) != "head":
        return {}
    with removing_new(cleanup, "meshes", "materials", "images", "node_groups"):
        meshes, found = game_meshes(head, LOW_TRIANGLES, f"{name} Hair"), {}
    for mesh in meshes:
        anchors = read_attribute(mesh, ANCHOR, "value", 1, np.int32)[:, 0]
        mesh.attributes.remove(mesh.attributes[ANCHOR])
        move_vertices(mesh, read_attribute(mesh, "position", "vector", 3) * metres)
        cleanup.callback(bpy.data.objects.remove, obj := bpy.data.objects.new(mesh.name, mesh))
        _take_names(obj, f"{name} Hair", cleanup)
        bpy.context.scene.collection.objects.link(obj)
        offsets = {key: one[anchors] for key, one in keys.items() if np.abs(one[anchors]).max() > _LEAST_MM}
        # Cards are lit as the mass of hair is, however they turn.
        morphs = {key: Morph(one, np.zeros_like(one)) for key, one in offsets.items()}
        found[obj] = Deformation(morphs, None if weights is None else weights[anchors])
    return found


def _take_names(obj: Object, name: str, cleanup: ExitStack) -> None:
    """Borrow the name from the strands' object and material, where Blender would add a number to it."""
    for own, blocks in ((obj, bpy.data.objects), (obj.data.materials[0], bpy.data.materials)):
        if (holder := blocks.get((name, None))) not in (None, own):
            lend_name(own, holder, cleanup)

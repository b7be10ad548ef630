"""What hangs on a head or its bones, such as a hat or glasses, as further stand-ins."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import Mesh, Object
from idprop.types import IDPropertyArray
from mathutils import Matrix

from ...engine.errors import warn_user
from ...engine.exporting.character import Deformation, Morph, Skeleton, strongest_weights
from ..base.arrays import read_attribute
from ..base.curves import curves_of
from ..base.records import ARMATURE, BAKED, in_use, kind_of
from ..base.units import to_engine, to_scene
from ..hair.graph import read_input
from ..hair.records import WEIGHTS, hair_of, modifier_of
from ..models.remeshing import read_groups
from .materials import prepare_materials
from .meshes import METRES, move_vertices, normal_changes
from .skeleton import deforming_armature
from .temporary import animatable, duplicate, lend_name, removing_new

_SURFACES = ("MESH", "CURVE", "SURFACE", "FONT", "META")
_NOT_WORN = ("head", BAKED, "camera", "clip camera", "photo")  # nor is anything that hangs on these
_CARRYING = ("CHILD_OF", "ARMATURE", "COPY_TRANSFORMS", "COPY_LOCATION")
_LEAST_MM = 0.05  # a key that moves an object less is not worth its place in the file


class Hold(NamedTuple):
    """How an object follows the head."""

    bone: str = ""  # that carries it whole
    skinned: bool = False  # by its own vertex groups
    vertex: int = -1  # of the head, which carries it whole
    on_skin: bool = False  # each of its points follows the skin under it


class Wearer(NamedTuple):
    """The exported head, in the export's millimetres."""

    head: Object
    unit: float  # of its mesh in a millimetre
    basis: np.ndarray  # (vertices, 3)
    offsets: dict[str, np.ndarray]
    values: dict[str, float]
    skeleton: Skeleton | None
    weights: np.ndarray | None  # (vertices, bones)


def find_attachments(head: Object) -> dict[Object, Hold]:
    """Return the rendered objects that follow the head by a parent, a constraint or a modifier.

    Of the artist's own armature, only what hangs on the head's bones counts: the rest is a body.
    """
    armature, hair = deforming_armature(head), hair_of(head).values()
    if armature is None or kind_of(armature) == ARMATURE:
        bones = None
    else:
        bones = {
            one.name
            for name, weights in read_groups(head).items()
            if weights.max() > 0.5 and (bone := armature.data.bones.get(name))
            for one in (bone, *bone.children_recursive)
        }
    found, included = {}, set(bpy.context.view_layer.objects)
    for obj in (one for one in bpy.data.objects if one in included or head not in included):
        shows = obj.type in (*_SURFACES, "CURVES") or obj.instance_type != "NONE"
        if shows and in_use(obj) and not obj.hide_render and obj not in hair and not _is_cutter(obj):
            hold = _hold(obj, head, armature, ())
            if hold and (bones is None or hold.bone in bones or not (hold.bone or hold.skinned)):
                found[obj] = hold
    return found


def _is_cutter(obj: Object) -> bool:
    """Whether it only serves another object, as a Boolean's cutter or a bone's shape does."""
    return obj.display_type in ("WIRE", "BOUNDS") or all(one.hide_render for one in obj.users_collection)


def _hold(obj: Object, head: Object, armature: Object | None, below: tuple[Object, ...]) -> Hold | None:
    if kind_of(obj) in _NOT_WORN or obj == armature or obj in below:
        return None
    shown = [one for one in obj.modifiers if one.show_render and not below]  # they move no children
    if (
        (wear := modifier_of(obj, "wear"))
        and wear.show_render
        and read_input(wear, "Head") == head
        and not below
    ):
        return (
            Hold(on_skin=True) if WEIGHTS in obj.data.attributes else Hold(vertex=read_input(wear, "Front"))
        )
    if any(one.type == "SURFACE_DEFORM" and one.target == head for one in shown):
        return Hold(on_skin=True)
    if armature and any(one.type == "ARMATURE" and one.object == armature for one in shown):
        return Hold(skinned=True)
    for carrier, bone, vertex in _carriers(obj):
        if carrier == armature and (bone or kind_of(armature) == ARMATURE):
            return Hold(bone)
        if carrier == head:
            return Hold(vertex=vertex)
        if hold := _hold(carrier, head, armature, (*below, obj)):
            return hold
    return None


def _carriers(obj: Object) -> Iterator[tuple[Object, str, int]]:
    """Yield each object that carries this one, with its bone or "", and its vertex or −1."""
    for constraint in obj.constraints:
        if constraint.type in _CARRYING and constraint.enabled and constraint.influence > 0.5:
            for one in sorted(getattr(constraint, "targets", [constraint]), key=_weight, reverse=True):
                if one.target:
                    yield one.target, one.subtarget if one.target.type == "ARMATURE" else "", -1
    if obj.parent:
        vertex = obj.parent_vertices[0] if obj.parent_type.startswith("VERTEX") else -1
        yield obj.parent, obj.parent_bone if obj.parent_type == "BONE" else "", vertex


def _weight(target: bpy.types.bpy_struct) -> float:
    return getattr(target, "weight", 1.0)


def attachment_stand_ins(
    attachments: dict[Object, Hold], wearer: Wearer, suffix: str, cleanup: ExitStack
) -> dict[Object, Deformation]:
    """Return objects in the scene, in the resting head's space and in metres, with modifiers applied."""
    found = {}
    with ExitStack() as undo:
        if attachments and (armature := deforming_armature(wearer.head)):
            undo.callback(setattr, armature.data, "pose_position", armature.data.pose_position)
            armature.data.pose_position = "REST"
        for obj, hold in attachments.items():
            _warn_of_losses(obj, wearer)
            if obj.type in _SURFACES and (made := _stand_in(obj, hold, wearer, suffix, cleanup)):
                found[made[0]] = made[1]
    return found


def _warn_of_losses(obj: Object, wearer: Wearer) -> None:
    if obj.type not in _SURFACES or obj.instance_type != "NONE" or obj.particle_systems:
        warn_user(
            f"The strands or instances of {obj.name} are left out; convert them to a mesh, "
            "or disable the object in renders"
        )
    keys = getattr(obj.data, "shape_keys", None)
    shared = {
        keys.key_blocks[n].path_from_id("value") for n in wearer.values if keys and n in keys.key_blocks
    }
    if curves_of(obj) or (keys and any(curve.data_path not in shared for curve in curves_of(keys))):
        warn_user(f"The animation of {obj.name} itself is left out; save a .blend to keep it")


def _stand_in(
    obj: Object, hold: Hold, wearer: Wearer, suffix: str, cleanup: ExitStack
) -> tuple[Object, Deformation] | None:
    with removing_new(cleanup, "meshes"):
        mesh, to_head, changes = _resting_mesh(obj, wearer)
    if not mesh.polygons:
        return None
    made = bpy.data.objects.new(obj.name, mesh)
    cleanup.callback(bpy.data.objects.remove, made)
    lend_name(made, obj, cleanup)
    if obj.type == "MESH":
        lend_name(mesh, obj.data, cleanup)
    for name, value in obj.items():
        if isinstance(value, int | float | IDPropertyArray):  # its materials may read them
            made[name] = value
    prepare_materials(made, suffix, False, cleanup)
    mesh.transform(Matrix.Scale(METRES / wearer.unit, 4) @ to_head)
    if to_head.is_negative:
        mesh.flip_normals()
    linear = np.array(to_head.to_3x3(), np.float32)
    offsets = {name: to_engine(change @ linear.T, wearer.unit) for name, change in changes.items()}
    anchors = _anchors(mesh, hold, wearer)
    if anchors is not None:
        offsets = _with_the_skin(mesh, anchors, wearer) | offsets
    offsets = {name: one for name, one in offsets.items() if np.abs(one).max() > _LEAST_MM}
    weights = _weights(made, hold, wearer, anchors)
    made.vertex_groups.clear()
    bpy.context.scene.collection.objects.link(made)
    normals = normal_changes(mesh, offsets)
    return made, Deformation({name: Morph(offsets[name], normals[name]) for name in offsets}, weights)


def _resting_mesh(obj: Object, wearer: Wearer) -> tuple[Mesh, Matrix, dict[str, np.ndarray]]:
    """Return a new mesh as renders show the object, its matrix to the head, and its keys' offsets.

    Keys with the name of one that the head exports stay keys. The others are baked in as they are now.
    """
    copy = duplicate(obj)
    try:
        for owner in animatable(copy):
            owner.animation_data_clear()
        copy.hide_viewport = copy.show_only_shape_key = False
        for modifier in copy.modifiers:
            modifier.show_viewport = modifier.show_render
        keys = getattr(copy.data, "shape_keys", None)
        blocks = [block for block in keys.key_blocks if block.name in wearer.offsets] if keys else []
        for block in blocks:
            block.slider_min, block.slider_max, block.value = 0.0, 1.0, 0.0
        bpy.context.scene.collection.objects.link(copy)
        graph = bpy.context.evaluated_depsgraph_get()
        to_head = wearer.head.matrix_world.inverted_safe() @ copy.evaluated_get(graph).matrix_world
        shown = copy.evaluated_get(graph)
        mesh = bpy.data.meshes.new_from_object(shown, preserve_all_data_layers=True, depsgraph=graph)
        for number, slot in enumerate(obj.material_slots[: len(mesh.materials)]):
            if slot.link == "OBJECT":
                mesh.materials[number] = slot.material
        points, changes = read_attribute(mesh, "position", "vector", 3), {}
        for block in blocks:
            block.value = 1.0
            graph.update()
            moved = read_attribute(copy.evaluated_get(graph).to_mesh(), "position", "vector", 3)
            block.value = 0.0
            if len(moved) == len(points):
                changes[block.name] = moved - points
            else:
                warn_user(f"The key {block.name} of {obj.name} is left out; apply the object's modifiers")
        return mesh, to_head, changes
    finally:
        bpy.data.batch_remove([copy, copy.data])


def _anchors(mesh: Mesh, hold: Hold, wearer: Wearer) -> np.ndarray | None:
    """Return the head's vertex that each vertex moves with, if the object follows the skin."""
    if 0 <= hold.vertex < len(wearer.basis):
        return np.full(len(mesh.vertices), hold.vertex)
    if not hold.on_skin:
        return None
    from scipy.spatial import cKDTree

    shown = wearer.basis + sum(value * wearer.offsets[name] for name, value in wearer.values.items())
    return cKDTree(shown).query(to_engine(read_attribute(mesh, "position", "vector", 3), METRES))[1]


def _with_the_skin(mesh: Mesh, anchors: np.ndarray, wearer: Wearer) -> dict[str, np.ndarray]:
    """Return the head's keys at the anchors, and take what they do at present out of the mesh."""
    offsets = {name: one[anchors] for name, one in wearer.offsets.items()}
    present = sum((value * offsets[name] for name, value in wearer.values.items()), np.zeros(3))
    move_vertices(mesh, read_attribute(mesh, "position", "vector", 3) - to_scene(present, METRES))
    return offsets


def _weights(made: Object, hold: Hold, wearer: Wearer, anchors: np.ndarray | None) -> np.ndarray | None:
    """Return (vertices, bones). What follows no bone goes to the skeleton's root."""
    if wearer.skeleton is None or wearer.weights is None:
        return None
    if anchors is not None:
        return wearer.weights[anchors]
    names = wearer.skeleton.names
    groups = read_groups(made) if hold.skinned else {hold.bone: 1.0}
    weights = np.zeros((len(made.data.vertices), len(names)))
    for name, column in groups.items():
        bone = deforming_armature(wearer.head).data.bones.get(name)  # type: ignore[union-attr]
        if bone and (bone.use_deform or not hold.skinned):
            exported = (names.index(one.name) for one in (bone, *bone.parent_recursive) if one.name in names)
            weights[:, next(exported, 0)] += column
    return strongest_weights(weights)

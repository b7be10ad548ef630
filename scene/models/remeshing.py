"""Gives a head another model's polygons in place, with what the artist put on the old ones.

The mesh and its shape keys stay the same datablocks, so all that points to them (actions, drivers) holds.
"""

from typing import NamedTuple

import bmesh
import bpy
import numpy as np
from bpy.types import Mesh, Object

from ...engine.models.carrying import Carrier, matching_rows
from ...engine.models.morphable import PARTS, MorphableModel
from ..base.arrays import read_values
from ..base.console import silence
from ..base.records import KEY
from .head import build_mesh
from .materials import COLOURS, add_materials, read_colour, write_colour

_SKIN = PARTS.index("skin")
# The field, width and type by which each kind of attribute is read.
_FIELDS: dict[str, tuple[str, int, type]] = {
    "FLOAT": ("value", 1, np.float32),
    "INT": ("value", 1, np.int32),
    "INT8": ("value", 1, np.int32),
    "BOOLEAN": ("value", 1, bool),
    "INT32_2D": ("value", 2, np.int32),
    "QUATERNION": ("value", 4, np.float32),
    "FLOAT2": ("vector", 2, np.float32),
    "FLOAT_VECTOR": ("vector", 3, np.float32),
    "FLOAT_COLOR": ("color", 4, np.float32),
    "BYTE_COLOR": ("color", 4, np.float32),
}


class _Layer(NamedTuple):
    name: str
    kind: str
    domain: str
    values: np.ndarray


def remesh(head: Object, old: MorphableModel, new: MorphableModel, carrier: Carrier) -> None:
    """Keep attributes, UV maps, vertex groups and materials. The caller writes the vertices and keys."""
    mesh = head.data
    layers, edges, groups = _read_layers(mesh), _edges(mesh), read_groups(head)
    materials, colour = list(mesh.materials), read_colour(head, old)
    slots = read_values(mesh.polygons, "material_index", 1, np.int32)[:, 0]
    uv_maps = [(layer.name, layer.active, layer.active_render) for layer in mesh.uv_layers]
    colours = mesh.color_attributes.active_color_name, mesh.color_attributes.default_color_name

    _replace_polygons(mesh, new)
    if uv_maps and mesh.uv_layers:
        mesh.uv_layers[0].name = uv_maps[0][0]
    _renew_materials(head, new, carrier, materials, slots, colour)
    shared_edges = matching_rows(edges, carrier.vertices[_edges(mesh)])
    origins = {"EDGE": shared_edges, "FACE": carrier.polygons, "CORNER": carrier.corners}
    for layer in layers:
        points = carrier.vertices if layer.name == COLOURS else carrier.nearest_vertices
        _write_layer(mesh, layer, origins.get(layer.domain, points))
    for name, active, rendered in uv_maps:
        if active:
            mesh.uv_layers.active = mesh.uv_layers[name]
        if rendered:
            mesh.uv_layers[name].active_render = True
    mesh.color_attributes.active_color_name, mesh.color_attributes.default_color_name = colours
    _write_groups(head, groups, carrier)
    mesh.update()


def unportable_layers(mesh: Mesh) -> list[str]:
    """What `remesh` cannot keep."""
    names = [one.name for one in _own_attributes(mesh) if one.data_type not in _FIELDS]
    return [name for name in names if name != "custom_normal"] + ["custom normals"] * mesh.has_custom_normals


def _replace_polygons(mesh: Mesh, model: MorphableModel) -> None:
    """Through BMesh, which resizes the shape keys and leaves them in place."""
    fresh, between = build_mesh("Likeness", model, model.mean), bmesh.new()
    try:
        between.from_mesh(fresh)
        with silence():  # it logs each key that it resets
            between.to_mesh(mesh)
    finally:
        between.free()
        bpy.data.meshes.remove(fresh)


def _own_attributes(mesh: Mesh) -> list[bpy.types.Attribute]:
    hidden = ("position", "material_index")
    return [one for one in mesh.attributes if not one.name.startswith(".") and one.name not in hidden]


def _read_layers(mesh: Mesh) -> list[_Layer]:
    layers = [
        _Layer(one.name, one.data_type, one.domain, read_values(one.data, *_FIELDS[one.data_type]))
        for one in _own_attributes(mesh)
        if one.data_type in _FIELDS
    ]
    if "uv_seam" not in mesh.attributes and (seams := read_values(mesh.edges, "use_seam", 1, bool)).any():
        layers.append(_Layer(".uv_seam", "BOOLEAN", "EDGE", seams))  # its name before Blender 4.5
    return layers


def _write_layer(mesh: Mesh, layer: _Layer, origins: np.ndarray) -> None:
    """Where `origins` is −1, the new mesh's own value stays."""
    attribute = mesh.attributes.get(layer.name)
    if attribute is not None and (attribute.data_type, attribute.domain) != (layer.kind, layer.domain):
        mesh.attributes.remove(attribute)
        attribute = None
    attribute = attribute or mesh.attributes.new(layer.name, layer.kind, layer.domain)
    values = read_values(attribute.data, *_FIELDS[layer.kind])
    values[origins >= 0] = layer.values[origins[origins >= 0]]
    attribute.data.foreach_set(_FIELDS[layer.kind][0], values.ravel())


def _edges(mesh: Mesh) -> np.ndarray:
    return np.sort(read_values(mesh.edges, "vertices", 2, np.int32), axis=1)


def read_groups(head: Object) -> dict[str, np.ndarray]:
    """Each vertex group's weights. Blender has no bulk access to them."""
    weights = np.zeros((len(head.vertex_groups), len(head.data.vertices)))
    for vertex in head.data.vertices if len(weights) else ():
        for member in vertex.groups:
            weights[member.group, vertex.index] = member.weight
    return dict(zip(head.vertex_groups.keys(), weights, strict=True))


def _write_groups(head: Object, groups: dict[str, np.ndarray], carrier: Carrier) -> None:
    for name, old in groups.items():
        group = head.vertex_groups.get(name) or head.vertex_groups.new(name=name)
        weights = carrier.sources.on(old[:, None])[:, 0]
        for weight in np.unique(weights[weights > 0]):
            group.add(np.flatnonzero(weights == weight).tolist(), weight, "REPLACE")


def _renew_materials(
    head: Object,
    model: MorphableModel,
    carrier: Carrier,
    materials: list[bpy.types.Material | None],
    slots: np.ndarray,
    colour: np.ndarray,
) -> None:
    """The skin keeps its materials. Other parts get new ones, as an old texture does not fit their UVs.

    A material that the artist assigned stays on whatever polygons are left of those that had it.
    """
    mesh = head.data
    mesh.materials.clear()
    add_materials(head, model)
    indices = model.parts.astype(np.int32)
    old_slots = np.where(carrier.polygons >= 0, slots[carrier.polygons], -1)
    for slot, material in enumerate(materials):
        if material is None:
            continue
        if slot == _SKIN:
            unused, mesh.materials[slot] = mesh.materials[slot], material
            bpy.data.materials.remove(unused)
            indices[old_slots == slot] = slot
        elif KEY not in material:
            indices[old_slots == slot] = len(mesh.materials)
            mesh.materials.append(material)
        elif not material.users:
            material.use_fake_user = True  # the artist may have worked on it
            material.name = f"{material.name} (before upgrade)"
    mesh.polygons.foreach_set("material_index", indices)
    write_colour(head, model, colour)

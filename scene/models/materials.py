"""A material for each part of a head, coloured by the mesh's colour attribute or by a texture."""

from collections.abc import Mapping

import bpy
import numpy as np
from bpy.types import Image, Material, Node, NodeSocket, NodeTree, Object

from ...engine.appearance.colour import colour_model
from ...engine.appearance.regions import has_face
from ...engine.models.morphable import MorphableModel
from ..base.arrays import corner_vertices
from ..base.colours import to_working_space
from ..base.keys import head_unit
from ..base.records import KEY, record, start_record
from .eyes import dress_eyes, is_dressed
from .mouth import finish_mouth
from .nodes import add_node, principled
from .skin import GROUP_NODE, add_skin_node, follow_age, write_chart

COLOURS = "Colour"
COLOUR_NODE, _UV_NODE = "Likeness Colour", "Likeness UV"
# The nodes of a texture's further images, by their names in the head's record.
MAP_NODES = {"roughness": "Likeness Roughness", "normal": "Likeness Normal", "ageing": "Likeness Ageing"}
_NORMAL_NODE, _BUMP_NODE = "Likeness Normal Map", "Likeness Wrinkles"
_EARLIER_PORES = ("Pore Coordinates", "Pores", "Pore Depth")  # the nodes of releases before the skin group
_ROUGHNESS = {"skin": 0.45, "sockets": 0.4, "eyes": 0.08, "mouth": 0.35, "teeth": 0.25}
_SCATTER_MM = (2.4, 0.9, 0.5)  # red light travels furthest under the skin


def add_materials(head: Object, model: MorphableModel) -> None:
    """Slots are in the order of PARTS. Each head has its own materials."""
    for part in model.part_names:
        head.data.materials.append(_material(model, part, head_unit(head)))
    head.data.polygons.foreach_set("material_index", model.parts.astype(np.int32))
    update_skin(head, model)
    write_colour(head, model, np.zeros(colour_model(model).count))


def update_skin(head: Object, model: MorphableModel) -> None:
    """Give the skin's material the group that ages and creases it, if it has none yet.

    The group goes straight after the colour, so the texture and whatever the artist has wired stay.
    """
    if not has_face(model):
        return
    for part, material in _own_materials(head):
        tree, shader = material.node_tree, principled(material.node_tree)
        if part != "skin" or not shader or GROUP_NODE in tree.nodes or COLOUR_NODE not in tree.nodes:
            continue
        for node in filter(None, map(tree.nodes.get, _EARLIER_PORES)):
            tree.nodes.remove(node)
        group = add_skin_node(tree, head)
        group.inputs["Roughness"].default_value = shader.inputs["Roughness"].default_value
        for name, role in ((COLOUR_NODE, "Colour"), (MAP_NODES["roughness"], "Roughness")):
            if source := tree.nodes.get(name):
                source.location.x = -850
                for target in [link.to_socket for link in source.outputs["Color"].links]:
                    tree.links.new(group.outputs[role], target)
                tree.links.new(source.outputs["Color"], group.inputs[role])
        bump = add_node(tree, "ShaderNodeBump", _BUMP_NODE, -220, -100)
        bump.inputs["Distance"].default_value = 1.0
        tree.links.new(group.outputs["Height"], bump.inputs["Height"])
        _link_if_free(group.outputs["Roughness"], shader.inputs["Roughness"])
        if (level := shader.inputs["Specular IOR Level"]).default_value == 0.5:  # or it is the artist's
            _link_if_free(group.outputs["Specular"], level)
        _link_if_free(bump.outputs["Normal"], shader.inputs["Normal"])
    write_chart(head, model)
    follow_age(head, model)


def read_colour(head: Object, model: MorphableModel) -> np.ndarray:
    """The colour model's coefficients."""
    stored, count = list(record(head, "head").get("colour", ())), colour_model(model).count
    return np.array((stored + [0.0] * count)[:count], float)


def write_colour(
    head: Object, model: MorphableModel, coefficients: np.ndarray, measured: np.ndarray | None = None
) -> None:
    """`measured` (vertices, 3), as from a scan, is shown in place of the colours of `coefficients`."""
    record(head, "head")["colour"] = coefficients.astype(float).tolist()
    own = colour_model(model).vertex_colours(coefficients) if measured is None else measured
    colours = dress_eyes(head, model, _own_materials(head), own)
    write_colours(head, colours)
    # For the Solid view, and for formats that know no colour attributes.
    for part, material in _own_materials(head):
        if part != "tears" and (shown := model.part_mask(part)).any():
            material.diffuse_color = (*to_working_space(np.median(colours[shown], 0)), 1.0)


def write_colours(head: Object, colours: np.ndarray) -> None:
    """Linear RGB for each vertex."""
    attributes = head.data.color_attributes
    attribute = attributes.get(COLOURS)
    if attribute is not None and attribute.domain != "POINT":
        colours = colours[corner_vertices(head.data)]
    attribute = attribute or attributes.new(COLOURS, "FLOAT_COLOR", "POINT")
    opaque = np.column_stack([to_working_space(colours), np.ones(len(colours))])
    attribute.data.foreach_set("color", opaque.astype(np.float32).ravel())
    attributes.active_color_name = attributes.default_color_name = COLOURS
    head.data.update_tag()


def show_texture(head: Object, images: Mapping[str, Image], uv_map: str) -> None:
    """In the materials that Likeness made. Whatever the artist has wired after the colour stays.

    `images` has the colour as `texture`, and one image for each of MAP_NODES.
    """
    for part, material in _own_materials(head):
        if not is_dressed(material):
            show_images(
                material.node_tree, images if part == "skin" else {"texture": images["texture"]}, uv_map
            )


def show_images(tree: NodeTree, images: Mapping[str, Image], uv_map: str) -> None:
    """The same in one material. With the colour alone, no other image gets a node."""
    coordinates = tree.nodes.get(_UV_NODE) or add_node(tree, "ShaderNodeUVMap", _UV_NODE, -1100, 200)
    coordinates.uv_map = uv_map
    nodes = {"texture": _replace_colour_node(tree, "ShaderNodeTexImage")}
    if len(images) > 1:
        nodes |= _map_nodes(tree, uv_map)
    for role, image in images.items():
        nodes[role].image, nodes[role].extension = image, "EXTEND"
        tree.links.new(coordinates.outputs["UV"], nodes[role].inputs["Vector"])
    tree.nodes.active = nodes["texture"]  # the one that the Solid view and Texture Paint use


def remove_skin_group(tree: NodeTree) -> None:
    """Take out the group and its bump, and link what fed them to what they fed."""
    for name, sockets in ((GROUP_NODE, ("Colour", "Roughness")), (_BUMP_NODE, ("Normal",))):
        if node := tree.nodes.get(name):
            for socket in sockets:
                for target in [link.to_socket for link in node.outputs[socket].links]:
                    for link in node.inputs[socket].links:
                        tree.links.new(link.from_socket, target)
            tree.nodes.remove(node)
    if ageing := tree.nodes.get(MAP_NODES["ageing"]):
        tree.nodes.remove(ageing)


def show_colours(head: Object) -> None:
    """The colour attribute again, in place of a texture."""
    for _, material in _own_materials(head):
        if is_dressed(material):
            continue
        tree = material.node_tree
        for node in filter(None, map(tree.nodes.get, (*MAP_NODES.values(), _NORMAL_NODE, _UV_NODE))):
            tree.nodes.remove(node)
        if group := tree.nodes.get(GROUP_NODE):
            group.inputs["Textured"].default_value = 0.0
        _replace_colour_node(tree, "ShaderNodeVertexColor").layer_name = COLOURS


def _map_nodes(tree: NodeTree, uv_map: str) -> dict[str, Node]:
    """The skin's image nodes for MAP_NODES, linked wherever the artist has linked nothing else."""
    nodes = {
        role: tree.nodes.get(name) or add_node(tree, "ShaderNodeTexImage", name, -850, 80 - 300 * row)
        for row, (role, name) in enumerate(MAP_NODES.items())
    }
    normals = tree.nodes.get(_NORMAL_NODE) or add_node(tree, "ShaderNodeNormalMap", _NORMAL_NODE, -480, -150)
    normals.uv_map = uv_map
    _link_if_free(nodes["normal"].outputs["Color"], normals.inputs["Color"])
    group, shader = tree.nodes.get(GROUP_NODE), principled(tree)
    if group:
        group.inputs["Textured"].default_value = 1.0
        _link_if_free(nodes["ageing"].outputs["Color"], group.inputs["Ageing"])
        _link_if_free(group.outputs["Own Relief"], normals.inputs["Strength"])
    if after := group or shader:
        _link_if_free(nodes["roughness"].outputs["Color"], after.inputs["Roughness"])
    if after := tree.nodes.get(_BUMP_NODE) or shader:
        _link_if_free(normals.outputs["Normal"], after.inputs["Normal"])
    return nodes


def _link_if_free(output: NodeSocket, target: NodeSocket) -> None:
    if not target.is_linked:
        target.id_data.links.new(output, target)


def _own_materials(head: Object) -> list[tuple[str, Material]]:
    """With their parts. One that a duplicate of the head shares is copied first."""
    found = []
    for slot in head.material_slots:
        material = slot.material
        if material and material.is_editable and KEY in material and material.node_tree:
            if material.users - material.use_fake_user > list(head.data.materials).count(material):
                material = slot.material = material.copy()
            found.append((material[KEY]["part"], material))
    return found


def _material(model: MorphableModel, part: str, unit: float) -> Material:
    material = bpy.data.materials.new(f"Likeness {part.title()}")
    start_record(material, "material", part=part)
    material.roughness = _ROUGHNESS.get(part, 0.3)
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    shader = principled(tree)
    shader.inputs["Roughness"].default_value = _ROUGHNESS.get(part, 0.3)
    shader.inputs["IOR"].default_value = 1.4
    colour = _replace_colour_node(tree, "ShaderNodeVertexColor")
    colour.layer_name = COLOURS
    finish_mouth(model, part, shader, colour, unit)
    if part == "skin":
        shader.subsurface_method = "BURLEY"  # a random walk would leak out through the open neck
        shader.inputs["Subsurface Weight"].default_value = 0.4
        shader.inputs["Subsurface Radius"].default_value = np.divide(_SCATTER_MM, _SCATTER_MM[0])
        shader.inputs["Subsurface Scale"].default_value = _SCATTER_MM[0] * unit
    return material


def _replace_colour_node(tree: NodeTree, kind: str) -> Node:
    """A new node that feeds what the last one fed, or else a free Base Color."""
    targets, shader = [], principled(tree)
    if old := tree.nodes.get(COLOUR_NODE):
        targets = [link.to_socket for link in old.outputs["Color"].links]
        tree.nodes.remove(old)
    if not targets and shader and not shader.inputs["Base Color"].is_linked:
        targets = [shader.inputs["Base Color"]]
    node = add_node(tree, kind, COLOUR_NODE, -850, 380)
    for target in targets:
        tree.links.new(node.outputs["Color"], target)
    return node

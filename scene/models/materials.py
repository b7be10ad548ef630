"""A material for each part of a head, coloured by the mesh's colour attribute or by a texture."""

import bpy
import numpy as np
from bpy.types import Image, Material, Node, NodeTree, Object

from ...engine.appearance.colour import colour_model
from ...engine.models.morphable import MorphableModel
from ..base.arrays import corner_vertices
from ..base.colours import to_working_space
from ..base.keys import head_unit
from ..base.records import KEY, record, start_record
from .eyes import dress_eyes, is_dressed
from .mouth import finish_mouth

COLOURS = "Colour"
_COLOUR_NODE, _ROUGHNESS_NODE, _UV_NODE = "Likeness Colour", "Likeness Roughness", "Likeness UV"
_ROUGHNESS = {"skin": 0.5, "sockets": 0.4, "eyes": 0.08, "mouth": 0.35, "teeth": 0.25}
_SCATTER_MM = (2.4, 0.9, 0.5)  # red light travels furthest under the skin
_PORES_ACROSS_UV = 420.0


def add_materials(head: Object, model: MorphableModel) -> None:
    """Slots are in the order of PARTS. Each head has its own materials."""
    for part in model.part_names:
        head.data.materials.append(_material(model, part, head_unit(head)))
    head.data.polygons.foreach_set("material_index", model.parts.astype(np.int32))
    write_colour(head, model, np.zeros(colour_model(model).count))


def read_colour(head: Object, model: MorphableModel) -> np.ndarray:
    """The colour model's coefficients."""
    stored, count = list(record(head, "head").get("colour", ())), colour_model(model).count
    return np.array((stored + [0.0] * count)[:count], float)


def write_colour(head: Object, model: MorphableModel, coefficients: np.ndarray) -> None:
    record(head, "head")["colour"] = coefficients.astype(float).tolist()
    colours = dress_eyes(head, model, _own_materials(head), colour_model(model).vertex_colours(coefficients))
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


def show_texture(head: Object, colour: Image, roughness: Image, uv_map: str) -> None:
    """In the materials that Likeness made. Whatever the artist has wired after the colour stays."""
    for part, material in _own_materials(head):
        if is_dressed(material):
            continue
        tree = material.node_tree
        coordinates = tree.nodes.get(_UV_NODE) or _node(tree, "ShaderNodeUVMap", _UV_NODE, -800, 200)
        coordinates.uv_map = uv_map
        nodes = [(_replace_colour_node(tree, "ShaderNodeTexImage"), colour)]
        if part == "skin" and (shader := _shader(tree)) and not shader.inputs["Roughness"].is_linked:
            node = _node(tree, "ShaderNodeTexImage", _ROUGHNESS_NODE, -550, 80)
            tree.links.new(node.outputs["Color"], shader.inputs["Roughness"])
        if _ROUGHNESS_NODE in tree.nodes:
            nodes.append((tree.nodes[_ROUGHNESS_NODE], roughness))
        for node, image in nodes:
            node.image, node.extension = image, "EXTEND"
            tree.links.new(coordinates.outputs["UV"], node.inputs["Vector"])
        tree.nodes.active = nodes[0][0]  # the one that the Solid view and Texture Paint use


def show_colours(head: Object) -> None:
    """The colour attribute again, in place of a texture."""
    for _, material in _own_materials(head):
        if is_dressed(material):
            continue
        tree = material.node_tree
        for node in filter(None, map(tree.nodes.get, (_ROUGHNESS_NODE, _UV_NODE))):
            tree.nodes.remove(node)
        _replace_colour_node(tree, "ShaderNodeVertexColor").layer_name = COLOURS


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
    shader = _shader(tree)
    shader.inputs["Roughness"].default_value = _ROUGHNESS.get(part, 0.3)
    shader.inputs["IOR"].default_value = 1.4
    finish_mouth(model, part, shader)
    _replace_colour_node(tree, "ShaderNodeVertexColor").layer_name = COLOURS
    if part == "skin":
        shader.subsurface_method = "BURLEY"  # a random walk would leak out through the open neck
        shader.inputs["Subsurface Weight"].default_value = 0.5
        shader.inputs["Subsurface Radius"].default_value = np.divide(_SCATTER_MM, _SCATTER_MM[0])
        shader.inputs["Subsurface Scale"].default_value = _SCATTER_MM[0] * unit
        if model.uvs is not None:
            _add_pores(tree, shader, unit)
    return material


def _add_pores(tree: NodeTree, shader: Node, unit: float) -> None:
    """They break up the highlight, which on a smooth mesh looks like plastic."""
    coordinates = _node(tree, "ShaderNodeTexCoord", "Pore Coordinates", -750, -220)
    noise, bump = (
        _node(tree, "ShaderNodeTexNoise", "Pores", -550, -220),
        _node(tree, "ShaderNodeBump", "Pore Depth", -300, -220),
    )
    noise.noise_dimensions = "2D"
    noise.inputs["Scale"].default_value, noise.inputs["Detail"].default_value = _PORES_ACROSS_UV, 1.0
    bump.inputs["Distance"].default_value = 0.07 * unit
    tree.links.new(coordinates.outputs["UV"], noise.inputs["Vector"])
    tree.links.new(noise.outputs[0], bump.inputs["Height"])
    tree.links.new(bump.outputs["Normal"], shader.inputs["Normal"])


def _replace_colour_node(tree: NodeTree, kind: str) -> Node:
    """A new node that feeds what the last one fed, or else a free Base Color."""
    targets, shader = [], _shader(tree)
    if old := tree.nodes.get(_COLOUR_NODE):
        targets = [link.to_socket for link in old.outputs["Color"].links]
        tree.nodes.remove(old)
    if not targets and shader and not shader.inputs["Base Color"].is_linked:
        targets = [shader.inputs["Base Color"]]
    node = _node(tree, kind, _COLOUR_NODE, -550, 380)
    for target in targets:
        tree.links.new(node.outputs["Color"], target)
    return node


def _shader(tree: NodeTree) -> Node:
    return next((node for node in tree.nodes if node.type == "BSDF_PRINCIPLED"), None)


def _node(tree: NodeTree, kind: str, name: str, x: float, y: float) -> Node:
    node = tree.nodes.new(kind)
    node.name, node.location = name, (x, y)
    return node

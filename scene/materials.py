"""A material for each part of a head, coloured by the mesh's colour attribute."""

import bpy
import numpy as np
from bpy.types import Material, Object

from ..engine.model.morphable import PARTS, MorphableModel

COLOURS = "Colour"
_CLAY = (0.55, 0.36, 0.28)
_ROUGHNESS = {"skin": 0.5, "sockets": 0.4, "eyes": 0.1, "mouth": 0.35, "teeth": 0.25}


def add_materials(head: Object, model: MorphableModel) -> None:
    """Slots are in the order of PARTS. Each head has its own materials."""
    colours = model.colours if model.colours is not None else np.tile(_CLAY, (len(model.mean), 1))
    write_colours(head, colours)
    for part in PARTS:
        shown = colours[model.part_mask(part)]
        head.data.materials.append(_material(part, np.median(shown, 0) if len(shown) else _CLAY))
    head.data.polygons.foreach_set("material_index", model.parts.astype(np.int32))


def write_colours(head: Object, colours: np.ndarray) -> None:
    """Linear RGB for each vertex."""
    attributes = head.data.color_attributes
    attribute = attributes.get(COLOURS) or attributes.new(COLOURS, "FLOAT_COLOR", "POINT")
    opaque = np.column_stack([colours, np.ones(len(colours))])
    attribute.data.foreach_set("color", opaque.astype(np.float32).ravel())
    attributes.active_color_name = attributes.default_color_name = COLOURS


def _material(part: str, solid_colour: np.ndarray | tuple[float, ...]) -> Material:
    material = bpy.data.materials.new(f"Likeness {part.title()}")
    material.diffuse_color = (*solid_colour, 1.0)
    material.roughness = _ROUGHNESS[part]
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    shader = next(node for node in tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.inputs["Roughness"].default_value = _ROUGHNESS[part]
    colour = tree.nodes.new("ShaderNodeVertexColor")
    colour.layer_name, colour.location = COLOURS, (-250, 250)
    tree.links.new(colour.outputs["Color"], shader.inputs["Base Color"])
    return material

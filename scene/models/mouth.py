"""How the parts of a modelled mouth reflect light."""

from typing import NamedTuple

from bpy.types import Node, NodeTree

from ...engine.models.morphable import MorphableModel
from ...engine.models.mouth import has_detailed_mouth
from .nodes import add_node


class _Finish(NamedTuple):
    roughness: float
    specular: float  # Blender's Specular IOR Level, where 0.5 is the material's own


# Real-time renderers reflect the whole sky in a mouth, which turns its darkness grey. So the deeper a part
# lies, the less it reflects.
_FINISHES = {
    "teeth": _Finish(0.18, 0.9),
    "gums": _Finish(0.25, 0.3),
    "tongue": _Finish(0.38, 0.1),
    "mouth": _Finish(0.5, 0.0),
}
_ENAMEL_SCATTER_MM = (1.2, 1.0, 0.7)
_RETURNED_LIGHT = (0.5, 0.46, 0.4, 1.0)
_CYCLES_NODES = ("Likeness Enamel Gain", "Likeness Enamel", "Likeness Enamel Sum", "Likeness Cycles Output")


def finish_mouth(model: MorphableModel, part: str, shader: Node, colour: Node, unit: float) -> None:
    """Set up the Principled shader of `part`, if it belongs to a mouth with gums and a tongue of its own."""
    if part in _FINISHES and has_detailed_mouth(model):
        shader.inputs["Roughness"].default_value = _FINISHES[part].roughness
        shader.inputs["Specular IOR Level"].default_value = _FINISHES[part].specular
        if part == "teeth":
            _add_enamel(shader, colour, unit)


def remove_enamel(tree: NodeTree) -> None:
    """Take out the nodes that only Cycles uses, which exporters would misread."""
    for node in filter(None, map(tree.nodes.get, _CYCLES_NODES)):
        tree.nodes.remove(node)


def _add_enamel(shader: Node, colour: Node, unit: float) -> None:
    """Brighten the teeth in Cycles, by a second output that adds scattered light to the shader's.

    Their colours hold the lips' shadow for real-time renderers, and Cycles would cast it a second time.
    """
    tree = shader.id_data
    kinds = ("MixRGB", "SubsurfaceScattering", "AddShader", "OutputMaterial")
    gain, enamel, both, output = (
        add_node(tree, f"ShaderNode{kind}", name, -250 + 250 * column, -250)
        for column, (kind, name) in enumerate(zip(kinds, _CYCLES_NODES, strict=True))
    )
    gain.blend_type, enamel.falloff, output.target = "MULTIPLY", "BURLEY", "CYCLES"
    gain.inputs[0].default_value, gain.inputs[2].default_value = 1.0, _RETURNED_LIGHT
    enamel.inputs["Radius"].default_value, enamel.inputs["Scale"].default_value = _ENAMEL_SCATTER_MM, unit
    tree.links.new(colour.outputs["Color"], gain.inputs[1])
    tree.links.new(gain.outputs[0], enamel.inputs["Color"])
    tree.links.new(shader.outputs[0], both.inputs[0])
    tree.links.new(enamel.outputs[0], both.inputs[1])
    tree.links.new(both.outputs[0], output.inputs["Surface"])

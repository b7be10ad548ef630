"""The hair's material. It reads colour and greying from properties of the object."""

from typing import Any

import bpy
from bpy.types import Material

from ...engine.hair.shades import GREY, STRAND_VARIATION
from .graph import Graph
from .records import AGED, GREYING, ROOT_COLOUR, SHADE, TIP_COLOUR

_FIBRE_SHARE, _OPAQUE_GAIN = 0.42, 1.5
# The sheen is white and washes dark hair out, but light that bounces in fair hair deepens its colour.
_SATURATION, _LESS_WHEN_FAIR = 1.3, -0.7


def new_material(name: str) -> Material:
    """With an empty node tree."""
    material = bpy.data.materials.new(name)
    if material.node_tree is None:  # from Blender 5.0 every material has nodes
        material.use_nodes = True
    material.node_tree.nodes.clear()
    return material


def hair_material(name: str) -> Material:
    material = new_material(name)
    material.roughness = 0.7  # for the Solid view
    graph = Graph(material.node_tree)
    colour = _strand_colour(graph)
    saturation = graph.math(
        "MULTIPLY_ADD", graph("ShaderNodeRGBToBW", {0: colour}), _LESS_WHEN_FAIR, _SATURATION
    )
    colour = graph("ShaderNodeHueSaturation", {"Saturation": saturation, "Color": colour})
    inputs = {
        "Color": colour,
        "Roughness": 0.17,
        "Radial Roughness": 0.45,
        "Random Roughness": 0.2,
        "IOR": 1.55,
    }
    fibre = graph("ShaderNodeBsdfHairPrincipled", inputs, model="CHIANG", parametrization="COLOR")
    # A strand here stands for several hairs, and so lets less light through than one. Without this
    # opaque share, locks lose their shadows and the colour turns pale.
    inputs = {"Base Color": graph.scaled(colour, _OPAQUE_GAIN), "Roughness": 0.35, "Specular IOR Level": 0.03}
    opaque = graph("ShaderNodeBsdfPrincipled", inputs)
    both = graph("ShaderNodeMixShader", {0: _FIBRE_SHARE, 1: opaque, 2: fibre})
    graph.node("ShaderNodeOutputMaterial", {"Surface": both}, target="CYCLES")
    # EEVEE cannot scatter light from strand to strand, and draws the hair shader flat.
    inputs = {"Base Color": colour, "Roughness": 0.45, "Specular IOR Level": 0.15}
    graph.node(
        "ShaderNodeOutputMaterial", {"Surface": graph("ShaderNodeBsdfPrincipled", inputs)}, target="EEVEE"
    )
    return material


def _strand_colour(graph: Graph) -> Any:
    def read(name: str, output: str, owner: str = "OBJECT") -> Any:
        return graph.node("ShaderNodeAttribute", attribute_type=owner, attribute_name=name).outputs[output]

    def mix(share: Any, first: Any, second: Any) -> Any:
        return graph.vector("ADD", first, graph.scaled(graph.vector("SUBTRACT", second, first), share))

    strand = graph.node("ShaderNodeHairInfo").outputs
    colour = mix(strand["Intercept"], read(ROOT_COLOUR, "Color"), read(TIP_COLOUR, "Color"))
    other_chance = graph.math("FRACT", graph.times(strand["Random"], 61.0))
    own = graph.times(graph.math("SUBTRACT", other_chance, 0.5), STRAND_VARIATION)
    shade = graph.vector("ADD", read(SHADE, "Vector", "GEOMETRY"), (1, 1, 1))
    shade = graph.scaled(shade, graph.math("EXPONENT", own))
    grey = graph.math(
        "LESS_THAN", strand["Random"], graph.math("ADD", read(GREYING, "Fac"), read(AGED, "Fac"))
    )
    # Grey hair keeps the locks' light and dark, or it is a flat cap.
    greyed = graph.scaled(GREY, graph.math("MINIMUM", graph("ShaderNodeRGBToBW", {0: shade}), 1.3))
    return mix(grey, graph.vector("MULTIPLY", colour, shade), greyed)

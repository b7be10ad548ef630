"""The node group that makes strands of a hair object's guides."""

from typing import Any

import bpy
from bpy.types import NodeTree

from ...engine.hair.tufts import CURL_POWER, CURL_RADIUS, CURL_TIGHTENING, CURL_TURN_MM
from ..base.records import KEY
from .graph import Graph
from .groups import NODE_FILE, SHIPPED, Input, guides_as_grown, node_group, shipped_group
from .records import EDITION, FINE, LIFT, ROOT

BLENDER_GROUPS = ("Duplicate Hair Curves", "Clump Hair Curves", "Curl Hair Curves", "Frizz Hair Curves")
_TURNS_A_UNIT = 3.0  # that Curl Hair Curves makes at a frequency of 1
_TUFT_MM, _STUBBLE_MM = 4.0, 8.0  # radii
_STRAY_SHARE = 0.02


GROOM_INPUTS = {
    "Length": Input("Float", 1.0, (0.05, 2.0), "Cut the hair or let it grow, as a share of its length"),
    "Volume": Input("Float", 1.0, (0.1, 3.0), "How far the hair stands off the head"),
    "Curl": Input("Float", 0.0, (0.0, 1.0), "0 is straight, 0.3 wavy, 0.6 curly and 1 coiled"),
    "Density": Input("Float", 11.0, (1.0, 100.0), "How many strands a render has for each guide"),
    "Clump": Input("Float", 0.88, (0.0, 1.0), "How closely the strands of a tuft meet at their tips"),
    "Frizz": Input("Float", 0.3, (0.0, 1.0), "How far single strands stray"),
    "Thickness": Input("Float", 0.2, (0.01, 1.0), "Of a strand, in millimetres"),
    "Viewport": Input(
        "Float", 0.0, (0.0, 1.0), "The share of strands that the viewport shows beside the guides"
    ),
    "Millimetre": Input("Float", 0.001, None, "In the object's units"),
    "Material": Input("Material"),
}


def groom_group() -> NodeTree:
    return shipped_group("groom")


def build_groom_group() -> NodeTree:
    return node_group("groom", SHIPPED["groom"], GROOM_INPUTS, _groom)


def renew_groom_group(tree: NodeTree) -> None:
    """Bring a group of the first edition up to date in place, so that the artist's changes to it stay."""
    graph = Graph(tree)
    for link in [one for one in tree.links if one.from_node.type == "GROUP_INPUT"]:
        if link.from_socket.type == "GEOMETRY":
            source, target = link.from_socket, link.to_socket
            graph.feed(target, guides_as_grown(graph, source))
    tree[KEY]["edition"] = EDITION


def _groom(graph: Graph, given: Any) -> Any:
    with bpy.data.libraries.load(str(NODE_FILE)) as (_, loaded):
        loaded.node_groups = list(BLENDER_GROUPS)
    for group in loaded.node_groups:
        group.use_fake_user = False
    duplicate, clump, curl, frizz = loaded.node_groups
    mm = given["Millimetre"]
    hair = graph.store(guides_as_grown(graph, given["Geometry"]), ROOT, graph.root_position(), "FLOAT_VECTOR")
    hair = _curled(graph, given, _cut(graph, given, hair), clump, curl)

    tuft = graph.math("SUBTRACT", 1.0, graph.attribute(FINE).outputs[0])
    in_view = graph("GeometryNodeIsViewport")
    shown = graph.choose("FLOAT", in_view, given["Viewport"], 1.0)
    wanted = given["Density"]
    spreading = graph.per_curve(graph.times(_lift(graph), 0.07))  # far out, a tuft has more room to fill
    # Stubble covers no gap between its tufts, so they must overlap.
    width = graph.math("MULTIPLY_ADD", _longer_than(graph, mm, 20.0), _TUFT_MM - _STUBBLE_MM, _STUBBLE_MM)
    inputs = {
        "Geometry": hair,
        "Amount": graph.math("MAXIMUM", graph.math("ROUND", graph.times(wanted, shown, tuft, tuft)), 1.0),
        "Radius": graph.times(tuft, graph.math("MULTIPLY_ADD", mm, width, spreading)),
        "Tip Roundness": 0.3,
    }
    tufts = graph.node(duplicate, inputs).outputs
    clumping = graph.times(given["Clump"], _longer_than(graph, mm, 50.0))
    inputs = {"Geometry": tufts[0], "Guide Index": tufts[1], "Factor": clumping, "Shape": 0.4}
    strands = _frizzed(graph, given, graph(clump, inputs), frizz)
    hair = graph.choose(
        "GEOMETRY", graph.math("GREATER_THAN", graph.times(shown, wanted), 1.0), strands, hair
    )

    # Fewer strands are drawn wider, so that the viewport shows as full a head of hair as the render.
    widening = graph.math("POWER", graph.math("MAXIMUM", shown, graph.math("DIVIDE", 1.0, wanted)), -0.8)
    index = graph.node("GeometryNodeSplineParameter").outputs["Index"]
    along = graph.math(
        "DIVIDE", graph.math("ADD", index, 1.0), graph.node("GeometryNodeSplineLength").outputs[1]
    )
    taper = graph.math("MULTIPLY_ADD", graph.math("POWER", along, 4.0), -0.4, 0.5)
    radius = graph.times(graph.times(mm, given["Thickness"], widening), graph.math("POWER", tuft, 0.5), taper)
    hair = graph("GeometryNodeSetCurveRadius", {0: hair, "Radius": radius})
    return graph("GeometryNodeSetMaterial", {0: hair, "Material": given["Material"]})


def _lift(graph: Graph) -> Any:
    """How far each point stands off the head."""
    return graph.vector("LENGTH", graph.attribute(LIFT, "FLOAT_VECTOR").outputs[0])


def _longer_than(graph: Graph, unit: Any, count: float) -> Any:
    """From 0 to 1, which a strand of `count` units reaches. Short hair can neither clump nor wave."""
    share = graph.math("DIVIDE", graph("GeometryNodeSplineLength"), graph.times(unit, count))
    return graph.math("MINIMUM", share, 1.0)


def _cut(graph: Graph, given: Any, hair: Any) -> Any:
    """Volume and length."""
    lift = graph.attribute(LIFT, "FLOAT_VECTOR").outputs[0]
    lifted = graph.moved(hair, graph.scaled(lift, graph.math("SUBTRACT", given["Volume"], 1.0)))
    hair = graph.choose("GEOMETRY", graph.math("COMPARE", given["Volume"], 1.0, 0.0), hair, lifted)
    shorter = graph("GeometryNodeTrimCurve", {0: hair, 3: given["Length"]})
    # Grown hair goes on as its tip points, and droops the more the longer it is.
    length = graph("GeometryNodeSplineLength")
    tip = graph("GeometryNodePointsOfCurve", {"Sort Index": -1})
    heading = graph.at_point(graph("GeometryNodeInputTangent"), tip)
    droop = graph.scaled((0, 0, -1), graph.math("DIVIDE", length, graph.times(given["Millimetre"], 150.0)))
    heading = graph.per_curve(graph.vector("NORMALIZE", graph.vector("ADD", heading, droop)), "FLOAT_VECTOR")
    along = graph.math("POWER", graph.node("GeometryNodeSplineParameter").outputs["Factor"], 5.0)
    longer = graph.moved(
        hair, graph.scaled(heading, graph.times(graph.math("SUBTRACT", given["Length"], 1.0), length, along))
    )
    hair = graph.choose("GEOMETRY", graph.math("GREATER_THAN", given["Length"], 1.0), longer, hair)
    return graph.choose("GEOMETRY", graph.math("LESS_THAN", given["Length"], 1.0), shorter, hair)


def _curled(graph: Graph, given: Any, hair: Any, clump: NodeTree, curl: NodeTree) -> Any:
    """One slider runs from long, shallow waves to tight coils. Guides gather into ringlets."""
    mm = given["Millimetre"]
    tightness = graph.times(graph.math("POWER", given["Curl"], CURL_POWER), -CURL_TIGHTENING)
    turn = graph.times(graph.math("EXPONENT", tightness), mm, CURL_TURN_MM)
    gathering = graph.math("MINIMUM", graph.times(given["Curl"], given["Curl"], 1.3), 0.35)
    inputs = {
        "Geometry": hair,
        "Existing Guide Map": False,
        "Guide Distance": graph.math("MINIMUM", graph.times(turn, 0.5), graph.times(mm, 12.0)),
        "Factor": graph.times(gathering, _longer_than(graph, mm, 30.0)),
        "Shape": 0.25,
    }
    ringlets = graph.node(clump, inputs).outputs
    length = graph.node("GeometryNodeSplineLength").outputs
    segment = graph.math("DIVIDE", length[0], graph.math("SUBTRACT", length[1], 1.0))
    points_a_turn = graph.choose("FLOAT", graph("GeometryNodeIsViewport"), 3.5, 5.0)
    cuts = graph.math("FLOOR", graph.math("DIVIDE", graph.times(segment, points_a_turn), turn))
    pace = graph.math(
        "MULTIPLY_ADD", graph("FunctionNodeRandomValue", {"ID": ringlets[1]}, data_type="FLOAT"), 0.6, 0.7
    )
    # Hair that is drawn tight over the scalp has no room to curl.
    radius = graph.times(turn, given["Curl"], CURL_RADIUS)
    room = graph.math("MULTIPLY_ADD", graph.math("DIVIDE", _lift(graph), radius), 0.4, 0.3)
    # At its full factor the node also winds each ringlet into a rope, so waves take part of a wider curl.
    share = graph.math("MINIMUM", graph.math("MULTIPLY_ADD", given["Curl"], 1.35, 0.1), 0.9)
    inputs = {
        "Geometry": graph("GeometryNodeSubdivideCurve", {0: ringlets[0], "Cuts": cuts}),
        "Guide Index": ringlets[1],
        "Subdivision": 0,
        "Curl Start": 0.25,
        "Factor": graph.times(share, graph.math("MINIMUM", room, 1.0), _longer_than(graph, turn, 1.2)),
        "Radius": graph.math("DIVIDE", radius, share),
        "Frequency": graph.math("DIVIDE", pace, graph.times(turn, _TURNS_A_UNIT)),
        "Random Offset": 0.03,
    }
    return graph.choose("GEOMETRY", graph.math("GREATER_THAN", given["Curl"], 0.1), graph(curl, inputs), hair)


def _frizzed(graph: Graph, given: Any, hair: Any, frizz: NodeTree) -> Any:
    """All strands stray a little, and a few fly away."""
    chance = graph.per_curve(graph("FunctionNodeRandomValue", {"Seed": 7}, data_type="FLOAT"))
    stray = graph.math(
        "MAXIMUM", graph.math("SUBTRACT", 1.0, graph.math("DIVIDE", chance, _STRAY_SHARE)), 0.0
    )
    length = graph.node("GeometryNodeSplineLength").outputs
    step = graph.math(
        "MINIMUM", graph.math("DIVIDE", length[0], length[1]), graph.times(given["Millimetre"], 10.0)
    )
    distance = graph.times(step, given["Frizz"], graph.math("MULTIPLY_ADD", stray, 2.0, 0.1))
    return graph(frizz, {"Geometry": hair, "Distance": distance, "Shape": 0.2})

"""Geometry node groups that a file holds once, and the two small ones that the hair's modifiers share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import bpy
from bpy.types import NodeTree

from ..base.records import KEY, is_local, start_record
from .graph import Graph
from .records import APPLIED, EDITION, SEAT, group_kind

NODE_FILE = Path(__file__).parents[2] / "assets" / "hair_nodes.blend"  # written by tools/hair_nodes.py
SHIPPED = {"groom": "Likeness Hair", "follow": "Likeness Follow Head"}
_SLID_SHARE = 1e-3  # of its distance from the origin, by which a root may miss its seat
_FEW_SEATED = 0.05


class Input(NamedTuple):
    kind: str
    default: Any = None
    limits: tuple[float, float] | None = None
    description: str = ""


def node_group(
    kind: str,
    name: str,
    inputs: dict[str, Input],
    build: Callable[[Graph, Any], Any],
    result: str = "Geometry",
) -> NodeTree:
    """Return the group of this kind that the file has, or else a new one."""
    if tree := _present(kind):
        return tree
    tree = bpy.data.node_groups.new(name, "GeometryNodeTree")
    tree.is_modifier = kind in ("groom", "follow", "wear")
    tree.interface.new_socket(result, in_out="OUTPUT", socket_type=f"NodeSocket{result}")
    sockets = {"Geometry": Input("Geometry"), **inputs}
    for label, (socket_type, default, limits, description) in sockets.items():
        socket = tree.interface.new_socket(
            label, description=description, socket_type=f"NodeSocket{socket_type}"
        )
        if default is not None:
            socket.default_value = default
        if limits:
            socket.min_value, socket.max_value = limits
    graph = Graph(tree)
    graph.node("NodeGroupOutput", {0: build(graph, graph.node("NodeGroupInput").outputs)})
    start_record(tree, kind, edition=EDITION)
    return tree


def shipped_group(kind: str) -> NodeTree:
    """Return the group "groom" or "follow". Building them takes ten times as long as appending them."""
    if _present(kind) is None:
        with bpy.data.libraries.load(str(NODE_FILE)) as (_, loaded):
            loaded.node_groups = [name for one, name in SHIPPED.items() if _present(one) is None]
        for group in loaded.node_groups:
            group.use_fake_user = False
    return _present(kind)


def _present(kind: str) -> NodeTree:
    trees = (tree for tree in bpy.data.node_groups if is_local(tree) and group_kind(tree) == kind)
    return next((tree for tree in trees if tree[KEY].get("edition") == EDITION), None)


def affine_fit(graph: Graph, geometry: Any, source: Any, target: Any, weight: Any) -> Any:
    """Return the matrix that best takes the field `source` to `target`, over the points with any weight."""
    inputs = {"Source": Input("Vector"), "Target": Input("Vector"), "Weight": Input("Float")}
    group = node_group("affine fit", "Likeness Affine Fit", inputs, _affine_fit, "Matrix")
    return graph(group, dict(enumerate((geometry, source, target, weight))))


def _affine_fit(graph: Graph, given: Any) -> Any:
    """Solve the normal equations. In a direction that the points do not span, it only scales."""
    weight = given["Weight"]

    def mean(vector: Any) -> Any:
        inputs = {0: given["Geometry"], "Selection": weight, "Attribute": graph.scaled(vector, weight)}
        return graph("GeometryNodeAttributeStatistic", inputs, data_type="FLOAT_VECTOR")

    total = mean((1, 1, 1))
    centres = [graph.vector("DIVIDE", mean(given[name]), total) for name in ("Source", "Target")]
    source, target = map(graph.vector, ["SUBTRACT"] * 2, (given["Source"], given["Target"]), centres)
    coordinates = graph.node("ShaderNodeSeparateXYZ", {0: source}).outputs
    reach = graph.vector("LENGTH", source)

    def moments(points: Any, centre: Any) -> Any:
        spread = graph.vector("LENGTH", points)
        ridge = graph.vector("MULTIPLY_ADD", mean(graph.times(spread, reach)), (1e-5,) * 3, (1e-10,) * 3)
        axes = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
        columns = [
            graph.vector("MULTIPLY_ADD", ridge, axis, mean(graph.scaled(points, along)))
            for axis, along in zip(axes, coordinates, strict=True)
        ]
        return graph.matrix(*columns, centre)

    return graph.between(moments(source, centres[0]), moments(target, centres[1]))


def guides_as_grown(graph: Graph, guides: Any) -> Any:
    """Return the guides without any transform that was applied to them, which their attribute APPLIED gets.

    Applying moves the points, but not the attribute that says where each root was seated.
    """
    return graph(node_group("as grown", "Likeness Guides as Grown", {}, _as_grown), {0: guides})


def _as_grown(graph: Graph, given: Any) -> Any:
    guides, position = given["Geometry"], graph("GeometryNodeInputPosition")
    seat = graph.attribute(SEAT, "FLOAT_VECTOR").outputs[0]
    size = graph.vector("LENGTH", seat)  # 0 for a strand that the artist added
    is_root = graph("GeometryNodeCurveEndpointSelection", {"End Size": 0})
    grown = graph.times(is_root, graph.math("GREATER_THAN", size, 0.0))

    def mean(value: Any) -> Any:
        return graph("GeometryNodeAttributeStatistic", {0: guides, "Selection": grown, "Attribute": value})

    applied = affine_fit(graph, guides, seat, position, grown)
    for _ in range(2):  # again without the roots that the artist slid
        miss = graph.vector("DISTANCE", graph.transformed(seat, applied), position)
        close = graph.math("SUBTRACT", 1.0, graph.math("GREATER_THAN", miss, graph.times(mean(miss), 2.0)))
        applied = affine_fit(graph, guides, seat, position, graph.times(grown, close))
    back = graph.transformed(position, graph("FunctionNodeInvertMatrix", {0: applied}))
    restored = graph("GeometryNodeSetPosition", {"Geometry": guides, "Position": back})
    slid = graph.math(
        "GREATER_THAN", graph.vector("DISTANCE", seat, position), graph.times(size, _SLID_SHARE)
    )
    is_applied = graph.math("GREATER_THAN", mean(slid), 1 - _FEW_SEATED)
    return graph.choose("GEOMETRY", is_applied, graph.store(restored, APPLIED, applied, "FLOAT4X4"), guides)

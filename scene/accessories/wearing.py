"""The node group that carries an accessory with its head's keys and bones, and needs no add-on."""

from typing import Any

from bpy.types import NodeTree

from ..hair.following import LAST, HeadSurface
from ..hair.graph import Graph
from ..hair.groups import Input, node_group
from ..hair.records import CORNER_PLACES, CORNERS, SEAT, WEIGHTS

CARRIERS = ("Left", "Right", "Front")  # the tops of the ears, and the root of the nose
ON_MODEL = "likeness_on_model"  # of the head's vertices: mm on the average head, by which the nodes know them
_INPUTS = {
    "Head": Input("Object"),
    **{name: Input("Int", 0, None, "A vertex of the head") for name in (*CARRIERS, LAST)},
    **{f"{name} {where}": Input("Vector") for where in ("at Rest", "in Basis") for name in CARRIERS},
    **{f"{name} Place": Input("Vector") for name in (*CARRIERS, LAST)},
}


def wear_group() -> NodeTree:
    return node_group("wear", "Likeness Wear", _INPUTS, _wear)


def _wear(graph: Graph, given: Any) -> Any:
    """Carry all points with the ears and the nose. Those that are bound to the skin then follow that too."""
    head, position = HeadSurface(graph, given, CARRIERS, ON_MODEL), graph("GeometryNodeInputPosition")

    def vertex(number: Any, place: Any) -> Any:
        return graph.choose(
            "VECTOR", head.is_known, head.vertex(number, place), head.at(head.mesh, number, position)
        )

    now = [vertex(given[name], given[f"{name} Place"]) for name in CARRIERS]
    carry = graph.between(
        _frame(graph, *(given[f"{name} at Rest"] for name in CARRIERS)), _frame(graph, *now)
    )

    corners, weights = (
        graph.node("ShaderNodeSeparateXYZ", {0: graph.attribute(name, "FLOAT_VECTOR").outputs[0]}).outputs
        for name in (CORNERS, WEIGHTS)
    )
    skin: Any = (0, 0, 0)
    for corner, weight, name in zip(corners, weights, CORNER_PLACES, strict=True):
        place = graph.attribute(name, "FLOAT_VECTOR").outputs[0]
        skin = graph.vector("ADD", skin, graph.scaled(vertex(corner, place), weight))
    seat = graph.transformed(graph.attribute(SEAT, "FLOAT_VECTOR").outputs[0], carry)
    is_bound = graph.math(
        "GREATER_THAN", graph.math("ADD", graph.math("ADD", *weights[:2]), weights[2]), 0.999
    )
    shift = graph.choose("VECTOR", is_bound, graph.vector("SUBTRACT", skin, seat), (0, 0, 0))

    placed = graph.transformed(graph.transformed(position, _placement(graph, given, head)), carry)
    moved = graph(
        "GeometryNodeSetPosition", {"Geometry": given["Geometry"], "Position": placed, "Offset": shift}
    )
    has_head = graph.math("GREATER_THAN", graph.vector("DISTANCE", *now[:2]), 0.0)
    return graph.choose("GEOMETRY", has_head, moved, given["Geometry"])


def _placement(graph: Graph, given: Any, head: HeadSurface) -> Any:
    """Return the matrix by which the artist has moved the object on the head.

    Applying the head's transform moves the object against its parent too. That part shows in the head's
    basis, and is taken out.
    """
    to_object = graph.node("GeometryNodeObjectInfo", {0: given["Head"]}, transform_space="RELATIVE").outputs[
        0
    ]
    basis, exists = graph.attribute("rest_position", "FLOAT_VECTOR").outputs
    is_usable = graph.times(
        head.keeps_numbers,
        graph("GeometryNodeSampleIndex", {0: head.mesh, "Value": exists}, data_type="BOOLEAN"),
    )
    made = [given[f"{name} in Basis"] for name in CARRIERS]
    present = [
        graph.choose("VECTOR", is_usable, head.at(head.mesh, given[name], basis), one)
        for name, one in zip(CARRIERS, made, strict=True)
    ]
    applied = graph.between(_frame(graph, *made), _frame(graph, *present))
    return graph(
        "FunctionNodeInvertMatrix", {0: graph("FunctionNodeMatrixMultiply", {0: to_object, 1: applied})}
    )


def _frame(graph: Graph, left: Any, right: Any, front: Any) -> Any:
    """Return a matrix through the three points, whose third axis grows with the head."""
    across, ahead = graph.vector("SUBTRACT", left, right), graph.vector("SUBTRACT", front, right)
    normal = graph.vector("CROSS_PRODUCT", across, ahead)
    up = graph.scaled(normal, graph.math("INVERSE_SQRT", graph.vector("LENGTH", normal)))
    return graph.matrix(across, ahead, up, right)

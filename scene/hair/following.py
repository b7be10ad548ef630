"""The node group that carries hair with its head, whatever the head's modifiers do to the mesh."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bpy.types import Mesh, NodeTree

from .graph import Graph
from .groups import SHIPPED, Input, affine_fit, guides_as_grown, node_group, shipped_group
from .records import APPLIED, CORNER_PLACES, CORNERS, PLACE, ROOT, SEAT, WEIGHTS

ANCHORS = ("Left", "Right", "Front", "Back", "Top")  # vertices of the skull that no expression moves
LAST = "Last"  # the highest vertex under any root: if it keeps its number, those before it do
_INPUTS = {
    "Head": Input("Object"),
    "UV Map": Input("String", "UVMap"),
    **{name: Input("Int", 0, None, "A vertex of the skull") for name in ANCHORS},
    **{f"{name} at Rest": Input("Vector") for name in ANCHORS},
    LAST: Input("Int", 0, None, "The last vertex under any root"),
    **{f"{name} Place": Input("Vector") for name in (*ANCHORS, LAST)},
}
_SAME_MM = 0.05
_REACH_MM = 25.0  # a vertex this far from a hidden root still has half a say in where that is
_TUFT_SHARE = 0.1  # of the skull's width: a strand's root is nearer than this to its guide's
_FACE_WEIGHT = 0.01  # of the lower half of the head, which expressions and the neck move
_POINTS = {"data_type": "FLOAT_VECTOR", "domain": "POINT"}


def follow_group() -> NodeTree:
    return shipped_group("follow")


def build_follow_group() -> NodeTree:
    return node_group("follow", SHIPPED["follow"], _INPUTS, _follow)


def write_places(mesh: Mesh, places: np.ndarray, name: str = PLACE) -> None:
    """Note on the mesh where each vertex is at rest, as (vertices, 3) in mm.

    Modifiers carry an attribute along, so by it the nodes know a vertex whose number has changed.
    """
    attribute = mesh.attributes.get(name) or mesh.attributes.new(name, "FLOAT_VECTOR", "POINT")
    attribute.data.foreach_set("vector", places.astype(np.float32).ravel())


class HeadSurface:
    """The evaluated head in the modified object's space, and points on it."""

    def __init__(
        self, graph: Graph, given: Any, anchors: Sequence[str] = ANCHORS, places: str = PLACE
    ) -> None:
        self.graph = graph
        info = graph.node("GeometryNodeObjectInfo", {0: given["Head"]}, transform_space="RELATIVE")
        self.mesh, self.position = info.outputs["Geometry"], graph("GeometryNodeInputPosition")
        self.place, exists = graph.attribute(places, "FLOAT_VECTOR").outputs
        self.is_known = graph("GeometryNodeSampleIndex", {0: self.mesh, "Value": exists}, data_type="BOOLEAN")
        misses = [
            graph.vector("DISTANCE", self.at(self.mesh, given[name], self.place), given[f"{name} Place"])
            for name in (*anchors, LAST)
        ]
        self.keeps_numbers = graph.times(*(graph.math("LESS_THAN", miss, _SAME_MM) for miss in misses))
        self._distinct = self._without_copies()
        height = graph.node("ShaderNodeSeparateXYZ", {0: self.place}).outputs["Y"]
        weight = graph.math("ADD", graph.math("GREATER_THAN", height, 0.0), _FACE_WEIGHT)
        weight = graph.times(weight, graph("GeometryNodeInputMeshFaceArea"))
        self._from_rest = affine_fit(graph, self._distinct, self.place, self.position, weight)
        self._own = graph.vector("SUBTRACT", self.position, graph.transformed(self.place, self._from_rest))
        self._at_rest = graph("GeometryNodeSetPosition", {"Geometry": self._distinct, "Position": self.place})

    def vertex(self, number: Any, place: Any) -> Any:
        """Return where the vertex is now. Once vertices are renumbered, it is searched for by its `place`."""
        graph = self.graph
        nearest = graph("GeometryNodeSampleNearest", {0: self._at_rest, "Sample Position": place})
        gap = graph.vector("DISTANCE", self.at(self._distinct, nearest, self.place), place)
        far = graph.math("POWER", graph.math("DIVIDE", gap, _REACH_MM), 4.0)
        say = graph.math("DIVIDE", 1.0, graph.math("ADD", far, 1.0))
        own = graph.scaled(self.at(self._distinct, nearest, self._own), say)
        found = graph.vector("ADD", graph.transformed(place, self._from_rest), own)
        return graph.choose("VECTOR", self.keeps_numbers, self.at(self.mesh, number, self.position), found)

    def at(self, mesh: Any, vertex: Any, field: Any) -> Any:
        return self.graph("GeometryNodeSampleIndex", {0: mesh, "Value": field, "Index": vertex}, **_POINTS)

    def _without_copies(self) -> Any:
        """Return the mesh without what Mirror or Array added: vertices with an earlier one's place."""
        graph = self.graph
        other = graph("GeometryNodeIndexOfNearest", {"Position": self.place})
        same = graph.vector("DISTANCE", graph.at_point(self.place, other), self.place)
        later = graph.math("LESS_THAN", other, graph("GeometryNodeInputIndex"))
        hashed = graph.times(graph("ShaderNodeTexWhiteNoise", {"Vector": self.place}), 2.0**24)
        earlier = graph.node("GeometryNodeAccumulateField", {0: 1.0, 1: hashed}).outputs["Trailing"]
        copies = graph.times(graph.math("ADD", later, earlier), graph.math("LESS_THAN", same, 1e-4))
        return graph("GeometryNodeDeleteGeometry", {0: self.mesh, "Selection": copies})


def _follow(graph: Graph, given: Any) -> Any:
    """An affine map takes the skull at rest to the skull as it is, and each root then goes to its skin.

    Blender's Deform Curves on Surface turns each strand with the skin under its root, so a raised brow or a
    wider forehead would swing long hair by centimetres.
    """
    head, position = HeadSurface(graph, given), graph("GeometryNodeInputPosition")
    now = [head.vertex(given[name], given[f"{name} Place"]) for name in ANCHORS]
    carry = graph.between(_frame(graph, *(given[f"{name} at Rest"] for name in ANCHORS)), _frame(graph, *now))

    stored, is_stored = graph.attribute(ROOT, "FLOAT_VECTOR").outputs
    # If the first modifier is off or was applied, the roots are far from where it noted them, or unnoted.
    inputs = {0: given["Geometry"], "Attribute": graph.vector("DISTANCE", stored, graph.root_position())}
    off_root = graph("GeometryNodeAttributeStatistic", inputs, domain="CURVE")
    size = graph.vector("DISTANCE", given["Left at Rest"], given["Right at Rest"])
    groomed = graph.math("LESS_THAN", off_root, graph.times(size, _TUFT_SHARE))
    hair = graph.choose("GEOMETRY", groomed, given["Geometry"], guides_as_grown(graph, given["Geometry"]))
    root = graph.choose("VECTOR", is_stored, stored, graph.root_position())
    carried_root = graph.transformed(root, carry)
    shift = graph.vector("SUBTRACT", _skin(graph, given, hair, head, root, carried_root), carried_root)
    # If the head was unwrapped again, added roots point anywhere; they then follow the skull alone.
    near = graph.math(
        "LESS_THAN", graph.vector("LENGTH", shift), graph.times(graph.vector("DISTANCE", *now[:2]), 0.5)
    )
    shift = graph.per_curve(graph.scaled(shift, near), "FLOAT_VECTOR")
    inputs = {"Geometry": hair, "Position": graph.transformed(position, carry), "Offset": shift}
    moved = graph("GeometryNodeSetPosition", inputs)

    applied, is_applied = graph.attribute(APPLIED, "FLOAT4X4").outputs
    inputs = {"Geometry": hair, "Selection": is_applied, "Position": graph.transformed(position, applied)}
    hair = graph.choose("GEOMETRY", head.is_known, moved, graph("GeometryNodeSetPosition", inputs))
    scales = graph.node("FunctionNodeSeparateTransform", {0: applied}).outputs["Scale"]
    radius = graph.times(graph("GeometryNodeInputRadius"), graph.vector("LENGTH", scales), 3**-0.5)
    return graph("GeometryNodeSetCurveRadius", {0: hair, "Selection": is_applied, "Radius": radius})


def _skin(graph: Graph, given: Any, hair: Any, head: HeadSurface, root: Any, otherwise: Any) -> Any:
    """Where the skin under each root is now, or `otherwise` if there is none.

    A root that is where it was made knows its three vertices. Looking up UVs takes many times as long, and
    is done only once the artist has added or slid a strand.
    """
    corners, weights = (
        graph.node("ShaderNodeSeparateXYZ", {0: graph.attribute(name, "FLOAT_VECTOR").outputs[0]}).outputs
        for name in (CORNERS, WEIGHTS)
    )
    known: Any = (0, 0, 0)
    for corner, weight, name in zip(corners, weights, CORNER_PLACES, strict=True):
        vertex = head.vertex(corner, graph.attribute(name, "FLOAT_VECTOR").outputs[0])
        known = graph.vector("ADD", known, graph.scaled(vertex, weight))
    uvs = graph("GeometryNodeInputNamedAttribute", {"Name": given["UV Map"]}, data_type="FLOAT_VECTOR")
    own_uvs = graph.attribute("surface_uv_coordinate", "FLOAT_VECTOR").outputs[0]
    inputs = dict(enumerate((head.mesh, head.position, uvs, own_uvs)))
    found, is_found = graph.node("GeometryNodeSampleUVSurface", inputs, data_type="FLOAT_VECTOR").outputs
    looked_up = graph.choose("VECTOR", is_found, found, otherwise)
    slid = graph.vector("DISTANCE", root, graph.attribute(SEAT, "FLOAT_VECTOR").outputs[0])
    size = graph.vector("DISTANCE", given["Left at Rest"], given["Right at Rest"])
    moved = graph.math("GREATER_THAN", slid, graph.times(size, 1e-3))
    counted = {0: hair, "Attribute": moved}
    any_moved = graph.node("GeometryNodeAttributeStatistic", counted, domain="CURVE").outputs["Max"]
    return graph.choose("VECTOR", any_moved, graph.choose("VECTOR", moved, looked_up, known), known)


def _frame(graph: Graph, left: Any, right: Any, front: Any, back: Any, top: Any) -> Any:
    """The matrix whose axes span the skull."""
    middle = graph.scaled(graph.vector("ADD", left, right), 0.5)
    spans = (graph.vector("SUBTRACT", *ends) for ends in ((left, right), (front, back), (top, middle)))
    return graph.matrix(*spans, middle)

"""Building node trees in code, the same way on every supported Blender."""

from typing import Any

import bpy
from bpy.types import Modifier, Node, NodeSocket, NodeTree

_ROW, _ROWS, _COLUMN = 230, 6, 220


class Graph:
    """Adds nodes to a tree. Wherever a value is taken, an output socket may stand for it."""

    def __init__(self, tree: NodeTree) -> None:
        self.tree = tree

    def node(self, kind: str | NodeTree, inputs: dict[Any, Any] | None = None, **settings: Any) -> Node:
        """A node of a type, or one that holds a group. `inputs` go by name or by place."""
        column, row = divmod(len(self.tree.nodes), _ROWS)
        if isinstance(kind, str):
            node = self.tree.nodes.new(kind)
        else:
            node = self.tree.nodes.new("GeometryNodeGroup")
            node.node_tree = kind
        node.location = column * _COLUMN, -row * _ROW
        for name, value in settings.items():
            setattr(node, name, value)
        for key, value in (inputs or {}).items():
            self.feed(node.inputs[key], value)
        return node

    def __call__(self, kind: str | NodeTree, inputs: dict[Any, Any] | None = None, **settings: Any) -> Any:
        """The first output of a new node."""
        return next(one for one in self.node(kind, inputs, **settings).outputs if one.enabled)

    def feed(self, target: NodeSocket, value: Any) -> None:
        if isinstance(value, NodeSocket):
            self.tree.links.new(value, target)
        else:
            target.default_value = value

    def math(self, operation: str, *operands: Any) -> Any:
        return self("ShaderNodeMath", dict(enumerate(operands)), operation=operation)

    def times(self, first: Any, *others: Any) -> Any:
        for other in others:
            first = self.math("MULTIPLY", first, other)
        return first

    def vector(self, operation: str, *operands: Any) -> Any:
        return self("ShaderNodeVectorMath", dict(enumerate(operands)), operation=operation)

    def scaled(self, vector: Any, factor: Any) -> Any:
        return self("ShaderNodeVectorMath", {0: vector, "Scale": factor}, operation="SCALE")

    def choose(self, kind: str, condition: Any, if_true: Any, if_false: Any) -> Any:
        """Only the branch that is chosen is computed."""
        return self("GeometryNodeSwitch", {0: condition, "True": if_true, "False": if_false}, input_type=kind)

    def attribute(self, name: str, kind: str = "FLOAT") -> Node:
        return self.node("GeometryNodeInputNamedAttribute", {"Name": name}, data_type=kind)

    def store(self, geometry: Any, name: str, value: Any, kind: str, domain: str = "CURVE") -> Any:
        inputs = {"Geometry": geometry, "Name": name, "Value": value}
        return self("GeometryNodeStoreNamedAttribute", inputs, data_type=kind, domain=domain)

    def per_curve(self, value: Any, kind: str = "FLOAT") -> Any:
        return self("GeometryNodeFieldOnDomain", {0: value}, domain="CURVE", data_type=kind)

    def moved(self, geometry: Any, offset: Any) -> Any:
        return self("GeometryNodeSetPosition", {"Geometry": geometry, "Offset": offset})

    def at_point(self, vector: Any, index: Any) -> Any:
        return self("GeometryNodeFieldAtIndex", {"Value": vector, "Index": index}, data_type="FLOAT_VECTOR")

    def root_position(self) -> Any:
        first = self("GeometryNodePointsOfCurve")
        return self.per_curve(self.at_point(self("GeometryNodeInputPosition"), first), "FLOAT_VECTOR")

    def matrix(self, *columns: Any) -> Any:
        """The affine matrix with these three axes and this origin."""
        parts = [self.node("ShaderNodeSeparateXYZ", {0: column}).outputs for column in columns]
        entries = {4 * column + row: parts[column][row] for column in range(4) for row in range(3)}
        return self("FunctionNodeCombineMatrix", dict(entries.items()))

    def between(self, first: Any, second: Any) -> Any:
        """The matrix that takes the frame `first` to the frame `second`."""
        return self(
            "FunctionNodeMatrixMultiply", {0: second, 1: self("FunctionNodeInvertMatrix", {0: first})}
        )

    def transformed(self, point: Any, matrix: Any) -> Any:
        return self("FunctionNodeTransformPoint", {0: point, 1: matrix})


def input_place(modifier: Modifier, name: str) -> tuple[Any, str]:
    """The owner and the path of a Geometry Nodes modifier's input, as `UILayout.prop` takes them."""
    identifier = modifier.node_group.interface.items_tree[name].identifier
    if hasattr(modifier, "properties"):  # Blender 5.2 and later
        return getattr(modifier.properties.inputs, identifier), "value"
    return modifier, f'["{identifier}"]'


def read_input(modifier: Modifier, name: str) -> Any:
    owner, path = input_place(modifier, name)
    return owner.path_resolve(path)


def write_input(modifier: Modifier, name: str, value: Any) -> None:
    owner, path = input_place(modifier, name)
    if isinstance(owner, bpy.types.Modifier):
        owner[path[2:-2]] = value
    else:
        setattr(owner, path, value)
    modifier.id_data.update_tag()

"""Shader nodes, and arithmetic on their sockets."""

from typing import Any

import numpy as np
from bpy.types import Node, NodeSocket, NodeTree

_ROW, _ROWS, _COLUMN = 160, 12, 180


def add_node(tree: NodeTree, kind: str, name: str, x: float, y: float) -> Node:
    node = tree.nodes.new(kind)
    node.name, node.location = name, (x, y)
    return node


def principled(tree: NodeTree) -> Node:
    """The tree's Principled shader, or None."""
    return next((node for node in tree.nodes if node.type == "BSDF_PRINCIPLED"), None)


class Socket:
    """A node's output. Sums and products with it add Vector Math nodes, in which a number counts thrice."""

    __array_ufunc__ = None  # so that an array on the left defers to the operators below

    def __init__(self, output: NodeSocket) -> None:
        self.output = output

    def __add__(self, other: Any) -> "Socket":
        return _vector_math("ADD", self, other)

    def __mul__(self, other: Any) -> "Socket":
        return _vector_math("MULTIPLY", self, other)

    def __sub__(self, other: Any) -> "Socket":
        return _vector_math("SUBTRACT", self, other)

    def __rsub__(self, other: Any) -> "Socket":
        return _vector_math("SUBTRACT", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def into(self, target: NodeSocket) -> None:
        target.id_data.links.new(self.output, target)


def dot(first: Any, second: Any) -> Socket:
    return _vector_math("DOT_PRODUCT", first, second)


def _vector_math(operation: str, *operands: Any) -> Socket:
    tree = next(operand for operand in operands if isinstance(operand, Socket)).output.id_data
    column, row = divmod(len(tree.nodes), _ROWS)
    node = add_node(tree, "ShaderNodeVectorMath", operation.title(), column * _COLUMN, -row * _ROW)
    node.operation = operation
    for operand, target in zip(operands, node.inputs, strict=False):
        if isinstance(operand, Socket):
            operand.into(target)
        else:
            target.default_value = np.broadcast_to(operand, 3).tolist()
    return Socket(node.outputs["Value" if operation == "DOT_PRODUCT" else "Vector"])

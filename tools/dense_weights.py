"""Rewrites MediaPipe's full-range face detector without the two operators that OpenCV cannot read."""

from collections.abc import Mapping
from typing import Any

import flatbuffers
import numpy as np


def densify(content: bytes, schema: Mapping[str, Any]) -> bytes:
    """Return the .tflite file with dense weights, ending before DEPTH_TO_SPACE. `schema` is TFLite's.

    That last operator only reorders the anchors, which `face_search` allows for.
    """
    model = schema["ModelT"].InitFromObj(schema["Model"].GetRootAs(content, 0))
    (graph,) = model.subgraphs
    codes = [max(code.builtinCode, code.deprecatedBuiltinCode) for code in model.operatorCodes]

    def taken_out(kind: str) -> list[Any]:
        code = getattr(schema["BuiltinOperator"], kind)
        found = [one for one in graph.operators if codes[one.opcodeIndex] == code]
        graph.operators = [one for one in graph.operators if one not in found]
        return found

    for operator in taken_out("DENSIFY"):
        sparse, dense = graph.tensors[operator.inputs[0]], graph.tensors[operator.outputs[0]]
        buffer = model.buffers[sparse.buffer]
        buffer.data = _expanded(buffer.data.view(np.float16), sparse.shape, sparse.sparsity).view(np.uint8)
        dense.buffer, sparse.buffer, sparse.sparsity = sparse.buffer, 0, None
    graph.outputs = [operator.inputs[0] for operator in taken_out("DEPTH_TO_SPACE")]
    taken_out("RESHAPE")
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    return bytes(builder.Output())


def _expanded(values: np.ndarray, shape: np.ndarray, sparsity: Any) -> np.ndarray:
    """Return the flat dense tensor. Each level of `sparsity` is a dense axis or compressed sparse rows."""
    if sparsity.blockMap is not None and len(sparsity.blockMap):
        raise ValueError("Weights that are sparse in blocks cannot be made dense")
    places = np.zeros((1, 0), int)
    for level in sparsity.dimMetadata:
        if level.arraySegments is None:
            counts, steps = level.denseSize, np.tile(np.arange(level.denseSize), len(places))
        else:
            counts, steps = np.diff(level.arraySegments.values), level.arrayIndices.values
        places = np.column_stack([np.repeat(places, counts, 0), steps])
    dense = np.zeros(shape, values.dtype)
    dense[tuple(places.T[np.argsort(sparsity.traversalOrder)])] = values
    return dense.ravel()

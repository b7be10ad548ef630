"""Writes the whole reader as an ONNX file that OpenCV runs."""

import io
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import nn
from torch.nn import functional

from ...engine.landmarks.reader import OUTPUTS, TRUNK_PIXELS, VERSION, VIEW_PIXELS, Part
from . import dino
from .network import PATCHES, TAPS, Decoder, part_chances, pooled_tokens

_LEAST_PACKED = 5000  # weights; smaller arrays stay as they are


class _Reader(nn.Module):
    """For one picture, since OpenCV's plain matrix product is twice as quick as its batched one."""

    def __init__(self, decoder: Decoder, facts: torch.Tensor) -> None:
        super().__init__()
        self.decoder, self.facts = decoder, facts
        self.norm = nn.LayerNorm(dino.DEPTH, 1e-6)
        dino.embedding(PATCHES)  # cached now, so that making them is not traced
        for number in range(max(TAPS)):
            dino.block_layers(number)

    def forward(self, view: torch.Tensor, small: torch.Tensor) -> tuple[torch.Tensor, ...]:
        mean, spread = (torch.from_numpy(one).reshape(1, 3, 1, 1) for one in (dino.MEAN, dino.SPREAD))
        kernel, added = dino.embedding(PATCHES)
        cut = functional.conv2d((small - mean) / spread, kernel, stride=dino.PATCH).reshape(dino.DEPTH, -1).T
        tokens, taken = torch.cat([torch.zeros(1, dino.DEPTH), cut]) + added, []
        for number in range(max(TAPS)):
            ask, answer, widen, narrow = dino.block_layers(number)
            asked = (
                functional.linear(self.norm(tokens), *ask).reshape(1, -1, 3 * dino.HEADS, 64).transpose(1, 2)
            )
            queries, keys, values = asked.split(dino.HEADS, 1)
            heard = ((queries / 8) @ keys.transpose(2, 3)).softmax(3) @ values
            tokens = tokens + functional.linear(heard.transpose(1, 2).reshape(-1, dino.DEPTH), *answer)
            tokens = tokens + functional.linear(
                functional.gelu(functional.linear(self.norm(tokens), *widen)), *narrow
            )
            if number + 1 in TAPS:
                taken.append(self.norm(tokens))
        grid = torch.cat(taken, 1)[1:].T.reshape(1, -1, PATCHES, PATCHES)
        logits, frame, strands = self.decoder((view - mean) / spread, grid)
        chances = part_chances(logits)
        shares = functional.avg_pool2d(chances, VIEW_PIXELS // 2 // PATCHES).reshape(len(Part), -1)
        facts = functional.linear(
            pooled_tokens(taken[-1], shares), self.facts[:-1].T.contiguous(), self.facts[-1]
        )
        return chances, frame.sigmoid(), strands, facts


def export(decoder: Decoder, facts: torch.Tensor, path: Path) -> None:
    """Write the network, with `facts` as `fit_facts` gave them."""
    stored, blanks = (
        io.BytesIO(),
        tuple(torch.zeros(1, 3, side, side) for side in (VIEW_PIXELS, TRUNK_PIXELS)),
    )
    reader = _Reader(decoder, facts).eval()
    torch.onnx.export(
        reader,
        blanks,
        stored,
        input_names=["view", "small"],
        output_names=OUTPUTS,
        opset_version=17,
        dynamo=False,
    )
    model = onnx.load_from_string(stored.getvalue())
    model.model_version = VERSION
    _pack_weights(model.graph)
    onnx.save(model, path)


def _pack_weights(graph: onnx.GraphProto) -> None:
    """Store the trunk's matrices as bytes with a scale for each output, and other large arrays as halves."""
    nodes = []
    for node in graph.node:
        node.doc_string = ""
        if node.op_type == "Constant" and np.prod(node.attribute[0].t.dims) > _LEAST_PACKED:
            graph.initializer.append(
                numpy_helper.from_array(numpy_helper.to_array(node.attribute[0].t), node.output[0])
            )
        else:
            nodes.append(node)
    arrays, unpacking = {one.name: numpy_helper.to_array(one) for one in graph.initializer}, []
    matrices = {node.input[1] for node in nodes if node.op_type == "Gemm" and node.output[0] not in OUTPUTS}
    for name, array in list(arrays.items()):
        if name in matrices and array.size > _LEAST_PACKED:
            scale = np.abs(arrays.pop(name)).max(1) / 127 + 1e-12
            arrays[f"{name}.bytes"], arrays[f"{name}.scale"] = (
                np.rint(array / scale[:, None]).astype(np.int8),
                scale,
            )
            arrays[f"{name}.zero"] = np.zeros(len(scale), np.int8)
            inputs = [f"{name}.{field}" for field in ("bytes", "scale", "zero")]
            unpacking.append(helper.make_node("DequantizeLinear", inputs, [name], axis=0))
        elif array.ndim == 4 and array.size > _LEAST_PACKED:
            arrays[f"{name}.halves"] = arrays.pop(name).astype(np.float16)
            unpacking.append(helper.make_node("Cast", [f"{name}.halves"], [name], to=onnx.TensorProto.FLOAT))
    del graph.initializer[:], graph.node[:]
    graph.initializer.extend(numpy_helper.from_array(array, name) for name, array in arrays.items())
    graph.node.extend(unpacking + nodes)

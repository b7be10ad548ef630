"""A glTF 2.0 document with its binary data: reading a .glb's, adding arrays, and writing it out."""

import json
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

VERTICES, INDICES = 34962, 34963  # what a buffer view is for
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_CODES = {np.dtype(kind): code for code, kind in _COMPONENTS.items()}
_TYPES = {width: name for name, width in _WIDTHS.items()}
Json = dict[str, Any]


class ImageFile(NamedTuple):
    name: str
    mime_type: str
    content: bytes | memoryview


class Glb:
    """A .glb as Blender writes it: one buffer, and accessors that are neither sparse nor interleaved."""

    def __init__(self, content: bytes) -> None:
        end = 20 + struct.unpack_from("<I", content, 12)[0]
        self.document: Json = json.loads(content[20:end])
        self._binary = memoryview(content)[end + 8 :]

    def view(self, number: int) -> memoryview:
        view = self.document["bufferViews"][number]
        return self._binary[view.get("byteOffset", 0) :][: view["byteLength"]]

    def images(self) -> list[ImageFile]:
        return [
            ImageFile(image.get("name", "image"), image["mimeType"], self.view(image["bufferView"]))
            for image in self.document.get("images", ())
        ]

    def array(self, number: int) -> np.ndarray:
        """(count, width)"""
        accessor = self.document["accessors"][number]
        kind, width = _COMPONENTS[accessor["componentType"]], _WIDTHS[accessor["type"]]
        view, start = self.view(accessor["bufferView"]), accessor.get("byteOffset", 0)
        return np.frombuffer(view, kind, accessor["count"] * width, start).reshape(-1, width)


class GltfWriter:
    """Takes over a document, and starts its buffer afresh. Each `add_` gives an accessor's number."""

    def __init__(self, document: Json) -> None:
        self.document: Json = document | {"accessors": [], "bufferViews": []}
        self._binary = bytearray()
        self._zeros: dict[int, int] = {}

    def add_array(self, values: np.ndarray, target: int | None = None, bounded: bool = False) -> int:
        """`values` is (count, width). Whole numbers in a vertex attribute are as they are, not normalised."""
        return self._add_accessor(values, bounded, bufferView=self._add_view(values.tobytes(), target))

    def add_offsets(self, count: int, moved: np.ndarray, offsets: np.ndarray, bounded: bool = False) -> int:
        """Add a morph target in which the rows `moved` of `count` have `offsets`. It is sparse if smaller."""
        if not len(moved):  # not every reader takes an accessor without data, so one zero is stored
            if count not in self._zeros:
                self._zeros[count] = self.add_offsets(count, np.zeros(1, int), np.zeros((1, 3)), True)
            return self._zeros[count]
        offsets = offsets.astype("<f4", copy=False)
        if len(moved) > 0.85 * count:
            dense = np.zeros((count, 3), "<f4")
            dense[moved] = offsets
            return self.add_array(dense, VERTICES, bounded)
        rows = moved.astype("<u2" if count < 2**16 else "<u4")
        sparse = {
            "count": len(moved),
            "indices": {"bufferView": self._add_view(rows.tobytes()), "componentType": _CODES[rows.dtype]},
            "values": {"bufferView": self._add_view(offsets.tobytes())},
        }
        with_zero = np.vstack([offsets, np.zeros((1, 3), "<f4")]) if bounded else offsets
        return self._add_accessor(with_zero, bounded, count=count, sparse=sparse)

    def write_glb(self, path: Path, images: list[ImageFile]) -> None:
        """`images` has the file of each of the document's images."""
        for image, (name, kind, content) in zip(self.document.get("images", ()), images, strict=True):
            image |= {"name": name, "mimeType": kind, "bufferView": self._add_view(content)}
        self.document["buffers"] = [{"byteLength": len(self._binary)}]
        text = json.dumps(self.document, separators=(",", ":")).encode()
        text += b" " * (-len(text) % 4)
        with path.open("wb") as file:
            file.write(struct.pack("<4sII", b"glTF", 2, 28 + len(text) + len(self._binary)))
            file.write(struct.pack("<I4s", len(text), b"JSON") + text)
            file.write(struct.pack("<I4s", len(self._binary), b"BIN"))
            file.write(self._binary)

    def write_separate(
        self, path: Path, images: list[ImageFile], image_file: Callable[[str, str], Path]
    ) -> None:
        """A .gltf with its .bin. `image_file` gives a place beside it for an image's name and suffix."""
        for image, (name, kind, content) in zip(self.document.get("images", ()), images, strict=True):
            suffix = "." + kind.removeprefix("image/").replace("jpeg", "jpg")
            (file := image_file(name, suffix)).write_bytes(content)
            image |= {"name": name, "mimeType": kind, "uri": quote(file.name)}
            del image["bufferView"]
        (file := path.with_suffix(".bin")).write_bytes(self._binary)
        self.document["buffers"] = [{"byteLength": len(self._binary), "uri": quote(file.name)}]
        path.write_text(json.dumps(self.document, indent="\t"), encoding="utf-8")

    def _add_view(self, content: bytes | memoryview, target: int | None = None) -> int:
        view = {"buffer": 0, "byteOffset": len(self._binary), "byteLength": len(content)}
        self.document["bufferViews"].append(view | ({"target": target} if target else {}))
        self._binary += content
        self._binary += bytes(-len(content) % 4)
        return len(self.document["bufferViews"]) - 1

    def _add_accessor(self, values: np.ndarray, bounded: bool, **data: Any) -> int:
        count, width = values.shape
        accessor = {"componentType": _CODES[values.dtype], "count": count, "type": _TYPES[width], **data}
        if bounded:
            columns = np.ascontiguousarray(values.T)  # numpy is slow over a short last axis
            accessor |= {"min": columns.min(1).tolist(), "max": columns.max(1).tolist()}
        self.document["accessors"].append(accessor)
        return len(self.document["accessors"]) - 1

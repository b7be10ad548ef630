"""Just enough of Wavefront OBJ to read the source meshes of models, where Blender is not at hand."""

import re
from typing import NamedTuple

import numpy as np


class ObjMesh(NamedTuple):
    vertices: np.ndarray  # (n, 3)
    corners: np.ndarray  # vertex index of each polygon corner
    sizes: np.ndarray  # corners of each polygon
    uvs: np.ndarray  # (corners, 2)
    groups: np.ndarray  # the last `g` or `usemtl` name before each polygon


def parse_vertices(text: str) -> np.ndarray:
    return _numbers(text, "v", 3)


def _numbers(text: str, keyword: str, count: int) -> np.ndarray:
    rows = re.findall(rf"^{keyword} +([^\s#].*)", text, re.MULTILINE)
    if not rows:
        raise ValueError(f"no lines of {keyword}")
    return np.loadtxt(rows, usecols=range(count), ndmin=2)


def parse_mesh(text: str, group_keyword: str) -> ObjMesh:
    """Every corner must have a UV."""
    uvs = _numbers(text, "vt", 2)
    sections = re.split(rf"^{group_keyword} +(\S+)", text, flags=re.MULTILINE)
    polygons = [re.findall(r"^f (.*)", section, re.MULTILINE) for section in sections[2::2]]
    rows = [row for section in polygons for row in section]
    indices = np.array(re.findall(r"(\d+)/(\d+)\S*", " ".join(rows)), int) - 1
    sizes = np.array([len(row.split()) for row in rows])
    groups = np.repeat(sections[1::2], [len(section) for section in polygons])
    return ObjMesh(parse_vertices(text), indices[:, 0], sizes, uvs[indices[:, 1]], groups)

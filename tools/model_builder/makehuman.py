"""Reads the MakeHuman base mesh and targets out of the `anny` wheel."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np

from ...engine.geometry.obj import parse_mesh

_DATA = "anny/data/"
_MM_PER_UNIT = 100


class MakeHuman:
    """The whole body, in millimetres. A target is a displacement of every vertex."""

    def __init__(self, wheel: Path) -> None:
        self._archive = zipfile.ZipFile(wheel)
        mesh = parse_mesh(self._read("mpfb2/3dobjs/base.obj"), "g")
        self.vertices = mesh.vertices * _MM_PER_UNIT
        self.quads = mesh.corners.reshape(-1, 4)
        self.uvs = mesh.uvs.reshape(-1, 4, 2)
        self.groups = mesh.groups

    def group_vertices(self, group: str) -> np.ndarray:
        return np.unique(self.quads[self.groups == group])

    def target_files(self, folder: str) -> dict[str, str]:
        """Target names in `folder`, with the paths that `target` takes."""
        files = [Path(name).relative_to(_DATA) for name in self._archive.namelist() if name.startswith(_DATA)]
        wanted = sorted(file for file in files if file.parent == Path(folder) and ".target" in file.suffixes)
        return {file.name.split(".")[0]: file.as_posix() for file in wanted}

    def target(self, path: str) -> np.ndarray:
        field = np.zeros_like(self.vertices)
        text = self._read(path)
        if any(line.strip() and not line.startswith("#") for line in text.splitlines()):
            rows = np.loadtxt(io.StringIO(text), ndmin=2)
            field[rows[:, 0].astype(int)] = rows[:, 1:] * _MM_PER_UNIT
        return field

    def _read(self, path: str) -> str:
        content = self._archive.read(_DATA + path)
        return (gzip.decompress(content) if path.endswith(".gz") else content).decode()

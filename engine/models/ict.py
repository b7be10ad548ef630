"""Reads ICT-FaceKit's Light model (Li et al. 2020) from its folder or zip."""

import json
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..errors import LikenessError
from ..files.storage import check_unpacked_size
from ..geometry.mesh import SurfacePoints
from ..geometry.obj import parse_mesh, parse_vertices
from .expressions import ARKIT_NAMES
from .files import check_model
from .morphable import PARTS, MorphableModel

NEUTRAL_MESH = "generic_neutral_mesh.obj"
_MM_PER_UNIT = 10
# Its other materials are transparent shells (tear film, lashes), which would hide the eyes.
_PART_OF_MATERIAL = {
    "M_Face": "skin",
    "M_BackHead": "skin",
    "M_GumsTongue": "mouth",
    "M_Teeth": "teeth",
    "M_ScleraLeft": "eyes",
    "M_ScleraRight": "eyes",
}


def read_ict(path: Path, landmark_names: tuple[str, ...]) -> MorphableModel:
    """`landmark_names` names the kit's own 68 landmarks."""
    if zipfile.is_zipfile(path):
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            check_unpacked_size(sum(entry.file_size for entry in archive.infolist()), path.name)
    try:
        if path.is_dir():
            folder = next(path.rglob(NEUTRAL_MESH)).parent
            return _assemble(
                {f.name for f in folder.iterdir()}, lambda name: (folder / name).read_text(), landmark_names
            )
        with zipfile.ZipFile(path) as archive:
            prefix = next(
                name for name in archive.namelist() if Path(name).name == NEUTRAL_MESH
            ).removesuffix(NEUTRAL_MESH)
            names = {name.removeprefix(prefix) for name in archive.namelist()}
            return _assemble(names, lambda name: archive.read(prefix + name).decode(), landmark_names)
    except StopIteration:
        raise LikenessError(
            f"{path.name} holds no {NEUTRAL_MESH}; choose the ICT-FaceKit folder or zip"
        ) from None
    except (
        OSError,
        LookupError,
        ValueError,
        TypeError,
        RuntimeError,
        zlib.error,
        zipfile.BadZipFile,
    ) as error:
        raise LikenessError(f"{path.name} is not a whole ICT-FaceKit ({error}); download it again") from error


def _assemble(files: set[str], read: Callable[[str], str], landmark_names: tuple[str, ...]) -> MorphableModel:
    mesh = parse_mesh(read(NEUTRAL_MESH), "usemtl")
    kept = np.isin(mesh.groups, list(_PART_OF_MATERIAL))
    kept_corners = np.repeat(kept, mesh.sizes)
    used, corners = np.unique(mesh.corners[kept_corners], return_inverse=True)

    def offset(file: str) -> np.ndarray:
        return ((parse_vertices(read(file)) - mesh.vertices)[used] * _MM_PER_UNIT).astype(np.float32)

    # ARKit has one key for some movements that the kit splits into left and right.
    sources = {
        name: [
            f
            for f in (
                name.replace("Left", "_L").replace("Right", "_R") + ".obj",
                f"{name}.obj",
                f"{name}_L.obj",
                f"{name}_R.obj",
            )
            if f in files
        ]
        for name in ARKIT_NAMES
    }
    expressions = {name: sum(map(offset, dict.fromkeys(found))) for name, found in sources.items() if found}
    landmarks = np.searchsorted(used, json.loads(read("vertex_indices.json"))["idx_to_landmark_verts"])
    materials, material_of = np.unique(mesh.groups[kept], return_inverse=True)
    model = MorphableModel(
        name="ICT-FaceKit",
        mean=(mesh.vertices[used] * _MM_PER_UNIT).astype(np.float32),
        identity=np.stack([offset(file) for file in sorted(files) if file.startswith("identity")]),
        expression_names=tuple(expressions),
        expressions=np.array(list(expressions.values()), np.float32).reshape(-1, len(used), 3),
        corners=corners,
        sizes=mesh.sizes[kept],
        parts=np.array([PARTS.index(_PART_OF_MATERIAL[material]) for material in materials])[material_of],
        landmark_names=landmark_names,
        landmarks=SurfacePoints.at_vertices(landmarks),
        uvs=mesh.uvs[kept_corners].astype(np.float32),
    )
    check_model(model)
    return model

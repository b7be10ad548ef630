"""The heads that a folder, a collection or one mesh's shape keys hold, each read only when it is wanted."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

import bpy
import numpy as np
from bpy.types import Collection, Object

from ...engine.choices import PHOTO_SUFFIXES, SCAN_SUFFIXES
from ...engine.errors import LikenessError
from ...engine.files.text import plain_text
from ...engine.learning.correspondence.registration import RawScan
from ...engine.learning.correspondence.store import digest
from ...engine.learning.training.gathering import HeadMesh, HeadSource
from ...engine.learning.training.naming import expression_name
from ...engine.learning.training.topology import Topology
from ...engine.scans.damage import check_size
from ...engine.scans.files import read_scan_landmarks
from ..base.paths import natural_order, user_path
from ..scans.files import imported, read_scan_file
from ..scans.marks import read_marks
from ..scans.meshes import read_scan
from .meshes import key_moves, read_head_file, read_head_object, welded

Source: TypeAlias = str | PathLike[str] | Collection | Object | Sequence[str | PathLike[str] | Object]
LABELS = "labels.csv"
_LANDMARKS = ".landmarks.csv"


class TrainingSet(NamedTuple):
    heads: list[HeadSource]
    scans: list[RawScan]  # the same heads, as raw scans; none for shape keys
    expressions: list[HeadSource]  # meshes that are named after an expression
    labels: Path | None = None


def training_set(source: Source, patterns: Sequence[str]) -> TrainingSet:
    """List a source's heads and expressions. `patterns` name the expressions that are not ARKit's."""
    bpy.context.view_layer.update()
    if isinstance(source, Object):
        return _shape_keys(source, patterns)
    if isinstance(source, Collection):
        return _set_of(_named_objects(head_objects(source)), patterns)
    if isinstance(source, str | PathLike):
        path = user_path(source)
        if path.is_file():
            return _one_file(path, patterns)
        labels = path / LABELS
        return _set_of(_named_files(path), patterns)._replace(labels=labels if labels.is_file() else None)
    objects = [one for one in source if isinstance(one, Object)]
    paths = [user_path(one) for one in source if not isinstance(one, Object)]
    return _set_of(_named_objects(objects) | _with_names(paths, [path.stem for path in paths]), patterns)


def head_objects(collection: Collection) -> list[Object]:
    """List the meshes of a collection, but for those that are another's child, as eyes are."""
    meshes = {obj for obj in collection.all_objects if obj.type in ("MESH", "POINTCLOUD")}
    return sorted(
        (obj for obj in meshes if obj.parent not in meshes), key=lambda obj: natural_order(obj.name)
    )


def _named_objects(objects: Sequence[Object]) -> dict[str, Object | Path]:
    return {obj.name: obj for obj in objects}


def _named_files(folder: Path) -> dict[str, Object | Path]:
    """Its own mesh files; or without any, those in its subfolders, where each scan has a folder to itself."""
    if not folder.is_dir():
        raise LikenessError(f"The folder {folder} does not exist; check the path")
    for pattern in ("*", "**/*"):
        paths = [
            path
            for path in folder.glob(pattern)
            if path.suffix.lower() in SCAN_SUFFIXES
            and not path.is_dir()
            and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        ]
        if paths:
            paths.sort(key=lambda path: natural_order(str(path)))
            tops = [path.relative_to(folder).parts[0] for path in paths]
            alone = pattern != "*" and len(set(tops)) == len(tops)
            return _with_names(
                paths, tops if alone else [p.relative_to(folder).with_suffix("").as_posix() for p in paths]
            )
    raise LikenessError(f"{folder} holds no heads; put {', '.join(SCAN_SUFFIXES)} files in it")


def _with_names(paths: Sequence[Path], names: Sequence[str]) -> dict[str, Object | Path]:
    """Name the files. Those whose `names` collide get their suffixes back, or their whole paths."""
    counts, longer = (
        Counter(names),
        Counter(name + path.suffix for name, path in zip(names, paths, strict=True)),
    )
    named: dict[str, Object | Path] = {}
    for name, path in zip(names, paths, strict=True):
        if counts[name] > 1:
            name = name + path.suffix if longer[name + path.suffix] == 1 else str(path)
        named[plain_text(name)] = path
    return named


def _set_of(items: dict[str, Object | Path], patterns: Sequence[str]) -> TrainingSet:
    found = TrainingSet([], [], [])
    for name, item in items.items():
        if isinstance(item, Path):
            read = partial(_file_head, item, patterns)
            scan = RawScan(
                name, partial(read_scan_file, item), partial(_file_stamp, item), partial(_file_marks, item)
            )
        else:
            read = partial(read_head_object, item, patterns)
            scan = RawScan(
                name,
                partial(read_scan, [item], name),
                partial(_object_stamp, item),
                partial(read_marks, item),
            )
        if expression := expression_name(name, patterns):
            found.expressions.append(HeadSource(expression, read))
        else:
            found.heads.append(HeadSource(name, read))
            found.scans.append(scan)
    return found


def _file_head(path: Path, patterns: Sequence[str]) -> HeadMesh:
    if path.suffix.lower() == ".xyz":
        points = read_scan_file(path).points
        return HeadMesh(points, Topology(len(points), np.zeros(0, int), np.zeros(0, int)))
    marks = {name: np.array(point) for name, point in _file_marks(path).items()}
    return read_head_file(path, patterns)._replace(landmarks=marks)


def _file_marks(path: Path) -> dict[str, list[float]]:
    beside = path.with_name(path.stem + _LANDMARKS)
    return read_scan_landmarks(beside) if beside.is_file() else {}


def _file_stamp(path: Path) -> object:
    """Hash the content, and the state of the materials, buffers and pictures that are named like it."""
    check_size(path)
    try:
        beside = [
            (one.name, one.stat().st_size, one.stat().st_mtime_ns)
            for one in sorted(path.parent.iterdir())
            if one.name.startswith(path.stem)
            and not one.name[len(path.stem) :][:1].isalnum()
            and one.suffix.lower() in (".mtl", ".bin", *PHOTO_SUFFIXES)
        ]
        return digest(path.read_bytes(), path.suffix.lower(), beside)
    except OSError as error:
        raise LikenessError(f"Cannot read {path}: {error.strerror}; check the path") from error


def _object_stamp(obj: Object) -> object:
    scan = read_scan([obj], obj.name)
    return digest(
        scan.points, scan.triangles, scan.colours, *(array for one in scan.textures for array in one)
    )


def _shape_keys(obj: Object, patterns: Sequence[str]) -> TrainingSet:
    """Take the basis, and every key that is no expression, as a head each."""
    keys = getattr(obj.data, "shape_keys", None) if obj.type == "MESH" else None
    if keys is None:
        raise LikenessError(
            f"{obj.name} has no shape keys to learn from; choose a collection of heads instead"
        )
    basis = read_head_object(obj, patterns, mixed=False)

    def keyed(name: str) -> HeadMesh:
        return basis._replace(vertices=basis.vertices + key_moves(obj, keys.key_blocks[name]))

    first, *names = keys.key_blocks.keys()
    heads = [HeadSource(name, partial(keyed, name)) for name in names if not expression_name(name, patterns)]
    return TrainingSet([HeadSource(first, lambda: basis), *heads], [], [])


def _one_file(path: Path, patterns: Sequence[str]) -> TrainingSet:
    """The shape keys of its largest mesh, read at once as the mesh does not stay."""
    with imported(path) as objects:
        bpy.context.view_layer.update()
        keyed = [obj for obj in objects if obj.type == "MESH" and obj.data.shape_keys]
        if not keyed:
            raise LikenessError(f"{path.name} is one head with no shape keys; give a folder of heads")
        sources = _shape_keys(max(keyed, key=lambda obj: len(obj.data.vertices)), patterns).heads
        meshes = {source.name: welded(source.read(), path) for source in sources}
    return TrainingSet([HeadSource(name, partial(meshes.__getitem__, name)) for name in meshes], [], [])

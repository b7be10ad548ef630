"""Opens a model of any supported format. What it takes to make it ready is worked out once and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..errors import LikenessError
from ..files.storage import check_writable
from ..progress import Job, Progress, stage
from .basel import read_basel
from .files import load_model, save_model
from .ict import read_ict
from .morphable import MorphableModel

_CACHE_VERSION = 2  # raise it when preparing would give something else


class Adapter(NamedTuple):
    """What a model from elsewhere needs of the subjects above this one. `learning` provides it."""

    ict_landmarks: tuple[str, ...]  # our names for ICT-FaceKit's 68
    is_prepared: Callable[[MorphableModel], bool]
    prepare: Callable[[MorphableModel], MorphableModel]  # gives it our frame and landmarks
    attach_response: Callable[[MorphableModel, Path], Job[None]]  # the detector's, cached in that file


def open_model(path: Path, cache: Path, adapter: Adapter) -> Job[MorphableModel]:
    """Open our `.npz`, ICT-FaceKit's folder or zip, or a Basel-format `.h5`, ready for every tool."""
    stored = cache / "models" / f"{_cache_key(path)}.npz"
    model = load_model(path) if path.suffix.lower() == ".npz" else None
    if model is None or not adapter.is_prepared(model):
        try:
            model = load_model(stored)
        except LikenessError:  # not there yet, or damaged
            yield from stage(convert_model(path, stored, adapter), 0, 0.3)
            model = load_model(stored)
    if adapter.is_prepared(model):
        yield from stage(adapter.attach_response(model, stored.with_suffix(".response.npz")), 0.3, 1)
    return model


def convert_model(path: Path, output: Path, adapter: Adapter) -> Job[None]:
    """Write any supported model as one of our files."""
    if output.suffix.lower() != ".npz":
        raise LikenessError(f"Cannot write a model to {output.name}; end its name in .npz")
    check_writable(output)
    yield Progress(0, f"Reading {path.name}")
    model = _read(path, adapter.ict_landmarks)
    yield Progress(0.6, "Finding the model's landmarks")
    model = adapter.prepare(model)
    yield Progress(0.9, "Saving the model")
    save_model(model, output)


def file_stamps(path: Path) -> list[tuple[str, int, int]]:
    """The name, size and time of each of a model's files."""
    files = sorted(path.rglob("*.obj")) if path.is_dir() else [path] if path.exists() else []
    return [(file.name, (found := file.stat()).st_size, found.st_mtime_ns) for file in files]


def _read(path: Path, ict_landmarks: tuple[str, ...]) -> MorphableModel:
    suffix = path.suffix.lower()
    if not path.exists():
        raise LikenessError(f"The model {path} does not exist; check the path")
    if path.is_dir() or suffix == ".zip":
        return read_ict(path, ict_landmarks)
    if suffix in (".h5", ".hdf5"):
        return read_basel(path)
    if suffix == ".npz":
        return load_model(path)
    raise LikenessError(
        f"{path.name} is no model; use a Likeness .npz, a Basel .h5, or ICT-FaceKit's folder or zip"
    )


def _cache_key(path: Path) -> str:
    text = repr((_CACHE_VERSION, str(path.resolve()), file_stamps(path)))
    return hashlib.sha256(text.encode()).hexdigest()[:20]

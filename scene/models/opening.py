"""Which model a head is made of. Opened models are kept, and each knows the path it came from."""

import zlib
from pathlib import Path

import numpy as np

from ...engine.errors import LikenessError
from ...engine.models.files import built_in_model
from ...engine.models.morphable import MorphableModel
from ...engine.progress import Job, finish
from ..base.paths import user_path
from ..base.preferences import cache_folder, preferred_path

BUILT_IN = "built-in"
ModelChoice = str | Path | MorphableModel | None
_opened: dict[Path, tuple[int, MorphableModel]] = {}


def opening_model(choice: ModelChoice = None) -> Job[MorphableModel]:
    """None is the model of the preferences, or else the built-in one."""
    if isinstance(choice, MorphableModel):
        return choice
    choice = choice or preferred_path("model") or BUILT_IN
    if choice == BUILT_IN:
        return built_in_model()
    path = user_path(choice)
    if not path.exists():
        raise LikenessError(f"The model {path} does not exist; check the path")
    changed = path.stat().st_mtime_ns
    if path not in _opened or _opened[path][0] != changed:
        from ...engine.learning.other_models import open_model

        _opened[path] = changed, (yield from open_model(path, cache_folder()))
    return _opened[path][1]


def resolve_model(choice: ModelChoice = None) -> MorphableModel:
    return finish(opening_model(choice))


def source_of(model: MorphableModel) -> str:
    """What `resolve_model` takes to give this model again."""
    if model is built_in_model():
        return BUILT_IN
    for path, (_, opened) in _opened.items():
        if opened is model:
            return str(path)
    raise LikenessError(f"The model {model.name} has no file; save it, and give its path")


def fingerprint(model: MorphableModel) -> str:
    """Tells models apart by their shapes, to a tenth of a millimetre."""
    sample = np.concatenate([model.mean[::16], *model.identity[:, ::512]])
    return f"{zlib.crc32(np.rint(sample * 10).astype('<i4').tobytes()):08x}"

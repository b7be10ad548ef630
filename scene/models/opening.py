"""Which model a head is made of. Opened models are kept, and each knows the name or path it came from."""

from pathlib import Path

from ...engine.errors import LikenessError
from ...engine.models.bundles import BUILT_IN, FIRST, is_built_in
from ...engine.models.files import built_in_model, built_in_name
from ...engine.models.morphable import MorphableModel
from ...engine.progress import Job, finish
from ..base.paths import user_path
from ..base.preferences import cache_folder, preferred_path

ModelChoice = str | Path | MorphableModel | None
_opened: dict[Path, tuple[tuple[int, int], MorphableModel]] = {}


def opening_model(choice: ModelChoice = None) -> Job[MorphableModel]:
    """Open a model by its name or path. None is that of the preferences, or else the newest built-in one."""
    if isinstance(choice, MorphableModel):
        return choice
    choice = choice or _preferred_model()
    if is_built_in(choice):
        return built_in_model(str(choice))
    path = user_path(choice)
    if not path.exists():
        raise LikenessError(f"The model {path} does not exist; check the path")
    stamp = path.stat().st_mtime_ns, path.stat().st_size
    if path not in _opened or _opened[path][0] != stamp:
        from ...engine.learning.other_models import ADAPTER
        from ...engine.models.opening import open_model

        _opened[path] = stamp, (yield from open_model(path, cache_folder(), ADAPTER))
    return _opened[path][1]


def resolve_model(choice: ModelChoice = None) -> MorphableModel:
    return finish(opening_model(choice))


def source_of(model: MorphableModel) -> str:
    """What `resolve_model` takes to give this model again, in any later release."""
    if name := built_in_name(model):
        return name
    for path, (_, opened) in _opened.items():
        if opened is model:
            return str(path)
    raise LikenessError(f"The model {model.name} has no file; save it, and give its path")


def model_signature(model: MorphableModel) -> tuple[str, str]:
    """The name and edition under which a batch records its work, so that it notices a changed model.

    The first built-in model keeps those it had before there were versions, so earlier runs still resume.
    """
    source = source_of(model)
    return (BUILT_IN, "") if source == FIRST else (source, model.fingerprint)


def _preferred_model() -> str | Path:
    path = preferred_path("model")
    if path is None:
        return BUILT_IN
    return path.name if is_built_in(path.name) and not path.exists() else path

"""Opens any supported model, ready for every tool. What that takes is worked out once and cached."""

import hashlib
from pathlib import Path

from ..errors import LikenessError
from ..files.storage import check_writable
from ..fitting.response import BUILT_IN_RESPONSE, Responses, attach_responses, load_responses, save_responses
from ..landmarks.names import IBUG_68
from ..models.basel import read_basel
from ..models.files import built_in_model, load_model, save_model
from ..models.ict import read_ict
from ..models.morphable import MorphableModel
from ..progress import Job, Progress, stage
from .guide import translate_model, translated_response
from .preparation import prepare_model
from .realism import realism_gaps
from .responses import learn_responses
from .sightings import collect_sightings

_CACHE_VERSION = 1  # raise it when preparing would give something else
_MOST_MISS_MM = 2.5
_RENDERS_PER_COEFFICIENT, _LEAST_RENDERS = 15, 900


def open_model(path: Path | None, cache: Path) -> Job[MorphableModel]:
    """Our `.npz`, ICT-FaceKit's folder or zip, or a Basel-format `.h5`; None is the built-in model."""
    if path is None:
        return built_in_model()
    stored = cache / "models" / f"{_digest(path)}.npz"
    model = load_model(path) if path.suffix.lower() == ".npz" else None
    if model is None or not _has_landmarks(model):
        try:
            model = load_model(stored)
        except LikenessError:  # not there yet, or damaged
            yield from stage(convert_model(path, stored), 0, 0.3)
            model = load_model(stored)
    if _has_landmarks(model):
        learned = stored.with_suffix(".response.npz")
        try:
            responses = load_responses(learned)
        except LikenessError:
            responses = yield from stage(derive_responses(model), 0.3, 1)
            if responses:
                save_responses(responses, learned)
        if responses:
            attach_responses(model, responses)
    return model


def convert_model(path: Path, output: Path) -> Job[None]:
    """Write any supported model as one of our files."""
    if output.suffix.lower() != ".npz":
        raise LikenessError(f"Cannot write a model to {output.name}; end its name in .npz")
    check_writable(output)
    yield Progress(0, f"Reading {path.name}")
    model = _read(path)
    yield Progress(0.6, "Finding the model's landmarks")
    model = prepare_model(model)
    yield Progress(0.9, "Saving the model")
    save_model(model, output)


def derive_responses(model: MorphableModel) -> Job[Responses]:
    """How the detector responds to this model; nothing if it cannot see the model's faces.

    A model whose faces the built-in head can follow inherits the head's response, which rests on far more
    renders than anyone would wait for. Any other, a stylised one say, is rendered for a response of its own.
    """
    yield Progress(0, "Comparing the model with the built-in head")
    translation = translate_model(model)
    if translation.miss < _MOST_MISS_MM:
        return tuple(
            translated_response(response, translation) for response in load_responses(BUILT_IN_RESPONSE)
        )
    return (yield from render_responses(model))


def render_responses(model: MorphableModel, count: int | None = None) -> Job[Responses]:
    count = count or max(
        _LEAST_RENDERS, _RENDERS_PER_COEFFICIENT * (len(model.identity) + len(model.expressions))
    )
    try:
        sightings = yield from collect_sightings(model, count)
    except LikenessError:  # no detector on this platform
        return ()
    return learn_responses(model, sightings, realism_gaps()) if len(sightings) > 0.7 * count else ()


def _read(path: Path) -> MorphableModel:
    suffix = path.suffix.lower()
    if not path.exists():
        raise LikenessError(f"The model {path} does not exist; check the path")
    if path.is_dir() or suffix == ".zip":
        return read_ict(path, IBUG_68)
    if suffix in (".h5", ".hdf5"):
        return read_basel(path)
    if suffix == ".npz":
        return load_model(path)
    raise LikenessError(
        f"{path.name} is no model; use a Likeness .npz, a Basel .h5, or ICT-FaceKit's folder or zip"
    )


def _has_landmarks(model: MorphableModel) -> bool:
    return {*IBUG_68, "pupil_left", "pupil_right", "glabella"} <= set(model.landmark_names)


def _digest(path: Path) -> str:
    """Changes when the model's files, or the built-in response, do."""
    files = sorted(path.rglob("*.obj")) if path.is_dir() else [path] if path.exists() else []
    stamps = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files]
    text = repr((_CACHE_VERSION, str(path.resolve()), stamps, BUILT_IN_RESPONSE.stat().st_size))
    return hashlib.sha256(text.encode()).hexdigest()[:20]

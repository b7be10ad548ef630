"""Running the pipeline's steps, in this process or in a worker. Nothing here needs Blender."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ...engine.choices import CLIP_SUFFIXES
from ...engine.errors import LikenessError
from ...engine.fitting.gathering import LandmarkSource
from ...engine.models.morphable import MorphableModel
from ...engine.pipeline import HeadOptions, HeadPart, Solution, Source, run_steps
from ...engine.progress import Job, stage
from ...scene.base.paths import user_path
from ...scene.base.preferences import preferred_detector
from ...scene.base.worker import offload
from ...scene.models.opening import ModelChoice, opening_model, resolve_model, source_of
from ..landmarks.evidence import resolved_source
from ..photos.clips import clip_stills

Photos = str | Path | Sequence[str | Path]
LandmarkSources = LandmarkSource | Sequence[LandmarkSource | None] | None
OnPart = Callable[[str, Solution], None]  # gets a finished part's name, and the solution so far


def head_options(**choices: Any) -> HeadOptions:
    """Return the pipeline's options for a user's choices and preferences."""
    return HeadOptions(detector=preferred_detector(), **choices)


def solve(model: MorphableModel, start: Solution, on_part: OnPart) -> Job[None]:
    """Run the steps that `start` asks for. For a button, any but the bare fit are worth a worker."""
    work, options = partial(_run_steps, source_of(model), start), start.options
    is_heavy = options.refine is not False or options.hair or options.accessories or options.texture
    deliver = collecting(start, on_part)
    return offload(work, deliver) if is_heavy else work(deliver)


def _run_steps(model: str, start: Solution, deliver: Callable[[HeadPart], None]) -> Job[None]:
    yield from run_steps(resolve_model(model), start, deliver)


def collecting(start: Solution, on_part: OnPart) -> Callable[[HeadPart], None]:
    """Return a function that adds each part to `start`, and hands the sum to `on_part`."""

    def deliver(part: HeadPart) -> None:
        nonlocal start
        on_part(part.name, start := part.added_to(start))

    return deliver


def solve_files(
    photos: Photos,
    landmarks: LandmarkSources,
    options: HeadOptions,
    model: ModelChoice,
    deliver: Callable[[HeadPart], None] = lambda _: None,
) -> Job[Solution]:
    """Run the steps on photos and clips as users name them."""
    paths = [user_path(path) for path in ([photos] if isinstance(photos, str | Path) else photos)]
    if not paths:
        raise LikenessError("There is no photo to fit; give at least one")
    given = [None if one is None else resolved_source(one) for one in _one_each(landmarks, len(paths))]
    opened = yield from stage(opening_model(model), 0.0, 0.05)
    share = 0.4 if any(path.suffix.lower() in CLIP_SUFFIXES for path in paths) else 0.05
    sources = yield from stage(_sources(paths, given, options.face), 0.05, share)
    return (yield from stage(run_steps(opened, Solution(options, sources), deliver), share, 1.0))


def _sources(paths: list[Path], given: list[LandmarkSource | None], face: int) -> Job[list[Source]]:
    sources = []
    for path, landmarks in zip(paths, given, strict=True):
        if path.suffix.lower() not in CLIP_SUFFIXES:
            sources.append(Source(path, landmarks))
        elif landmarks is not None:
            raise LikenessError(f"{path.name} is a clip, which takes no landmarks; leave them out for it")
        else:
            sources += [Source(path, still=still) for still in (yield from clip_stills(path, face))]
    return sources


def _one_each(landmarks: LandmarkSources, count: int) -> Sequence[LandmarkSource | None]:
    if landmarks is None:
        return [None] * count
    sources = landmarks if isinstance(landmarks, Sequence) and not isinstance(landmarks, str) else [landmarks]
    if len(sources) != count:
        raise LikenessError(f"{count} photos but {len(sources)} sets of landmarks; give one for each photo")
    return sources

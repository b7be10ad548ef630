"""The pipeline on files as users name them. Needs no Blender, so that it can run while Blender starts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.errors import LikenessError
from ...engine.fitting.gathering import LandmarkSource
from ...engine.pipeline import HeadOptions, Solution, solve_photos
from ...engine.progress import Job, stage
from ...scene.base.paths import user_path
from ...scene.base.preferences import preferred_path
from ...scene.models.opening import ModelChoice, opening_model, source_of
from ..landmarks.evidence import resolved_source

Photos = str | Path | Sequence[str | Path]
LandmarkSources = LandmarkSource | Sequence[LandmarkSource | None] | None


class SolvedFiles(NamedTuple):
    model: str  # as `resolve_model` takes it
    paths: list[Path]
    solution: Solution


def head_options(**choices: Any) -> HeadOptions:
    """The pipeline's options from a user's choices and preferences."""
    return HeadOptions(networks=preferred_path("networks"), **choices)


def solve_files(
    photos: Photos, landmarks: LandmarkSources, options: HeadOptions, model: ModelChoice
) -> Job[SolvedFiles]:
    paths = [user_path(path) for path in ([photos] if isinstance(photos, str | Path) else photos)]
    if not paths:
        raise LikenessError("There is no photo to fit; give at least one")
    sources = [None if one is None else resolved_source(one) for one in _one_each(landmarks, len(paths))]
    opened = yield from stage(opening_model(model), 0.0, 0.05)
    source = source_of(opened)
    solution = yield from stage(solve_photos(opened, paths, sources, options), 0.05, 1.0)
    return SolvedFiles(source, paths, solution)


def _one_each(landmarks: LandmarkSources, count: int) -> Sequence[LandmarkSource | None]:
    if landmarks is None:
        return [None] * count
    sources = landmarks if isinstance(landmarks, Sequence) and not isinstance(landmarks, str) else [landmarks]
    if len(sources) != count:
        raise LikenessError(f"{count} photos but {len(sources)} sets of landmarks; give one for each photo")
    return sources

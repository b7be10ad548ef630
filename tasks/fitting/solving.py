"""The pipeline on files as users name them. Needs no Blender, so that it can run while Blender starts."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.choices import CLIP_SUFFIXES
from ...engine.errors import LikenessError
from ...engine.fitting.gathering import LandmarkSource
from ...engine.fitting.views import View
from ...engine.pipeline import HeadOptions, Solution, solve_photos
from ...engine.progress import Job, stage
from ...scene.base.paths import user_path
from ...scene.base.preferences import preferred_detector
from ...scene.models.opening import ModelChoice, opening_model, source_of
from ..landmarks.evidence import resolved_source
from ..photos.clips import clip_stills

Photos = str | Path | Sequence[str | Path]
LandmarkSources = LandmarkSource | Sequence[LandmarkSource | None] | None


class SolvedFiles(NamedTuple):
    model: str  # as `resolve_model` takes it
    paths: list[Path]  # the file of each of the solution's views; a clip gives several
    solution: Solution


def head_options(**choices: Any) -> HeadOptions:
    """The pipeline's options from a user's choices and preferences."""
    return HeadOptions(detector=preferred_detector(), **choices)


def solve_files(
    photos: Photos, landmarks: LandmarkSources, options: HeadOptions, model: ModelChoice
) -> Job[SolvedFiles]:
    paths = [user_path(path) for path in ([photos] if isinstance(photos, str | Path) else photos)]
    if not paths:
        raise LikenessError("There is no photo to fit; give at least one")
    sources = [None if one is None else resolved_source(one) for one in _one_each(landmarks, len(paths))]
    opened = yield from stage(opening_model(model), 0.0, 0.05)
    source = source_of(opened)
    share = 0.4 if any(path.suffix.lower() in CLIP_SUFFIXES for path in paths) else 0.05
    pictures = yield from stage(_pictures(paths, sources, options.face), 0.05, share)
    files, shown, landmarks_of = zip(*pictures, strict=True)
    solution = yield from stage(solve_photos(opened, shown, landmarks_of, options), share, 1.0)
    return SolvedFiles(source, list(files), solution)


class _Picture(NamedTuple):
    file: Path
    shown: Path | View  # a photo's own file, or a still from a clip
    landmarks: LandmarkSource | None


def _pictures(paths: list[Path], sources: list[LandmarkSource | None], face: int) -> Job[list[_Picture]]:
    pictures = []
    for path, source in zip(paths, sources, strict=True):
        if path.suffix.lower() not in CLIP_SUFFIXES:
            pictures.append(_Picture(path, path, source))
        elif source is not None:
            raise LikenessError(f"{path.name} is a clip, which takes no landmarks; leave them out for it")
        else:
            pictures += [_Picture(path, still, None) for still in (yield from clip_stills(path, face))]
    return pictures


def _one_each(landmarks: LandmarkSources, count: int) -> Sequence[LandmarkSource | None]:
    if landmarks is None:
        return [None] * count
    sources = landmarks if isinstance(landmarks, Sequence) and not isinstance(landmarks, str) else [landmarks]
    if len(sources) != count:
        raise LikenessError(f"{count} photos but {len(sources)} sets of landmarks; give one for each photo")
    return sources

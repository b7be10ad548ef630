"""All of a fit of photo files that needs no Blender, so that it can run while Blender starts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...engine.appearance import refine as refining
from ...engine.appearance.colour import colour_model
from ...engine.appearance.estimate import quick_colour
from ...engine.appearance.shots import fitted_shots
from ...engine.appearance.texture import Texture, bake
from ...engine.errors import LikenessError
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.views import PhotoFit, View
from ...engine.photos import read_photo
from ...engine.progress import Job, Progress, stage
from ...scene.base.paths import user_path
from ...scene.models.opening import ModelChoice, opening_model
from ..landmarks.evidence import LandmarkSource, check_some_face, fit_options, gather_view

Photos = str | Path | Sequence[str | Path]
LandmarkSources = LandmarkSource | Sequence[LandmarkSource | None] | None


class Solution(NamedTuple):
    paths: list[Path]
    views: list[View]
    face: int
    faces: list[int]  # how many each photo shows
    fit: PhotoFit
    colour: np.ndarray | None  # the colour model's coefficients, unless the photos have no colour to give
    texture: Texture | None


def solve_files(
    photos: Photos,
    landmarks: LandmarkSources = None,
    *,
    method: str = "auto",
    eta: float | None = None,
    age: float | None = None,
    sex: str | None = None,
    face: int = 1,
    texture: bool = False,
    refine: bool | None = None,
    model: ModelChoice = None,
) -> Job[Solution]:
    """The arguments are those of `fit`."""
    paths = [user_path(path) for path in ([photos] if isinstance(photos, str | Path) else photos)]
    if not paths:
        raise LikenessError("There is no photo to fit; give at least one")
    sources, options = _one_each(landmarks, len(paths)), fit_options(method, eta, age, sex)
    opened = yield from stage(opening_model(model), 0.0, 0.05)
    yield Progress(0.05, "Fitting the photos")
    gathered = [gather_view(read_photo(p), source, face) for p, source in zip(paths, sources, strict=True)]
    views = [view for view, _ in gathered]
    check_some_face(views)
    fit, colours = fit_photos(opened, views, options), colour_model(opened)
    colour = baked = None
    # By default Refine does not overrule a method, an η or landmarks that were given, and may fail.
    if refine or (refine is None and method == "auto" and eta is None and not all(sources)):
        job = refining.refine(colours, views, fit, replace(options, method="auto", eta=fit.eta))
        with suppress(*(() if refine else (LikenessError,))):
            refined = yield from stage(job, 0.2, 0.7 if texture else 1.0)
            fit, colour = refined.fit, refined.appearance.colour
    if texture:
        painting = bake(colours, fitted_shots(opened, views, fit), networks=options.networks)
        baked = yield from stage(painting, 0.2 if colour is None else 0.7, 1.0)
        colour = baked.appearance.colour
    elif colour is None:
        with suppress(LikenessError):  # a burnt-out photo still gives a shape
            colour = quick_colour(colours, fitted_shots(opened, views, fit))
    return Solution(paths, views, face, [faces for _, faces in gathered], fit, colour, baked)


def _one_each(landmarks: LandmarkSources, count: int) -> Sequence[LandmarkSource | None]:
    if landmarks is None:
        return [None] * count
    sources = landmarks if isinstance(landmarks, Sequence) and not isinstance(landmarks, str) else [landmarks]
    if len(sources) != count:
        raise LikenessError(f"{count} photos but {len(sources)} sets of landmarks; give one for each photo")
    return sources

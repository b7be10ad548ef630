"""From photos to a finished head: fit, Refine, then colour or texture. Every way of making a head runs this.

The defaults of the button, the function, the command and the batch are in docs/fitting.md.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .appearance.colour import colour_model
from .appearance.eyes.look import EyeLook, measure_eyes
from .appearance.matching.estimate import quick_colour
from .appearance.matching.refine import refine
from .appearance.shots import fitted_shots
from .appearance.texturing.baking import Texture, bake
from .errors import LikenessError
from .fitting.gathering import LandmarkSource, check_some_face, gather_view
from .fitting.photo_fit import fit_photos
from .fitting.same_person import mixed_people
from .fitting.views import FitOptions, PhotoFit, View
from .fitting.whole_head import fit_whole_head
from .hair.baring import without_loose_hair
from .hair.finding import find_hair
from .hair.groom import Hair
from .hair.matching import hair_from_photos
from .hair.skull import check_scalp
from .landmarks.networks import BUNDLED, Detector
from .models.morphable import MorphableModel
from .photos import read_photo
from .progress import Job, Progress, stage
from .threads import on_one_thread, parallel_job


@dataclass(frozen=True, eq=False)
class HeadOptions(FitOptions):
    """All that decides what comes of a person's photos."""

    neutral: bool = False  # drop the photos' expression from the head
    face: int = 1  # which face to detect, counting from the largest
    refine: bool | None = None  # None refines detected faces where it can, unless a method or η is given
    colour: bool = True
    texture: bool = False
    hair: bool = False
    detector: Detector = BUNDLED


@dataclass(frozen=True, eq=False)
class Solution:
    """A finished head, as arrays."""

    options: HeadOptions
    views: Sequence[View]
    fit: PhotoFit
    unrefined: np.ndarray  # (components,): the identity that the landmarks alone gave
    colour: np.ndarray | None  # the colour model's coefficients, if asked for and the photos have any
    texture: Texture | None
    eyes: EyeLook | None
    warning: str | None  # about the photos as a set
    faces: Sequence[int] = ()  # how many each photo shows, where they were looked for
    hair: Hair | None = None


def solve_photos(
    model: MorphableModel,
    paths: Sequence[Path | View],
    landmarks: Sequence[LandmarkSource | None],
    options: HeadOptions,
) -> Job[Solution]:
    """`solve_head` on photo files, each with its landmarks, or None to detect them; or on views."""

    def gather(item: tuple[Path | View, LandmarkSource | None]) -> tuple[View, int]:
        path, source = item
        if isinstance(path, View):
            return path, int(path.has_face)
        return gather_view(read_photo(path), source, options.face, options.detector)

    items = list(zip(paths, landmarks, strict=True))
    gathering = on_one_thread(parallel_job)(gather, items, lambda item: f"Reading {item[0].name}")
    gathered = yield from stage(gathering, 0, 0.1)
    views, faces = zip(*gathered, strict=True)
    check_some_face(views)
    solution = yield from stage(solve_head(model, views, options), 0.1, 1.0)
    return replace(solution, faces=faces)


def solve_head(
    model: MorphableModel, views: Sequence[View], options: HeadOptions, shape_only: Collection[int] = ()
) -> Job[Solution]:
    """Fit one person's views, and refine, colour and texture the head as `options` ask.

    The views numbered in `shape_only` give their landmarks and outline, but no colour.
    """
    if options.hair:
        check_scalp(model)
    yield Progress(0, "Fitting the photos")
    first = fit = fit_photos(model, views, options)
    pictured = [number for number in range(len(views)) if number not in shape_only]
    colour = texture = None
    if _wants_refine(views, options):
        masks = {number: views[number].usable_pixels(fit.views[number].camera) for number in pictured}
        job = refine(colour_model(model), views, fit, replace(options, method="auto", eta=fit.eta), masks)
        with suppress(*(() if options.refine else (LikenessError,))):  # unasked, it may find too few pixels
            refined = yield from stage(job, 0.15, 0.7 if options.texture else 1.0)
            fit, colour = fit_whole_head(model, views, refined.fit, options), refined.appearance.colour
    shots = fitted_shots(
        model, [views[n] for n in pictured], replace(fit, views=tuple(fit.views[n] for n in pictured))
    )
    found = find_hair(model, shots) if options.hair else None
    if options.texture:
        bared = without_loose_hair(model, shots, found) if found else shots
        painting = bake(colour_model(model), bared)
        texture = yield from stage(painting, 0.15 if colour is None else 0.7, 1.0)
        colour = texture.appearance.colour
    elif colour is None and options.colour and shots:
        with suppress(LikenessError):  # a burnt-out photo still gives a shape
            colour = quick_colour(colour_model(model), shots)
    eyes = None if colour is None else measure_eyes(model, shots, colour_model(model).vertex_colours(colour))
    warning = mixed_people(model, views, first) or first.warning
    hair = (yield from stage(hair_from_photos(model, shots, found), 1.0, 1.0)) if found else None
    return Solution(options, views, fit, first.face.identity, colour, texture, eyes, warning, hair=hair)


def _wants_refine(views: Sequence[View], options: HeadOptions) -> bool:
    if options.refine is not None:
        return options.refine
    return options.method == "auto" and options.eta is None and not all(view.landmarks for view in views)

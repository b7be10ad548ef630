"""The one list of steps from photos to a head. Each takes the solution so far, and returns changed fields."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..accessories.finding import find_accessories, wears
from ..appearance.colour import colour_model
from ..appearance.eyes.look import measure_eyes
from ..appearance.matching.estimate import lit_shots, quick_colour
from ..appearance.matching.refine import refine
from ..appearance.shots import Shot, posed_shot
from ..appearance.texturing.baking import bake
from ..choices import ACCESSORIES
from ..errors import LikenessError
from ..fitting.gathering import check_some_face, gather_view
from ..fitting.photo_fit import fit_photos
from ..fitting.same_person import mixed_people
from ..fitting.views import PhotoFit, View, with_visibility
from ..fitting.whole_head import fit_whole_head
from ..hair.baring import without_loose_hair
from ..hair.finding import find_hair
from ..hair.matching import hair_from_photos
from ..models.morphable import MorphableModel
from ..photos import read_photo
from ..progress import Job, Progress
from ..threads import parallel_job
from .solution import HeadOptions, Solution, Source

Changes = dict[str, Any]  # new values for fields of a `Solution`


class PipelineStep(NamedTuple):
    part: str  # of the head; it can be shown once its last step has run
    effort: float  # its usual time beside the others', for the progress bar
    is_wanted: Callable[[Solution], object]
    run: Callable[[MorphableModel, Solution], Job[Changes]]


def _read(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    def gather(source: Source) -> tuple[View, int]:
        if source.still:
            return source.still, int(source.still.has_face)
        options = so_far.options
        return gather_view(read_photo(source.file), source.landmarks, options.face, options.detector)

    gathered = yield from parallel_job(gather, so_far.sources, lambda source: f"Reading {source.file.name}")
    views, faces = zip(*gathered, strict=True)
    check_some_face(views)
    return {"sources": so_far.sources, "views": views, "faces": faces}


def _lacks_visibility(so_far: Solution) -> bool:
    return any(view.reading and view.detection and not view.visibility for view in so_far.views)


def _see(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    """Find what is hidden in views that come from the scene."""
    return {
        "views": (yield from parallel_job(with_visibility, so_far.views, lambda view: f"Reading {view.name}"))
    }


def _fit(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    yield Progress(0, "Fitting the photos")
    fit = fit_photos(model, so_far.views, so_far.options)
    warning = mixed_people(model, so_far.views, fit) or fit.warning
    return {
        "fit": fit,
        "wears": _wears(so_far.views, fit),
        "refinement": None,
        "warnings": (warning,) if warning else (),
    }


def _wears(views: Sequence[View], fit: PhotoFit) -> list[list[str]]:
    is_read = any(view.detection for view in views)  # a fit to given landmarks alone runs no network
    return [
        wears(view.reading.parts(fitted.camera)) if view.reading and fitted.camera and is_read else []
        for view, fitted in zip(views, fit.views, strict=True)
    ]


def _may_refine(so_far: Solution) -> bool:
    """Unasked, Refine leaves alone a method or η that the user chose, which it would undo."""
    options: HeadOptions = so_far.options
    return (options.method, options.eta) == ("auto", None) if options.refine is None else options.refine


def _refine(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    views, start, options = so_far.views, so_far.fit, so_far.options
    all_by_hand = all(view.landmarks and not view.detection for view in views)
    if options.refine is None and all_by_hand:
        return {}
    masks = {number: views[number].usable_pixels(start.views[number].camera) for number in so_far.pictured}
    settled = replace(options, method="auto", eta=start.eta)
    try:
        refined = yield from refine(colour_model(model), views, start, settled, masks)
    except LikenessError as error:
        if options.refine:
            raise
        return {"warnings": (*so_far.warnings, f"The head was not refined: {error}")}
    unrefined = start.face.identity - (0 if so_far.refinement is None else so_far.refinement)
    fit = fit_whole_head(model, views, refined.fit, unrefined)
    added, appearance = fit.face.identity - unrefined, refined.appearance
    lights = appearance if list(refined.used) == so_far.pictured else None
    return {"fit": fit, "refinement": added, "colour": appearance.colour, "appearance": lights}


def _pose(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    """Pose the fitted head in each photo, and measure its colours unless the texture will."""
    yield Progress(0, "Measuring the colours")
    shots, colour = _shots(model, so_far, so_far.fit), so_far.colour
    if so_far.appearance:
        shots = lit_shots(shots, so_far.appearance)
    if so_far.options.texture:
        return {"shots": shots}
    if colour is None and so_far.options.colour and shots:
        with suppress(LikenessError):  # a burnt-out photo still gives a shape
            colour = quick_colour(colour_model(model), shots)
    return {"shots": shots} | ({} if colour is None else _colours(model, shots, colour))


def _shots(model: MorphableModel, so_far: Solution, fit: PhotoFit) -> list[Shot]:
    rest = model.vertices(replace(fit.face, expression=np.zeros_like(fit.face.expression)))
    rest = rest if so_far.sculpt is None else rest + so_far.sculpt
    return [posed_shot(model, rest, so_far.views[number], fit.views[number]) for number in so_far.pictured]


def _colours(model: MorphableModel, shots: list[Shot], colour: np.ndarray) -> Changes:
    eyes = measure_eyes(model, shots, colour_model(model).vertex_colours(colour)) if shots else None
    return {"colour": colour, "eyes": eyes}


def _wants_accessories(so_far: Solution) -> bool:
    return so_far.options.hair or so_far.options.accessories


def _needs_hair_found(so_far: Solution) -> bool:
    """Under strands, the texture leaves out the hair that hangs over the skin."""
    return _wants_accessories(so_far) or (
        so_far.options.texture and so_far.under_strands and bool(so_far.shots)
    )


def _find_hair(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    yield Progress(0, "Finding the hair")
    masks = [so_far.hair_masks[number] for number in so_far.pictured] if so_far.hair_masks else []
    return {"found_hair": find_hair(model, so_far.shots, masks)}


def _find_accessories(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    assert so_far.found_hair
    yield Progress(0, "Looking for glasses and headwear")
    exposures = [view.exposure for view in so_far.found_hair.views]
    worn = find_accessories(model, so_far.shots, exposures, ACCESSORIES.keys() - so_far.taken_off)
    return {"worn": worn, "accessories": worn.accessories}


def _grow_hair(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    assert so_far.found_hair
    hair = yield from hair_from_photos(model, so_far.shots, so_far.found_hair, so_far.options.back)
    return {"hair": so_far.worn.over(hair)}


def _bake(model: MorphableModel, so_far: Solution) -> Job[Changes]:
    options, shots = so_far.options, list(so_far.shots)
    bared = without_loose_hair(model, shots, so_far.found_hair) if so_far.found_hair else shots
    texture = yield from bake(
        colour_model(model),
        bared,
        options.texture_size,
        options.delight,
        options.paint_hair,
        so_far.present_colour,
        so_far.uvs,
        grade=options.grade,
    )
    return {"texture": texture, "colour": texture.appearance.colour, "eyes": texture.eyes}


# The hair comes before the texture, since Blender has more to do with it, and can do that meanwhile.
STEPS = (
    PipelineStep("shape", 2, lambda so_far: so_far.sources, _read),
    PipelineStep("shape", 2, _lacks_visibility, _see),
    PipelineStep("shape", 2, lambda so_far: so_far.options.fit, _fit),
    PipelineStep("shape", 7, _may_refine, _refine),
    PipelineStep("shape", 1, lambda so_far: so_far.options.fit or so_far.options.refine, _pose),
    PipelineStep("accessories", 4, _needs_hair_found, _find_hair),
    PipelineStep("accessories", 1, _wants_accessories, _find_accessories),
    PipelineStep("hair", 5, lambda so_far: so_far.options.hair, _grow_hair),
    PipelineStep("texture", 10, lambda so_far: so_far.options.texture, _bake),
)

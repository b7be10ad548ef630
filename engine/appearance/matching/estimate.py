"""Colour and light for a head that already overlays its photos."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...geometry.transforms import unit
from ...progress import Job, Progress, stage
from ...threads import in_parallel, on_one_thread, parallel_job
from ..colour import ColourModel
from ..light import Appearance
from ..shots import Shot
from .comparison import Comparison
from .samples import face_samples
from .synthesis import Synthesis

_SAMPLES = 1000
_BLUR_MM = 1.2
# Outliers are judged leniently at first, when everything is far off.
_TOLERANCES = (1.3, 1.2, 1.1, 1.1, 1.0, 1.0)
_SHADOW_STEPS = (2,)
_QUICK_PIXELS_PER_MM = 0.5
_QUICK_SAMPLES, _QUICK_TOLERANCES = 300, (1.2, 1.0)


@on_one_thread
def estimate_appearance(colours: ColourModel, shots: list[Shot]) -> Job[Synthesis]:
    samples = face_samples(colours.model, _SAMPLES)

    def compare(shot: Shot) -> Comparison:
        comparison = Comparison(colours.model, shot)
        comparison.sample(samples, shot.vertices, shot.camera, _BLUR_MM)
        return comparison

    comparisons = yield from stage(
        parallel_job(compare, shots, lambda shot: f"Reading {shot.photo.name}"), 0, 0.3
    )
    synthesis = Synthesis(colours, comparisons, samples)
    synthesis.guess()
    for step, tolerance in enumerate(_TOLERANCES):
        yield Progress(0.3 + 0.7 * step / len(_TOLERANCES), "Estimating colour and light")
        if step in _SHADOW_STEPS:
            in_parallel(lambda n: comparisons[n].cast_shadows(synthesis.lights[n]), range(len(shots)))
        synthesis.step(tolerance)
    return synthesis


def appearance_of(colours: ColourModel, shots: Sequence[Shot]) -> Job[Appearance]:
    """Return the colour and lights that the shots carry, or else estimate them."""
    lights = tuple(shot.light for shot in shots if shot.light)
    if len(lights) == len(shots) and shots[0].colour is not None:
        return Appearance(shots[0].colour, lights)
    return (yield from estimate_appearance(colours, list(shots))).appearance


def lit_shots(shots: Sequence[Shot], appearance: Appearance) -> list[Shot]:
    """Return the shots with their colour and light, so that no later step estimates those again."""
    return [
        replace(shot, light=light, colour=appearance.colour)
        for shot, light in zip(shots, appearance.lights, strict=True)
    ]


def quick_colour(colours: ColourModel, shots: list[Shot]) -> np.ndarray:
    """The colour coefficients alone, from the most frontal shot and without shadows."""
    shot = max(shots, key=lambda shot: unit(shot.camera.position)[2])
    samples, comparison = (
        face_samples(colours.model, _QUICK_SAMPLES, occlusion=False),
        Comparison(colours.model, shot, _QUICK_PIXELS_PER_MM),
    )
    comparison.sample(samples, shot.vertices, shot.camera, _BLUR_MM)
    synthesis = Synthesis(colours, [comparison], samples)
    synthesis.guess()
    for tolerance in _QUICK_TOLERANCES:
        synthesis.step(tolerance)
    return synthesis.colour

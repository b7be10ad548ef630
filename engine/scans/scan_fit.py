"""From a scan to a head: find the face, fit the model, then the wavelets, then complete the surface."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.mesh import vertex_areas, vertex_normals
from ..geometry.transforms import Similarity
from ..landmarks.networks import BUNDLED, Detector
from ..models.morphable import Face, MorphableModel
from ..progress import Job, Progress, stage
from ..threads import on_one_thread
from .alignment import Alignment, align
from .completion import complete
from .covers import Covers
from .model_fit import ModelFitter, Placed, Step
from .scan import Scan
from .template import template_of
from .wavelet_fit import WaveletFit
from .wavelet_model import WaveletModel, wavelets_of

COVER_MM = 3.2
# The model bends towards a thin cover, so at first whatever stands out a little is left out. Only a real
# cover then stands out more.
_STEPS = (
    Step(cutoff_mm=5, noise_mm=3.5, cover_mm=1.5),
    Step(cutoff_mm=4, noise_mm=2.5, cover_mm=1.8),
    Step(cutoff_mm=4, noise_mm=2.0, cover_mm=2.2),
    Step(cutoff_mm=4, noise_mm=1.5, cover_mm=2.8),
    *[Step(cutoff_mm=3.5, noise_mm=1.2, cover_mm=COVER_MM)] * 2,
)
_WAVELET_CUTOFF_MM = 5.0
MEASURED_MM = 5.0  # a vertex further than this from the scan was filled in by the model


@dataclass(frozen=True, eq=False)
class ScanFit:
    face: Face
    placement: Similarity  # head space, in mm, to the scan's space
    distances: np.ndarray  # (vertices,) mm to the scan; NaN where the model filled in
    unit: str | None  # the scan's; None if its face is life size in none, and the head is of average size


@on_one_thread
def fit_scan(
    model: MorphableModel,
    scan: Scan,
    landmarks: Mapping[str, ArrayLike] | None = None,
    unit: str = "auto",
    detail: bool = True,
    detector: Detector = BUNDLED,
    cache: Path | None = None,
) -> Job[ScanFit]:
    """Fit identity, expression and pose to a scan, and with `detail` the rest of its surface.

    `landmarks`, in the scan's space, replace the search. `cache` is the folder for `wavelets_of`.
    """
    alignment = yield from stage(align(model, scan, landmarks, unit, detector), 0.0, 0.4)
    return (yield from stage(fit_aligned(alignment, detail, cache), 0.4, 1.0))


def fit_aligned(alignment: Alignment, detail: bool = True, cache: Path | None = None) -> Job[ScanFit]:
    """Do the steps of `fit_scan` that follow `align`."""
    fitter, placed = copy(alignment.fitter), alignment.placed
    template, surface, model = fitter.template, fitter.surface, fitter.template.model
    places = template.samples.on(model.mean)
    for number, step in enumerate(_STEPS):
        yield Progress(0.3 * number / len(_STEPS), "Fitting the model")
        covers = Covers.find(fitter, placed, step.cover_mm)
        fitter.trust = covers.trust(places)
        placed = fitter.step(placed, step.cutoff_mm, step.noise_mm)
    face = placed.face
    if detail:
        yield Progress(0.3, "Fitting the wavelets")
        moves = wavelet_moves(wavelets_of(model, cache), fitter, placed, covers)
        job = complete(template, surface, placed.pose, model.vertices(face), moves, covers)
        face = replace(face, detail=(yield from stage(job, 0.6, 1.0)))

    vertices = model.vertices(face)
    normals = vertex_normals(vertices, template.triangles) @ placed.pose.rotation.T
    _, gaps, found = surface.match(placed.pose.apply(vertices), normals, MEASURED_MM)
    distances = np.where(found & template.skin, np.abs(gaps) / placed.pose.scale, np.nan)
    return ScanFit(face, placed.pose.then(alignment.frame), distances, alignment.unit)


def summary(model: MorphableModel, fit: ScanFit) -> dict[str, float | str]:
    """Measure the distance to the scan, and the share measured, over the face that a scanner can see."""
    template = template_of(model)
    seen = np.unique(template.triangles[template.exposure == 1])
    face = seen[template.faceness[seen] > 0.99]
    distances, areas = fit.distances[face], vertex_areas(model.mean, template.triangles)[face]
    measured = distances[np.isfinite(distances)]
    return {
        "median_mm": float(np.median(measured)),
        "within_1mm": float((measured < 1).mean()),
        "measured": float(areas[np.isfinite(distances)].sum() / areas.sum()),
        "unit": fit.unit or "",
    }


def wavelet_moves(wavelets: WaveletModel, fitter: ModelFitter, placed: Placed, covers: Covers) -> np.ndarray:
    """Fit the wavelets from the linear model's face. Returns the mm (vertices, 3) that they move it."""
    grid, template = wavelets.grid, fitter.template
    start = grid.nodes.on(template.model.vertices(placed.face))
    fit = WaveletFit(wavelets, placed.pose)
    fit.start_from(start)
    trust = covers.trust(grid.nodes.on(template.model.mean)) * template.faceness_at(grid.nodes) ** 4
    fit.fit_surface(fitter.surface, cutoff=_WAVELET_CUTOFF_MM, trust=trust, rounds=1)
    return grid.vertex_moves(fit.nodes - start)

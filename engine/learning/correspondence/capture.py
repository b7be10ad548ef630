"""What registration keeps of a scan: its surface in head space, and the template's fit to it."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.transforms import Similarity
from ...models.morphable import MorphableModel, combine
from ...progress import Job, stage
from ...scans.alignment import align
from ...scans.colour import colours_at
from ...scans.covers import Covers
from ...scans.model_fit import Placed
from ...scans.scan import Scan, spread_over, thinned
from ...scans.scan_fit import fit_aligned
from ...scans.template import template_of
from ...srgb import to_srgb

_POINTS = 90_000
_REACH_MM = 190.0  # from the middle of the head
_COVER_MM = 3.2
# A key below the first value is the fit's way to follow a neutral face; from the second it is an expression.
_CLEAR_EXPRESSION = (0.25, 0.45)


class Capture(NamedTuple):
    points: np.ndarray  # (n, 3) mm, in head space
    paint: np.ndarray  # (n, 3) sRGB bytes; empty without colour
    fitted: np.ndarray  # (vertices, 3): the template's fit
    expression: np.ndarray  # (vertices, 3): the part of it that is clearly an expression
    covered: np.ndarray  # (m, 3): places on the template's average face that lie under hair or a hand
    placement: np.ndarray  # (3, 4): head space to the scan's


def capture_scan(
    model: MorphableModel,
    scan: Scan,
    landmarks: Mapping[str, ArrayLike] | None,
    unit: str,
    networks: Path | None,
) -> Job[Capture]:
    alignment = yield from stage(align(model, scan, landmarks, unit, networks), 0, 0.8)
    fit = yield from stage(fit_aligned(alignment, detail=False), 0.8, 1)
    placed = Placed(fit.face, fit.placement.then(alignment.frame.inverse()))
    places = template_of(model).samples.on(model.mean)
    covered = places[Covers.find(alignment.fitter, placed, _COVER_MM).trust(places) == 0]
    clear = fit.face.expression * np.interp(fit.face.expression, _CLEAR_EXPRESSION, (0, 1))
    scale, rotation, shift = fit.placement
    return Capture(
        *_cloud(scan, fit.placement, template_of(model).centre),
        model.vertices(fit.face).astype(np.float32),
        combine(clear, model.expressions),
        covered,
        np.column_stack([scale * rotation, shift]),
    )


def _cloud(scan: Scan, placement: Similarity, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points = placement.inverse().apply(scan.points)
    near = np.linalg.norm(points - centre, axis=1) < _REACH_MM
    if scan.is_mesh:
        triangles = np.flatnonzero(near[scan.triangles].any(1))
        chosen, samples = spread_over(points, scan.triangles[triangles], _POINTS)
        points = samples.on(points)
        colours = colours_at(scan, triangles[chosen], samples) if scan.has_colour else None
    else:
        kept = np.flatnonzero(near)[thinned(int(near.sum()), _POINTS)]
        points, colours = points[kept], None if scan.colours is None else scan.colours[kept]
    # Whole 1/64 mm halve the stored size.
    return (np.rint(points * 64) / 64).astype(np.float32), to_srgb(
        np.zeros((0, 3)) if colours is None else colours
    )

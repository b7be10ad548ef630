"""What registration keeps of a scan: its surface in head space, and the template's fit to it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...landmarks.networks import Detector
from ...models.morphable import MorphableModel, combine
from ...progress import Job, stage
from ...scans.alignment import align
from ...scans.colour import sample_scan
from ...scans.covers import Covers
from ...scans.model_fit import Placed
from ...scans.scan import Scan
from ...scans.scan_fit import COVER_MM, fit_aligned
from ...scans.template import template_of
from ...srgb import to_srgb

_POINTS = 90_000
_REACH_MM = 190.0  # from the middle of the head
# A key below the first value only helps to fit a neutral face; from the second it is all expression.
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
    detector: Detector,
) -> Job[Capture]:
    """Fit the template to a scan, and keep the surface around the head."""
    alignment = yield from stage(align(model, scan, landmarks, unit, detector), 0, 0.8)
    fit = yield from stage(fit_aligned(alignment, detail=False), 0.8, 1)
    placed = Placed(fit.face, fit.placement.then(alignment.frame.inverse()))
    places = template_of(model).samples.on(model.mean)
    covered = places[Covers.find(alignment.fitter, placed, COVER_MM).trust(places) == 0]
    clear = fit.face.expression * np.interp(fit.face.expression, _CLEAR_EXPRESSION, (0, 1))
    scale, rotation, shift = fit.placement
    near = scan.near(fit.placement, template_of(model).centre, _REACH_MM)
    points, colours = sample_scan(scan, _POINTS, near)
    return Capture(
        (np.rint(fit.placement.inverse().apply(points) * 64) / 64).astype(np.float32),  # compresses to half
        to_srgb(np.zeros((0, 3)) if colours is None else colours),
        model.vertices(fit.face).astype(np.float32),
        combine(clear, model.expressions),
        covered,
        np.column_stack([scale * rotation, shift]),
    )

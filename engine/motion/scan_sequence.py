"""Tracking a sequence of scans: identity from the first frames, then expression and pose on each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..geometry.transforms import Similarity
from ..landmarks.networks import BUNDLED, Detector
from ..models.morphable import MorphableModel, combine
from ..progress import Job, Progress, stage
from ..scans.alignment import SAME_PLACE, Alignment, align
from ..scans.finding import look_again, search
from ..scans.model_fit import ModelFitter, Placed
from ..scans.scan import Scan
from ..scans.scan_fit import ScanFit, fit_aligned
from ..scans.surface import ScanSurface
from ..scans.template import template_of
from ..threads import on_one_thread
from .smoothing import Motion, Sample, bridged, steady_motion
from .surface_tracking import Correctives, SurfaceTracker

IDENTITY_FRAMES = 3
_SAME_EXPRESSION_MM = 1.5  # the most that a frame's skin may have moved, if it is to add to the identity


class _Step(NamedTuple):
    cutoff_mm: float  # larger gaps to the scan are ignored
    noise_mm: float
    stillness: float  # the weight of keeping the last frame's expression: ρ_T in Brunton et al. 2014


# The pose first, with the expression held; then ever closer.
_STEPS = (
    _Step(cutoff_mm=25, noise_mm=3, stillness=10),
    _Step(cutoff_mm=15, noise_mm=3, stillness=0.03),
    _Step(cutoff_mm=10, noise_mm=2, stillness=0.003),
    *(_Step(cutoff_mm=cutoff, noise_mm=1.5, stillness=0.003) for cutoff in (8, 6, 4, 3)),
)
# Agreement is the share of the middle of the face that lies on the scan.
_FIRST_AGREEMENT = 0.6  # assumed before the first frame
_LEAST_AGREEMENT = 0.3  # with less, the face is not in the scan
_SEARCH_BELOW = 0.75  # of the last frame's agreement
_SEARCH_VIEWS = 16  # of a scan, in which the detector looks for a lost face
_UNMEASURED_TRUST = 0.03
_MOST_JITTER_MM = 0.5


@dataclass(frozen=True, eq=False)
class ScanTrack:
    first: int  # the frame in which the face was found
    fit: ScanFit  # on that frame
    motion: Motion  # head space to the scans', scaled by `fit.placement.scale` to mm
    correctives: Correctives | None = None


@on_one_thread
def track_sequence(
    model: MorphableModel,
    count: int,
    read: Callable[[int], Scan],
    fps: float,
    smoothing: float = 1.0,
    unit: str = "auto",
    detector: Detector = BUNDLED,
    cache: Path | None = None,
    wavelets: bool = False,
) -> Job[ScanTrack]:
    """Fit one head to `count` scans, and its expression and pose to each. Only a few are held at a time.

    `read` gives a frame, counting from zero. `wavelets` also tracks the surface, as corrective shapes.
    """
    share = 10 / (count + 10)
    first, alignment = yield from stage(_first_face(model, count, read, unit, detector), 0, 0.3 * share)
    fit = yield from stage(fit_aligned(alignment, cache=cache), 0.3 * share, 0.6 * share)
    later = range(first + 1, min(first + IDENTITY_FRAMES, count))
    if later:
        merged = _merged(model, alignment, fit, [read(index) for index in later], detector)
        fit = yield from stage(fit_aligned(merged, cache=cache), 0.7 * share, share)

    follower = ScanFollower(model, fit, detector)
    tracker = SurfaceTracker(model, fit, cache) if wavelets else None
    samples: list[Sample | None] = [None] * first
    for index in range(first, count):
        yield Progress(share + (1 - share) * index / count, f"Tracking scan {index + 1} of {count}")
        scan = read(index)
        samples.append(sample := follower.follow(scan))
        if tracker and sample:
            tracker.follow(follower.surface_of(scan), sample.expression)
    if not any(samples):
        raise LikenessError("The face could not be followed through the scans; use cleaner ones")
    pivot = template_of(model).features.mean(0)
    motion = steady_motion(model, samples, pivot, fps, smoothing, _MOST_JITTER_MM)
    if tracker is None:
        return ScanTrack(first, fit, motion)
    shapes, weights = tracker.correctives()
    return ScanTrack(first, fit, motion, Correctives(shapes, bridged(weights, motion.tracked)))


class ScanFollower:
    """Holds a fitted head's identity and detail, and moves its expression and pose from scan to scan."""

    def __init__(self, model: MorphableModel, fit: ScanFit, detector: Detector = BUNDLED) -> None:
        self.face, self.placement = fit.face, fit.placement
        self._template, self._detector, self._agreement = template_of(model), detector, _FIRST_AGREEMENT
        # Where the model filled in, a gap says more of the identity than of the expression.
        measured = self._template.samples.on(np.isfinite(fit.distances)[:, None])[:, 0]
        self._trust = np.maximum(measured, _UNMEASURED_TRUST)

    def follow(self, scan: Scan) -> Sample | None:
        """None, with nothing changed, if the face is not in the scan."""
        agreement, placed = self._fitted_from(scan, self.placement)
        if agreement < _SEARCH_BELOW * self._agreement:
            model = self._template.model
            sighting = look_again(scan, model, self.placement, self._detector) or next(
                (seen for _, seen in islice(search(scan, model, self._detector), _SEARCH_VIEWS) if seen), None
            )
            if sighting:
                start = sighting.frame_at_scale(self.placement.scale)
                agreement, placed = max(
                    (agreement, placed), self._fitted_from(scan, start), key=lambda one: one[0]
                )
        if agreement < _LEAST_AGREEMENT:
            return None
        self.face, self.placement, self._agreement = placed.face, placed.pose, agreement
        return Sample(
            placed.face.expression, placed.pose.rotation, placed.pose.translation / placed.pose.scale
        )

    def surface_of(self, scan: Scan) -> ScanSurface | None:
        """The part of the scan around the head as it now stands, in head space."""
        return ScanSurface.around(scan, self.placement, self._template.centre)

    def _fitted_from(self, scan: Scan, start: Similarity) -> tuple[float, Placed]:
        placed, surface = (
            Placed(self.face, SAME_PLACE),
            ScanSurface.around(scan, start, self._template.centre),
        )
        if surface is None:
            return 0.0, placed
        fitter = ModelFitter(self._template, surface)
        fitter.trust = self._trust
        for cutoff, noise, stillness in _STEPS:
            placed = fitter.step(placed, cutoff, noise, True, (self.face.expression, stillness))
        return fitter.agreement(placed), replace(placed, pose=placed.pose.then(start))


def _first_face(
    model: MorphableModel, count: int, read: Callable[[int], Scan], unit: str, detector: Detector
) -> Job[tuple[int, Alignment]]:
    """Searching is slow, so ever more frames are passed over."""
    index, problem = 0, LikenessError("There are no scans to track; give one for each frame")
    while index < count:
        scan = read(index)
        try:
            return index, (yield from align(model, scan, None, unit, detector))
        except LikenessError as error:
            index, problem = index + 1 + index // 2, error
    raise problem


def _merged(
    model: MorphableModel, alignment: Alignment, fit: ScanFit, scans: list[Scan], detector: Detector
) -> Alignment:
    """The first frame's surface, together with those of the next that show the same expression."""
    follower, fitter = ScanFollower(model, fit, detector), alignment.fitter
    pose = fit.placement.then(alignment.frame.inverse())
    clouds = [fitter.surface.points]
    for scan in scans:
        if follower.follow(scan):
            moves = combine(follower.face.expression - fit.face.expression, model.expressions)
            surface = follower.surface_of(scan)
            if surface and np.abs(moves[fitter.template.skin]).max() < _SAME_EXPRESSION_MM:
                clouds.append(pose.apply(surface.points))
    together = ModelFitter(fitter.template, ScanSurface(np.vstack(clouds)), fitter.anchors)
    return alignment._replace(fitter=together, placed=Placed(replace(fit.face, detail=None), pose))

"""Measures the realism gap: what the detector gives on real people, less what renders of them would give."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.fitting.first_pose import head_pivot
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.response import liveliness, sector_of
from ...engine.fitting.solver import Prior
from ...engine.fitting.views import FitOptions, FittedView, View
from ...engine.landmarks.cues import read_cues
from ...engine.learning.realism import RealismGap, mirrored_rows
from ...engine.learning.responses import Regression
from ...engine.learning.sightings import DetectorSample
from ...engine.models.morphable import Face, MorphableModel
from .london import DetectedSitter

_SCATTER, _SMILE_SCATTER = 0.45, 1.5  # so few people span only part of the noise, so it is scaled to suit


class Residuals(NamedTuple):
    """One sitter's measurements, less those expected of their face."""

    identity: np.ndarray
    front: np.ndarray
    turned: list[np.ndarray]  # as if all were seen from the left
    smile: np.ndarray | None
    liveliness: float


def measure_sitter(model: MorphableModel, regressions: list[Regression], sitter: DetectedSitter) -> Residuals:
    """Compute one person's residuals against the regressions.

    The face comes from the set's own landmarks and the other views, never from the front's detection.
    """

    def miss(view: View, fitted: FittedView, identity: np.ndarray) -> np.ndarray:
        assert view.photo and view.detection and fitted.camera
        cues = read_cues(view.photo.image, view.detection)
        sector = sector_of(fitted.camera, head_pivot(model))
        row = regressions[sector].miss(
            model, DetectorSample(Face(identity, fitted.expression), fitted.camera, view.detection, cues)
        )
        return mirrored_rows(row) if sector == 0 else row

    marked = replace(sitter.front, landmarks=sitter.marks, detection=None)
    fit = fit_photos(model, [marked, *sitter.turned], FitOptions(eta=1.0))
    identity = fit.face.identity
    turned = [
        miss(view, fitted, identity) for view, fitted in zip(sitter.turned[:2], fit.views[1:], strict=False)
    ]
    front = miss(sitter.front, fit.views[0], identity)
    if sitter.smile is None:
        return Residuals(identity, front, turned, None, 0.0)
    held = FitOptions(eta=1.0, prior=Prior(identity, 1e4 * np.eye(len(identity))))
    (smiling,) = fit_photos(model, [replace(sitter.smile, photo=None)], held).views
    return Residuals(
        identity, front, turned, miss(sitter.smile, smiling, identity), liveliness(model, smiling.expression)
    )


def gaps_from(residuals: list[Residuals]) -> tuple[RealismGap, RealismGap]:
    """Estimate the gaps of the front and left sectors, as the residuals' mean and scatter.

    Only people seen from all sides have a depth that is sure enough for the mean.
    """
    whole = [person for person in residuals if person.turned]
    smiles = _with_mirrored([person.smile - person.front for person in whole if person.smile is not None])
    smile_noise = _SMILE_SCATTER * smiles / np.sqrt(2 * sum(person.liveliness for person in whole))
    front, left = (
        _with_mirrored([person.front for person in whole]),
        np.vstack([person.turned for person in whole]),
    )
    others = _with_mirrored([person.front for person in residuals if not person.turned])

    def gap(rows: np.ndarray, further: list[np.ndarray]) -> RealismGap:
        scatter = np.vstack([group - group.mean(0) for group in (rows, *further)])
        # The bias is also noise: a picture may be anywhere between a render and a studio photo.
        noise = np.vstack([_SCATTER * scatter / np.sqrt(len(scatter)), rows.mean(0)])
        return RealismGap(rows.mean(0), noise, smile_noise)

    return gap(front, [others]), gap(left, [])


def _with_mirrored(rows: list[np.ndarray]) -> np.ndarray:
    return np.vstack([rows, mirrored_rows(np.array(rows))])

"""Expresses another model's shapes in the built-in head's coefficients, to reuse its detector response."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.spatial import cKDTree

from ..fitting.response import Response
from ..geometry.mesh import SurfacePoints, closest_points
from ..geometry.transforms import rigid_motions
from ..landmarks.names import LOWER_LID, UPPER_LID, UPPER_LIP_INNER, pairs
from ..models.expressions import expression_spreads
from ..models.morphable import MorphableModel
from .guide import anchor_names, fit_guide, guide_model

_FACE_RADIUS_MM = 110.0  # about the nose tip: the part that the detector sees
_SEAM_MARGIN_MM = 7.0  # nearer to where lips or lids touch, a closest point may lie on the wrong one
_COVERED_MM = 4.0  # further from the model's skin, the model has no such place
_LANDMARK_REPEATS = 3  # they stand in for the skin that the seams leave out
_IDENTITY_RIDGE, _EXPRESSION_RIDGE = 2.0, 20.0  # mm²; the keys overlap each other, so they need more
_RANK_TOLERANCE = 1e-3
_RIGID = 6  # degrees of freedom


class Translation(NamedTuple):
    """A model's mean, components and keys in terms of the built-in head's, and of small rigid motions."""

    coefficients: np.ndarray  # (1 + components + expressions, the head's components + expressions)
    motions: np.ndarray  # (the same, 6): rotation, then translation
    residual_mm: float  # the root mean square of what the head cannot follow in one of the model's faces


def translate_model(model: MorphableModel) -> Translation:
    """Regress each of a prepared model's shapes on the built-in head's, at corresponding points."""
    head = guide_model()
    ours, theirs = _corresponding_points(head, model)
    mean = ours.on(head.mean)
    shapes = np.concatenate([(theirs.on(model.mean) - mean)[None], theirs.on(model.identity)])
    basis = np.concatenate([ours.on(head.identity), rigid_motions(mean)])
    penalties = np.r_[np.full(len(head.identity), _IDENTITY_RIDGE), np.zeros(_RIGID)]
    identities, residuals = _ridge_regression(basis, shapes, penalties)
    keys, _ = _ridge_regression(
        ours.on(head.expressions),
        theirs.on(model.expressions),
        np.full(len(head.expressions), _EXPRESSION_RIDGE),
    )
    coefficients = np.zeros((len(identities) + len(keys), len(head.identity) + len(head.expressions)))
    coefficients[: len(identities), : len(head.identity)] = identities[:, :-_RIGID]
    coefficients[len(identities) :, len(head.identity) :] = keys
    motions = np.vstack([identities[:, -_RIGID:], np.zeros((len(keys), _RIGID))])
    return Translation(coefficients, motions, float(np.sqrt((residuals**2).sum() / len(mean))))


def translated_response(response: Response, translation: Translation) -> Response:
    """Express the built-in head's detector response in another model's coefficients.

    `response` is one sector's, and `translation` comes from `translate_model`. The same face gives the same
    readings in either model, so the `shape` matrix is multiplied by the translation. Faces that the other
    model cannot make are added to the noise, or a model of few heads would strain into a caricature. The
    readings are then whitened again, as `Response` requires.
    """
    per_motion = response.readout @ rigid_motions(response.average).reshape(_RIGID, -1).T
    shape = response.shape @ translation.coefficients.T + per_motion @ translation.motions.T
    shape = shape.astype(np.float32)
    view = response.view.copy()
    view[:, 0] += shape[:, 0]  # the other model's mean; the first view feature is the constant
    head = guide_model()
    spreads = np.r_[np.ones(len(head.identity)), expression_spreads(head.expression_names)]
    unreachable_modes = (
        response.shape * spreads @ null_space(translation.coefficients[1:] / spreads, _RANK_TOLERANCE)
    )
    noise = np.eye(len(unreachable_modes)) + unreachable_modes @ unreachable_modes.T
    noise_variances, whitening = eigh(np.diag(response.unrest), noise)
    whitened = (whitening.T @ rows for rows in (response.readout, response.cue_readout, shape[:, 1:], view))
    return Response(
        response.average, *(array.astype(np.float32) for array in (*whitened, noise_variances.clip(0)))
    )


def _ridge_regression(
    basis: np.ndarray, fields: np.ndarray, penalties: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Minimise |field − c · basis|² + Σ penalty · c² for each field.

    `basis` is (m, points, 3) and `fields` (n, points, 3). Returns c as (n, m), and the residuals, flattened.
    """
    flat = basis.reshape(len(basis), -1).astype(float)
    wanted = fields.reshape(len(fields), flat.shape[1])
    coefficients = np.linalg.solve(flat @ flat.T + np.diag(penalties), flat @ wanted.T).T
    return coefficients, wanted - coefficients @ flat


def _corresponding_points(head: MorphableModel, model: MorphableModel) -> tuple[SurfacePoints, SurfacePoints]:
    """The same places of the face on the built-in head and on the model."""
    seams = head.mean_landmarks(*UPPER_LIP_INNER, *pairs(f"{UPPER_LID} {LOWER_LID}"))
    on_face = np.linalg.norm(head.mean - head.mean_landmarks("nose_tip"), axis=1) < _FACE_RADIUS_MM
    off_seams = cKDTree(seams).query(head.mean)[0] > _SEAM_MARGIN_MM
    skin = np.flatnonzero(head.part_mask("skin") & on_face & off_seams)
    placed = fit_guide(model).vertices[skin]
    nearest = closest_points(model.mean, model.part_triangles("skin"), placed)
    covered = np.linalg.norm(nearest.on(model.mean) - placed, axis=1) < _COVERED_MM
    anchors = anchor_names(model) * _LANDMARK_REPEATS
    return (
        head.landmark_points(*anchors).joined(SurfacePoints.at_vertices(skin[covered])),
        model.landmark_points(*anchors).joined(nearest[covered]),
    )

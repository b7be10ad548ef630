"""The built-in head laid over another model, so that what is known of the one carries over to the other."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.spatial import cKDTree

from ..fitting.response import Response
from ..fitting.srsd import solve_srsd
from ..geometry.mesh import SurfacePoints, closest_points
from ..geometry.transforms import Similarity, fit_similarity, rigid_motions
from ..landmarks.names import BROW, JAW, LOWER_LID, UPPER_LID, UPPER_LIP_INNER, across, pairs
from ..models.expressions import expression_spreads
from ..models.files import built_in_model
from ..models.morphable import MorphableModel, combine

LOOSE_LANDMARKS = (*JAW, *across(BROW))  # models and detectors disagree on these
_FACE_MM = 110.0  # from the nose tip


class Guide(NamedTuple):
    identity: np.ndarray  # the built-in face most like the model's average
    placement: Similarity  # from the built-in head's space to the model's

    @property
    def vertices(self) -> np.ndarray:
        head = built_in_model()
        return self.placement.apply(head.mean + combine(self.identity, head.identity))


def anchor_names(model: MorphableModel) -> list[str]:
    return [
        name for name in model.landmark_names if name not in LOOSE_LANDMARKS and not name.startswith("ear")
    ]


def fit_guide(model: MorphableModel) -> Guide:
    """By the model's landmarks and skin. The model may be of any size."""
    head, anchors = built_in_model(), anchor_names(model)
    marks = head.landmark_points(*anchors)
    points = marks.joined(SurfacePoints.at_vertices(np.flatnonzero(head.part_mask("skin"))[::4]))
    basis, rest = points.on(head.identity).astype(float), points.on(head.mean)
    guide = Guide(np.zeros(len(basis)), fit_similarity(marks.on(head.mean), model.mean_landmarks(*anchors)))
    for reach in (8, 5, 3, 2, 2):
        placed = points.on(guide.vertices)
        nearest = closest_points(model.mean, model.part_triangles("skin"), placed[len(marks) :]).on(
            model.mean
        )
        targets = np.vstack([model.mean_landmarks(*anchors), nearest])
        distances = np.linalg.norm(targets - placed, axis=1) / guide.placement.scale
        trust = np.where(np.arange(len(points)) < len(marks), 1, 0.4) / (1 + (distances / reach) ** 2)
        offsets = (guide.placement.inverse().apply(targets) - rest) * trust[:, None]
        identity = solve_srsd((basis * trust[:, None]).reshape(len(basis), -1).T, offsets.ravel(), 0.5)
        near = trust >= np.median(trust)
        guide = Guide(identity, fit_similarity((rest + combine(identity, basis))[near], targets[near]))
    return guide


class Translation(NamedTuple):
    """A model's average, components and keys in terms of the built-in head's, and of small rigid motions."""

    coefficients: np.ndarray  # (1 + components + expressions, the head's components + expressions)
    motions: np.ndarray  # (the same, 6): turn, then shift
    miss: float  # mm: the root mean square of what the head cannot follow in one of the model's faces


def translate_model(model: MorphableModel) -> Translation:
    head, anchors = built_in_model(), anchor_names(model)
    # Where lips or lids touch, the nearest point may be on the wrong one; the landmarks stand in there.
    seams = head.mean_landmarks(*UPPER_LIP_INNER, *pairs(f"{UPPER_LID} {LOWER_LID}"))
    on_face = np.linalg.norm(head.mean - head.mean_landmarks("nose_tip"), axis=1) < _FACE_MM
    skin = np.flatnonzero(head.part_mask("skin") & on_face & (cKDTree(seams).query(head.mean)[0] > 7))
    placed = fit_guide(model).vertices[skin]
    nearest = closest_points(model.mean, model.part_triangles("skin"), placed)
    covered = np.linalg.norm(nearest.on(model.mean) - placed, axis=1) < 4
    ours = head.landmark_points(*anchors * 3).joined(SurfacePoints.at_vertices(skin[covered]))
    theirs = model.landmark_points(*anchors * 3).joined(nearest[covered])

    rest = ours.on(head.mean)
    shapes = np.concatenate([(theirs.on(model.mean) - rest)[None], theirs.on(model.identity)])
    basis = np.concatenate([ours.on(head.identity), rigid_motions(rest)])
    identities, left = _ridge(basis, shapes, np.r_[np.full(len(head.identity), 2.0), np.zeros(6)])
    keys, _ = _ridge(
        ours.on(head.expressions), theirs.on(model.expressions), np.full(len(head.expressions), 20.0)
    )
    coefficients = np.zeros((len(identities) + len(keys), len(head.identity) + len(head.expressions)))
    coefficients[: len(identities), : len(head.identity)] = identities[:, :-6]
    coefficients[len(identities) :, len(head.identity) :] = keys
    motions = np.vstack([identities[:, -6:], np.zeros((len(keys), 6))])
    return Translation(coefficients, motions, float(np.sqrt((left**2).sum() / len(rest))))


def translated_response(response: Response, translation: Translation) -> Response:
    """The detector sees faces, not models, so the same face gets the same readings in either."""
    moved = response.readout @ rigid_motions(response.average).reshape(6, -1).T
    shape = (response.shape @ translation.coefficients.T + moved @ translation.motions.T).astype(np.float32)
    view = response.view.copy()
    view[:, 0] += shape[:, 0]  # the first view feature is the constant
    # What the model cannot express is noise to it, or a model of few heads would strain into a caricature.
    head = built_in_model()
    spreads = np.r_[np.ones(len(head.identity)), expression_spreads(head.expression_names)]
    beyond = response.shape * spreads @ null_space(translation.coefficients[1:] / spreads, 1e-3)
    unrest, mixes = eigh(np.diag(response.unrest), np.eye(len(beyond)) + beyond @ beyond.T)
    mixed = (mixes.T @ rows for rows in (response.readout, response.cue_readout, shape[:, 1:], view))
    return Response(response.average, *(array.astype(np.float32) for array in (*mixed, unrest.clip(0))))


def _ridge(basis: np.ndarray, fields: np.ndarray, penalties: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each field as a mix of the basis, and what is left of it."""
    flat = basis.reshape(len(basis), -1).astype(float)
    wanted = fields.reshape(len(fields), flat.shape[1])
    mixes = np.linalg.solve(flat @ flat.T + np.diag(penalties), flat @ wanted.T).T
    return mixes, wanted - mixes @ flat

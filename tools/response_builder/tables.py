"""The detector's tables: mirror twins, named landmarks and the principal axes of the cues."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import svds
from scipy.spatial.distance import cdist

from ...engine.fitting.first_pose import head_pivot
from ...engine.fitting.landmark_term import LandmarkTerm
from ...engine.fitting.solver import ViewState
from ...engine.landmarks.cues import BLOCK_SIZES
from ...engine.landmarks.detection import MESH_POINTS, POINTS
from ...engine.landmarks.face_mesh import LEFT_LIDS, RIGHT_LIDS, read_mesh, window_around
from ...engine.landmarks.names import LANDMARKS, mirrored
from ...engine.landmarks.networks import BUNDLED
from ...engine.learning.sightings import DetectorSample
from ...engine.models.morphable import MorphableModel
from .london import DetectedSitter

NAMES = tuple(name for name in LANDMARKS if not name.startswith("ear"))
_NEIGHBOURS = 24
_NAMING_RIDGE = 0.004
_REAL_SHARE = 0.8  # of the weight, where the London set marks the landmark
_CUE_AXES = (140, 120, 128)


def find_twins(sitters: list[DetectedSitter]) -> np.ndarray:
    """A point's twin is the one that lands on it when the photo is read in a mirror."""
    meshes = []
    for view in (sitter.smile for sitter in sitters):
        if view and view.photo and view.detection:
            window = window_around(view.detection.points[:MESH_POINTS])
            meshes.append(
                [read_mesh(view.photo.image, window._replace(mirrored=m), BUNDLED)[0] for m in (False, True)]
            )
    straight, flipped = (np.hstack(side) for side in zip(*meshes, strict=True))
    return np.r_[
        linear_sum_assignment(cdist(straight, flipped))[1], np.roll(np.arange(MESH_POINTS, POINTS), 5)
    ]


def learn_naming(
    model: MorphableModel, sightings: list[DetectorSample], sitters: list[DetectedSitter], twins: np.ndarray
) -> np.ndarray:
    """Weights that sum to one, so that the landmarks follow any move, turn or zoom of the photo."""
    term = LandmarkTerm(model, dict.fromkeys(NAMES, (0.0, 0.0)))
    points, marks = [], []
    for face, camera, detection, _ in sightings:
        term.locate(
            np.r_[face.identity, face.expression],
            ViewState([], camera, face.expression, head_pivot(model), True),
        )
        points.append(detection.points)
        marks.append(term.predicted)
    for sitter in sitters:
        assert sitter.front.detection
        points.append(sitter.front.detection.points)
        marks.append(np.array([sitter.marks.get(name, (np.nan, np.nan)) for name in NAMES]))
    dense, named = np.array(points), np.array(marks)
    spans = np.linalg.norm(dense[:, LEFT_LIDS[0]] - dense[:, RIGHT_LIDS[0]], axis=1)[:, None, None]
    weights = np.r_[
        np.full(len(sightings), (1 - _REAL_SHARE) / len(sightings)),
        np.full(len(sitters), _REAL_SHARE / len(sitters)),
    ]

    naming = np.zeros((len(NAMES), POINTS))
    for row, name in enumerate(NAMES):
        twin = NAMES.index(mirrored(name))
        offsets = np.concatenate(
            [
                (dense[:, :, :2] - named[:, row, None]) / spans,
                (dense[:, twins, :2] - named[:, twin, None]) / spans,
            ]
        )
        known = ~np.isnan(offsets[:, 0, 0])
        offsets = offsets[known] * np.sqrt(np.tile(weights, 2)[known, None, None])
        near = np.argsort((offsets**2).sum((0, 2)))[:_NEIGHBOURS]
        moments = np.einsum("sia,sja->ij", offsets[:, near], offsets[:, near])
        mix = np.linalg.solve(moments + _NAMING_RIDGE * np.diag(moments.diagonal()), np.ones(_NEIGHBOURS))
        naming[row, near] = mix / mix.sum()
    return naming


def learn_cue_axes(sightings: list[DetectorSample]) -> tuple[np.ndarray, ...]:
    """Scaled so that each block's condensed cues have a total variance of one."""
    cues = np.vstack([sighting.cues for sighting in sightings]).astype(np.float32)
    cues -= cues.mean(0)
    axes = []
    for block, count in zip(np.split(cues, np.cumsum(BLOCK_SIZES)[:-1], 1), _CUE_AXES, strict=True):
        _, strengths, directions = svds(np.ascontiguousarray(block), count, solver="propack", rng=0)
        axes.append(directions.T * np.sqrt(len(block)) / np.linalg.norm(strengths))
    return tuple(axes)

"""Gong and Wang's four methods on photos, with the cameras and expressions of the Bayesian fit."""

import numpy as np

from ..geometry.rbf import interpolate_rbf
from ..models.morphable import combine
from .dynamic import DCDM_SHARE, solve_dcdm, solve_sdm
from .evidence import ViewEvidence
from .solver import Solver

_COMPONENTS = 50  # as in the paper
_PLAUSIBLE_SIGMAS = 4.0
_RBF_SMOOTHING = 0.03  # the closed lips' landmarks coincide


def apply_method(method: str, solver: Solver, evidence: list[ViewEvidence], eta: float) -> np.ndarray | None:
    """Solve the identity again by `method`. Returns its RBF correction (vertices, 3) in mm, if it has one."""
    solver.linearise()
    basis, measured, spent = solver.identity_problem()
    if method == "sdm":
        # Nothing else holds plain least squares back from a monster.
        tried = (
            solve_sdm(basis, measured, count) for count in range(min(_COMPONENTS, basis.shape[1]), -1, -1)
        )
        offset = next(offset for offset in tried if np.abs(offset).max() < _PLAUSIBLE_SIGMAS)
    else:
        offset = solve_dcdm(basis, measured, eta, _COMPONENTS, spent=spent)
    solver.identity = solver.prior.mean + offset
    for _ in range(2):
        solver.linearise(2.0)
        solver.step(1.0, hold_identity=True)
    if method == "dcdm+rbf":
        return _correction(evidence, solver.identity, solver.identity)
    if method == "ddf":
        # Equation 13: two independent deformations of the average face, blended.
        local = _correction(evidence, solver.prior.mean, solver.identity)
        solver.identity = solver.prior.mean + DCDM_SHARE * offset
        return (1 - DCDM_SHARE) * local
    return None


def _correction(evidence: list[ViewEvidence], identity: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """The RBF field that takes this identity's landmarks onto the photos', or outliers onto `fitted`'s."""
    model = evidence[0].model
    seen, moves = np.zeros((len(model.landmarks), 3, 3)), np.zeros((len(model.landmarks), 3))
    for view in evidence:
        term, state = view.reported_landmarks(), view.state
        if not term.names:
            continue
        term.linearise(np.concatenate([fitted, state.expression]), state, 2.0)
        outlying = (1 - term.weights[:, None]) * term.shortfalls(state)
        term.locate(np.concatenate([identity, state.expression]), state)
        rows = [model.landmark_names.index(name) for name in term.names]
        moves[rows] += term.shortfalls(state) - outlying
        seen[rows] += state.camera.rotation[:2].T @ state.camera.rotation[:2]
    used = seen.any((1, 2))
    # One photo says nothing of depth, and then a landmark keeps its own.
    moves = (np.linalg.pinv(seen[used], 0.05) @ moves[used, :, None])[:, :, 0]
    neutral = model.mean + combine(identity, model.identity)
    return interpolate_rbf(model.landmarks[used].on(neutral), moves, neutral, _RBF_SMOOTHING).astype(
        np.float32
    )

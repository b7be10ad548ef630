"""Whether a face bears out the focal length that its photo gives.

A crop keeps the EXIF focal length of the whole frame, which puts the camera too near. The face's own
perspective tells the distance only roughly, so the focal length is kept as exact unless that is unlikely.
"""

import numpy as np
from scipy.linalg import block_diag

from .solver import LOG_DISTANCE_SPREAD, USUAL_DISTANCE_MM, Solver

# How strongly the face must speak against a focal length. Crops are common, and only ever make it too short.
_ODDS_IF_TOO_SHORT, _ODDS_IF_TOO_LONG = 20.0, 1000.0
_SPREADS = np.linspace(-3, 3, 61)  # the distances that are tried, in standard deviations of their prior


def contradicted_focals(solver: Solver, eta: float) -> np.ndarray:
    """For each of the solver's views, as last linearised: whether it has a focal length that is wrong."""
    log_odds, too_short = _evidence_against(solver, eta)
    wrong = log_odds > np.log(np.where(too_short, _ODDS_IF_TOO_SHORT, _ODDS_IF_TOO_LONG))
    return wrong & [view.focal_known for view in solver.views]


def _evidence_against(solver: Solver, eta: float) -> tuple[np.ndarray, np.ndarray]:
    """For each view, the log Bayes factor of any usual distance over its own, and whether it looks farther.

    Perspective is linear in the inverse distance, so with identity, pose and expression marginalised out the
    likelihood is a Gaussian in that. `eta` is the noise variance.
    """
    problems = [solver.view_problem(view, with_zoom=True) for view in solver.views]
    bases, measured = [basis for basis, _, _ in problems], np.concatenate([r for _, r, _ in problems])
    jacobian = np.hstack([block_diag(*(basis[:, -1:] for basis in bases)), np.vstack(bases)[:, :-1]])
    count = len(bases)
    prior = block_diag(1e-3 * np.eye(count), solver.prior.precision)  # a trace, for a view that says nothing
    covariance = np.linalg.inv(jacobian.T @ jacobian / eta + prior)[:count]
    zooms, variances = covariance @ (measured @ jacobian) / eta, covariance.diagonal()

    distances = np.array([view.distance for view in solver.views])
    tried = 1 - distances / (USUAL_DISTANCE_MM * np.exp(LOG_DISTANCE_SPREAD * _SPREADS))[:, None]
    log_ratios = (zooms**2 - (tried - zooms) ** 2) / (2 * variances)
    log_priors = -(_SPREADS**2) / 2
    return np.logaddexp.reduce(log_ratios + log_priors[:, None]) - np.logaddexp.reduce(log_priors), zooms > 0

"""What a face says of the lens: how far away the camera stood, and whether a stated focal length is right.

Perspective is linear in the inverse distance. With identity, pose and expression marginalised out, the
likelihood is therefore a Gaussian in that, and any prior over lenses can be tried against it on a grid.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from .profile import SidewaysTerm
from .solver import LOG_DISTANCE_SPREAD, USUAL_DISTANCE_MM, Solver

# How strongly the face must speak against a focal length. A crop makes it too short, and is likelier in a
# picture whose shape no camera has. Losing a true one costs less than keeping a false one.
_ODDS_IF_CROPPED, _ODDS_IF_TOO_SHORT, _ODDS_IF_TOO_LONG = 1.5, 3.0, 10.0
_ODDS_IF_STATED = 20.0, 1000.0  # too short and too long, when the artist gave it
_CAMERA_SHAPES = np.array([4 / 3, 3 / 2, 16 / 9])
_SPREADS = np.linspace(-3, 3, 61)  # the distances that are tried, in standard deviations of their prior
_DISTANCES_MM = np.geomspace(130, 8000, 120)
_FULL_FRAME_DIAGONAL_MM = math.hypot(36, 24)
# The main and front cameras of phones: the 35 mm equivalent, and its log spread.
_PHONE_MM, _PHONE_SPREAD = 27.0, 0.15
# By the longer side over the shorter, the share of photos without EXIF that are a phone's whole frame.
_PHONE_SHARES, _OTHER_SHARE = {4 / 3: 0.4, 16 / 9: 0.4}, 0.03
_ONE_LENS_ODDS = 10.0  # that photos of one size were taken with one focal length
_MOST_DOUBT = 3.0  # a wrong distance is itself a cause of doubt, and must not hide behind it


def focal_pixels(focal_mm: float, size: tuple[int, int]) -> float:
    """A 35 mm equivalent focal length in the pixels of an uncropped photo of this size."""
    return focal_mm / _FULL_FRAME_DIAGONAL_MM * math.hypot(*size)


def contradicted_focals(
    solver: Solver, sizes: Sequence[tuple[int, int]], eta: float, stated: bool = False
) -> np.ndarray:
    """Return, for each of the solver's views as last linearised, whether its focal length is wrong.

    The test is the Bayes factor for a usual distance. `sizes` are the photos', in pixels.
    """
    zooms, covariance = _zoom_likelihood(solver, eta)
    distances = np.array([view.distance for view in solver.views])
    tried = 1 - distances / (USUAL_DISTANCE_MM * np.exp(LOG_DISTANCE_SPREAD * _SPREADS))[:, None]
    log_ratios = (zooms**2 - (tried - zooms) ** 2) / (2 * covariance.diagonal())
    log_priors = -(_SPREADS**2) / 2
    log_odds = np.logaddexp.reduce(log_ratios + log_priors[:, None]) - np.logaddexp.reduce(log_priors)
    whole = [np.abs(max(size) / min(size) / _CAMERA_SHAPES - 1).min() < 0.01 for size in sizes]
    odds = np.where(whole, _ODDS_IF_TOO_SHORT, _ODDS_IF_CROPPED), _ODDS_IF_TOO_LONG
    wrong = log_odds > np.log(np.where(zooms > 0, *(_ODDS_IF_STATED if stated else odds)))
    return wrong & [view.focal_known for view in solver.views]


def likely_distances(solver: Solver, sizes: Sequence[tuple[int, int]], eta: float) -> np.ndarray:
    """(views,) mm: each camera's distance, as the posterior mean of its inverse.

    `sizes` are the photos', in pixels. The prior is a mixture: any lens from a usual distance, or the whole
    frame of a phone. Photos of one size share a focal length unless their faces contradict that. Views whose
    focal length is known keep their distance.
    """
    zooms, covariance = _zoom_likelihood(solver, eta)
    distances = np.array([view.distance for view in solver.views])
    focals = np.array([view.camera.focal for view in solver.views])

    def posterior(rows: list[int]) -> tuple[float, float]:
        """The log evidence for one focal length in these views, and that focal length."""
        tried = _DISTANCES_MM * np.mean(focals[rows] / distances[rows])
        misses, spread = 1 - focals[rows] / tried[:, None] - zooms[rows], covariance[np.ix_(rows, rows)]
        logs = -(misses * np.linalg.solve(spread, misses.T).T).sum(1) / 2 - np.linalg.slogdet(spread)[1] / 2
        logs += _log_prior(tried, sizes[rows[0]])
        evidence = float(np.logaddexp.reduce(logs))
        return evidence, float(1 / (np.exp(logs - evidence) @ (1 / tried)))

    likely = focals.copy()
    for size in set(sizes):
        rows = [row for row, view in enumerate(solver.views) if sizes[row] == size and not view.focal_known]
        if rows:
            (evidences, own), (together, shared) = (
                np.transpose([posterior([r]) for r in rows]),
                posterior(rows),
            )
            likely[rows] = shared if together + math.log(_ONE_LENS_ODDS) > evidences.sum() else own
    return distances * likely / focals


def _log_prior(focals: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Of each of `_DISTANCES_MM`, which take these focal lengths in pixels."""
    aspect = max(size) / min(size)
    share = next((s for shape, s in _PHONE_SHARES.items() if abs(aspect / shape - 1) < 0.01), _OTHER_SHARE)
    usual = np.log(_DISTANCES_MM / USUAL_DISTANCE_MM) / LOG_DISTANCE_SPREAD
    phone = np.log(focals / focal_pixels(_PHONE_MM, size)) / _PHONE_SPREAD
    logs = np.logaddexp(
        math.log((1 - share) / LOG_DISTANCE_SPREAD) - usual**2 / 2,
        math.log(share / _PHONE_SPREAD) - phone**2 / 2,
    )
    return logs - np.logaddexp.reduce(logs)


def _zoom_likelihood(solver: Solver, eta: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean (views,) and covariance of 1 − distance / true distance. `eta` is the noise variance."""
    problems = [solver.view_problem(view, with_zoom=True) for view in solver.views]
    gains = [math.sqrt(max(view.doubt / _MOST_DOUBT, 1)) for view in solver.views]
    bases = [gain * basis for gain, (basis, _, _) in zip(gains, problems, strict=True)]
    for basis, view in zip(bases, solver.views, strict=True):
        # On an outline alone, an unusual nose or brow passes for perspective.
        basis[:, -1] *= not any(isinstance(term, SidewaysTerm) for term in view.terms)
    measured = np.concatenate([gain * r for gain, (_, r, _) in zip(gains, problems, strict=True)])
    jacobian = np.hstack([block_diag(*(basis[:, -1:] for basis in bases)), np.vstack(bases)[:, :-1]])
    count = len(bases)
    prior = block_diag(1e-3 * np.eye(count), solver.prior.precision)  # a trace, for a view that says nothing
    covariance = np.linalg.inv(jacobian.T @ jacobian / eta + prior)[:count]
    return covariance @ (measured @ jacobian) / eta, covariance[:, :count]

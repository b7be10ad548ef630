"""Learns the components of shape or of colour, holes or not."""

from typing import NamedTuple

import numpy as np

from ...progress import Job, Progress, stage
from ...scans.scan import thinned
from .em import Observations, Posterior, fit_em, leverages, m_step
from .ppca import Components, closed_form
from .seams import Seams
from .validation import Validation, cross_validate

# This many vertices pin down a head's coefficients, so only the last step of EM visits the rest.
_SAMPLE = 2000
_MOST_EM_COMPONENTS, _MOST_ROUNDS = 50, 30
_MOST_LEVERAGE = 0.995  # keeps a leave-one-out residual finite
# With fewer measurements of a vertex than this, in heads and as a share of all, a template knows it better.
_FEWEST_HEADS, _LEAST_SHARE = 8, 0.25


class Learned(NamedTuple):
    components: Components
    validation: Validation
    sample: np.ndarray  # the vertices that `validation` is about


def learn_components(
    examples: np.ndarray, seen: np.ndarray, count: int, seams: Seams, guessed: bool = False
) -> Job[Learned]:
    """Learn at most `count` components of `examples` (heads, vertices, 3), and cross-validate them.

    Examples count only where `seen` (heads, vertices); their holes are filled in place. If `guessed`, the
    holes hold a template's guess, which stays where hardly any head is measured.
    """
    count, coverage = min(count, len(examples) - 1), seen.sum(0)
    learned = coverage >= (max(_FEWEST_HEADS, _LEAST_SHARE * len(examples)) if guessed else 1)
    pool = np.flatnonzero(learned if learned.any() else coverage == coverage.max())
    sample = pool[thinned(len(pool), _SAMPLE)]
    holed, posterior = learned & (coverage < len(examples)), None
    if holed.any():
        data = Observations(examples[:, sample], seen[:, sample])
        # With more components than half its heads, a vertex would be fitted, not predicted.
        rank = int(np.clip(np.median(coverage[holed]) // 2, 1, min(count, _MOST_EM_COMPONENTS)))
        posterior = yield from stage(fit_em(data, data.first_posterior(rank), _MOST_ROUNDS), 0, 0.3)
        yield from stage(_fill(examples, seen, learned, posterior, seams), 0.3, 0.6)
    checked = seen[:, sample] if learned.any() else np.ones((len(examples), len(sample)), bool)
    validation = yield from stage(cross_validate(examples[:, sample], checked, count, posterior), 0.6, 0.9)
    yield Progress(0.9, "Finding the components")
    return Learned(closed_form(examples, count, validation.noise), validation, sample)


def _fill(
    examples: np.ndarray, seen: np.ndarray, learned: np.ndarray, posterior: Posterior, seams: Seams
) -> Job[None]:
    """Fill each hole with its expected value, bent to meet its edge, lest that show in the components."""
    vertices, regressors = np.flatnonzero(learned), posterior.regressors.astype(examples.dtype)
    loadings = np.zeros((regressors.shape[1], *examples.shape[1:]), examples.dtype)
    own_leverages = np.zeros(seen.shape, np.float16)
    for start in range(0, len(vertices), _SAMPLE):
        yield Progress(0.5 * start / len(vertices), "Learning around the holes")
        block = vertices[start : start + _SAMPLE]
        data = Observations(examples[:, block], seen[:, block])
        loadings[:, block] = m_step(data, posterior)[0].transpose(1, 0, 2)
        loadings[-1, block] += data.average
        own_leverages[:, block] = np.minimum(leverages(data, posterior), _MOST_LEVERAGE)
    if len(rest := np.flatnonzero(~learned)):  # only so that they, too, have a residual at a hole's edge
        solver = np.linalg.pinv(regressors)
        loadings[:, rest] = np.tensordot(solver, examples[:, rest], 1)
        own_leverages[:, rest] = np.minimum((regressors * solver.T).sum(1, keepdims=True), _MOST_LEVERAGE)
    for number, (example, holes) in enumerate(zip(examples, ~seen & learned, strict=True)):
        yield Progress(0.5 + 0.5 * number / len(examples), "Closing the holes")
        if holes.any():
            expected = np.tensordot(regressors[number], loadings, 1)
            # Only the other heads predict the hole, so its edge is matched by leave-one-out residuals.
            misses = (example - expected) / (1 - own_leverages[number, :, None].astype(np.float32))
            example[holes] = expected[holes] + seams.bend(misses, holes)

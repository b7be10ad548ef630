"""Adapts an inherited response to real people, by the residuals that they leave in it.

The constants were chosen by cross-validation on the sitters.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from ...engine.fitting.first_pose import head_pivot
from ...engine.fitting.photo_fit import fit_photos
from ...engine.fitting.response import (
    SECTORS,
    Adaptation,
    Population,
    Response,
    attach_responses,
    liveliness,
    sector_of,
)
from ...engine.learning.responses import causes_of, measurements_of, mirrored_sightings
from ...engine.learning.sightings import DetectorSample
from ...engine.models.morphable import MorphableModel
from .inherit import inherited_responses
from .sitters import Sitting

_MODEL_SPREAD, _SITTERS_SPREAD = 0.7, 0.8  # each covariance's share of the prior's
# Each covariance's share of the noise. That of an expression has one, since no face is wholly at rest.
_INHERITED_NOISE, _SITTERS_NOISE, _EXPRESSION_NOISE = 0.55, 0.6, 0.2
_BIAS_NOISE = 0.5  # a picture may be anywhere between a render and a studio photo
_KEY_RIDGE, _IDENTITY_RIDGE = 2.0, 200.0
_LEAK_GAIN = 1.4  # the prior takes back part of a correction
_USUAL_MISFIT = 0.21  # nine in ten sitters leave less
_FRONT = SECTORS // 2


class _Samples(NamedTuple):
    """Sightings and then their mirror images, as numbers."""

    measured: np.ndarray  # (samples, measurements)
    causes: np.ndarray  # (samples, components + expressions + VIEW_FEATURES)
    lively: np.ndarray  # (samples,)
    sectors: np.ndarray  # (samples,)

    def in_sector(self, sector: int) -> "_Samples":
        return _Samples(*(column[self.sectors == sector] for column in self))

    def residuals(self, response: Response) -> np.ndarray:
        """(samples, readings): the noise in the response's equation."""
        readout = np.hstack([response.readout, response.cue_readout])
        expected = self.causes @ np.hstack([response.shape, response.view]).T
        readings = self.measured[:, : readout.shape[1]] @ readout.T
        return readings - response.readout @ response.average.ravel() - expected


def learn_from(model: MorphableModel, sittings: Sequence[Sitting]) -> tuple[list[Adaptation], Population]:
    """An adaptation of each inherited response, and the sitters as a prior. Attaches both to the model."""
    inherited, components = inherited_responses(model), len(model.identity)
    fronts = _tabulate(model, [one.front for one in sittings])
    smiles = _tabulate(model, [one.smile for one in sittings])
    turned = _tabulate(model, [sighting for one in sittings for sighting in one.turned])
    identities = fronts.causes[:, :components]
    covariance = _SITTERS_SPREAD * np.cov(identities.T) + _MODEL_SPREAD * np.eye(components)
    population = Population(identities.mean(0), np.linalg.inv(covariance))
    adapted = [
        _adaptation(model, response, fronts, smiles)
        if number % SECTORS == _FRONT
        else _adaptation(model, response, turned.in_sector(number % SECTORS), None)
        for number, response in enumerate(inherited)
    ]
    attach_responses(model, tuple(map(Adaptation.apply, adapted, inherited)), population)
    adapted[SECTORS + _FRONT] = _without_leak(model, adapted[SECTORS + _FRONT], sittings)
    attach_responses(model, tuple(map(Adaptation.apply, adapted, inherited)), population)
    return adapted, population


def _tabulate(model: MorphableModel, sightings: list[DetectorSample]) -> _Samples:
    sightings = sightings + mirrored_sightings(model, sightings)
    return _Samples(
        measurements_of(model, sightings),
        np.array([causes_of(model, sighting) for sighting in sightings]),
        np.array([liveliness(model, sighting.face.expression) for sighting in sightings]),
        np.array([sector_of(sighting.camera, head_pivot(model)) for sighting in sightings]),
    )


def _adaptation(
    model: MorphableModel, response: Response, calm: _Samples, smiles: _Samples | None
) -> Adaptation:
    """Regress the residuals on keys and identity, take out their mean, and whiten by their scatter.

    `smiles` are of the same people as `calm`, in the same order.
    """
    components, shape, view = len(model.identity), response.shape.astype(float), response.view.astype(float)
    unrest = np.diag(response.unrest).astype(float)
    misses, identities = calm.residuals(response), calm.causes[:, :components]
    if smiles:
        keys = _of_mouth(model, smiles.causes[:, components : shape.shape[1]])
        added = smiles.residuals(response) - misses
        by_key = _ridge(keys, added, _KEY_RIDGE)
        shape[:, components:] += by_key.T
        # What real smiles add is also noise: a render's smile has none of it.
        unexplained = added - (1 - _BIAS_NOISE) * keys @ by_key
        unrest += unexplained.T @ unexplained / smiles.lively.sum()
    by_identity = _ridge(identities - identities.mean(0), misses, _IDENTITY_RIDGE)
    shape[:, :components] += by_identity.T
    bias = (misses - identities @ by_identity).mean(0)
    view[:, 0] += bias  # the first feature is the constant
    noise = _INHERITED_NOISE * np.eye(len(shape)) + _SITTERS_NOISE * np.cov(misses.T)
    noise += _EXPRESSION_NOISE * unrest + _BIAS_NOISE**2 * np.outer(bias, bias)
    variances, whitening = eigh(unrest, noise)
    usual = np.array(_USUAL_MISFIT if response.cue_readout.size else np.inf)  # the points see no light
    return Adaptation(whitening.T, whitening.T @ shape, whitening.T @ view, variances.clip(0), usual)


def _without_leak(model: MorphableModel, front: Adaptation, sittings: Sequence[Sitting]) -> Adaptation:
    """Move into the keys what a smile still adds to the fitted identity."""
    fits = [[fit_photos(model, [view]).face for view in one.frontal_views] for one in sittings]
    keys = _of_mouth(model, np.array([smiling.expression - calm.expression for calm, smiling in fits]))
    added = np.array([smiling.identity - calm.identity for calm, smiling in fits])
    by_identity, by_key = np.hsplit(front.shape, [len(model.identity)])
    leak = _LEAK_GAIN * _ridge(keys, added, _KEY_RIDGE)
    return front._replace(shape=np.hstack([by_identity, by_key + by_identity @ leak.T]))


def _of_mouth(model: MorphableModel, keys: np.ndarray) -> np.ndarray:
    """With the other keys at zero: smiles say nothing of what a blink or a dropped jaw looks like."""
    return keys * np.array([name.startswith("mouth") for name in model.expression_names])


def _ridge(causes: np.ndarray, effects: np.ndarray, ridge: float) -> np.ndarray:
    return np.linalg.solve(causes.T @ causes + ridge * np.eye(causes.shape[1]), causes.T @ effects)

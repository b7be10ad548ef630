"""From axis statistics to principal components and attribute directions."""

import numpy as np
from scipy.linalg import eigh

from ...engine.geometry.mesh import vertex_areas
from ...engine.geometry.transforms import rigid_motions
from ...engine.landmarks.names import LANDMARKS, LOWER_LIP
from ...engine.models.attributes import learn_directions
from ...engine.models.morphable import Attribute
from .axes import Axes
from .population import Population, draw_population
from .template import Template

COMPONENTS = 150
# Spreads added to the calibrated covariance, whose adults cover neither every age nor every detail.
_POPULATION_SHARE = 0.45
_INDEPENDENT = {"local/": 0.05, "bump/45": 0.15, "bump/16": 0.12}
# The average face's value, the change for a slider value of 1, and the unit.
_ATTRIBUTES = {
    "age": (35.0, 15.0, "y"),
    "child": (0.0, 4.0, "y"),
    "masculine": (0.0, 0.6, ""),
    "weight": (0.0, 0.5, ""),
    "muscle": (0.0, 0.5, ""),
}


def build_prior(
    template: Template, axes: Axes, statistics: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, dict[str, Attribute]]:
    """The mean, the identity basis and the attributes, in the template's frame."""
    mean = template.vertices + np.tensordot(statistics["mean"], axes.fields, 1)
    mean = (mean + _mirrored(mean, template)) / 2
    mean = _with_smooth_lower_lip(mean, template)
    importance = _importance(template, mean)
    fields = _without_rigid_motion(axes.fields, mean, importance)

    population = draw_population(axes)
    independent = sum(axes.starting_with(prefix) * spread for prefix, spread in _INDEPENDENT.items())
    covariance = (
        statistics["covariance_factor"].T @ statistics["covariance_factor"] * 0.9
        + np.cov(population.weights.T) * _POPULATION_SHARE**2
        + np.diag(np.square(independent))
    )
    variances, directions = eigh(covariance)
    sources = np.tensordot((directions * np.sqrt(np.maximum(variances, 0))).T, fields, 1)

    # Solving the two halves apart makes every component exactly symmetric or exactly antisymmetric.
    halves = [
        _principal(half, importance)
        for half in ((sources + sign * _mirrored(sources, template)) / 2 for sign in (1, -1))
    ]
    strengths, components = (np.concatenate(pair) for pair in zip(*halves, strict=True))
    basis = components[np.argsort(-strengths)[:COMPONENTS]]
    return mean, basis, _attributes(population, fields, basis, importance)


def _with_smooth_lower_lip(mean: np.ndarray, template: Template) -> np.ndarray:
    """The base mesh's lower lip ends in a wavy ridge."""
    edge = template.landmarks[[list(LANDMARKS).index(name) for name in LOWER_LIP[2:-2]]].on(mean)
    rate = np.interp(np.linalg.norm(mean[:, None] - edge, axis=2).min(1), [4, 7], [0.5, 0])[:, None]
    for _ in range(2):
        mean = mean + rate * (template.skin_laplacian @ mean)
    return mean


def _attributes(
    population: Population, fields: np.ndarray, basis: np.ndarray, importance: np.ndarray
) -> dict[str, Attribute]:
    weighted = (basis * importance[:, None]).reshape(len(basis), -1)
    lengths = (weighted * basis.reshape(len(basis), -1)).sum(1)
    identities = population.weights @ (fields.reshape(len(fields), -1) @ weighted.T) / lengths
    directions = learn_directions(
        identities, np.column_stack([population.labels[name] for name in _ATTRIBUTES])
    )
    return {
        name: Attribute(direction * step, average, step, unit)
        for direction, (name, (average, step, unit)) in zip(directions, _ATTRIBUTES.items(), strict=True)
    }


def _principal(sources: np.ndarray, importance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    flat = (sources * np.sqrt(importance)[:, None]).reshape(len(sources), -1)
    strengths, mixes = eigh(flat @ flat.T, subset_by_index=(len(flat) - COMPONENTS, len(flat) - 1))
    components = np.tensordot(mixes.T, sources, 1)
    # An eigenvector's sign is arbitrary; fix it so that every build gives the same sliders.
    probe = np.random.default_rng(0).random(components[0].shape)
    return strengths, components * np.sign((components * probe).sum((1, 2)))[:, None, None]


def _importance(template: Template, mean: np.ndarray) -> np.ndarray:
    """How much each vertex counts: the face far more than the scalp, lids and lips more than their area."""
    areas = vertex_areas(mean, template.skin_triangles)
    from_face = np.linalg.norm((mean - (0, 695, 160)) / (1, 1.15, 1.1), axis=1)
    return np.where(areas > 0, areas + 4, 1) * np.interp(from_face, [75, 125], [1, 0.06])


def _without_rigid_motion(fields: np.ndarray, mean: np.ndarray, importance: np.ndarray) -> np.ndarray:
    """A slider should change the head, not move it."""
    motions = rigid_motions(mean)
    weighted = motions * importance[:, None]
    overlap = np.tensordot(weighted, motions, ((1, 2), (1, 2)))
    amounts = np.linalg.solve(overlap, np.tensordot(weighted, fields, ((1, 2), (1, 2))))
    return fields - np.tensordot(amounts.T, motions, 1)


def _mirrored(fields: np.ndarray, template: Template) -> np.ndarray:
    return fields[..., template.mirror, :] * (-1, 1, 1)

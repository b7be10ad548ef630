"""A model fitted to a scan that is nearly registered (Basso et al., step 4)."""

import numpy as np

from ...geometry.transforms import fit_similarity, rigid_motions
from ...models.morphable import combine
from ...scans.surface import ScanSurface, biweight
from ...scans.template import Template
from ..statistics.ppca import Components

_CUTOFFS_MM = (8.0, 6.0, 4.0, 3.0)  # for each round
# The noise along the normal, and how far the start may have slid. Both are inflated, since neighbouring
# samples are not independent.
_NOISE_MM, _SLIDE_MM = 1.5, 100.0
_OFF_FACE = 0.3  # the weight of scalp and neck
_POSE_SPREADS = np.repeat([0.2, 20.0], 3)  # radians and mm
_COLOUR_COMPONENTS = 5  # more would learn to paint the features where they wrongly are


def approximate_shape(
    template: Template,
    surface: ScanSurface,
    trust: np.ndarray,
    mean: np.ndarray,
    basis: np.ndarray,
    expression: np.ndarray,
    vertices: np.ndarray,
) -> np.ndarray:
    """Fit `mean` + coefficients · `basis` + `expression`, and a small motion, to the scan from `vertices`.

    Minimises point-to-plane distances, weighted by each sample's `trust`, under a unit normal prior.
    Returns (vertices, 3) in mm.
    """
    samples, face = template.samples, template.faceness > 0.5
    pose = fit_similarity(mean[face], (vertices - expression)[face], scaling=False)
    rest = pose.apply(mean) + expression
    motions = rigid_motions(rest - template.centre) * _POSE_SPREADS[:, None, None]
    basis = np.concatenate([basis @ pose.rotation.T.astype(np.float32), motions], dtype=np.float32)
    moves, origins = samples.on(basis), samples.on(rest)
    trust = trust * (_OFF_FACE + (1 - _OFF_FACE) * template.faceness_at(samples))

    holds = np.sqrt(trust)[:, None] / _SLIDE_MM
    held = (moves * holds).reshape(len(basis), -1)
    prior, pull = (
        held @ held.T + np.eye(len(basis)),
        held @ ((samples.on(vertices) - origins) * holds).ravel(),
    )
    for cutoff in _CUTOFFS_MM:
        points = samples.on(vertices)
        normals, gaps, found = surface.match(points, template.normals(vertices, samples), cutoff)
        scales = np.sqrt(found * trust * biweight(gaps, cutoff)) / _NOISE_MM
        rows = np.einsum("knd,nd->kn", moves, normals * scales[:, None])
        wanted = scales * (gaps + ((points - origins) * normals).sum(1))
        vertices = rest + combine(np.linalg.solve(rows @ rows.T + prior, rows @ wanted + pull), basis)
    return vertices


def approximate_colours(model: Components, colours: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Find the model's most probable colours (vertices, 3), given those that are `seen` (equation 8)."""
    basis = model.basis[:_COLOUR_COMPONENTS]
    rows = basis[:, seen].reshape(len(basis), 3 * int(seen.sum()))
    system = rows @ rows.T + (model.noise + 1e-6) * np.eye(len(rows))
    return model.mean + combine(np.linalg.solve(system, rows @ (colours - model.mean)[seen].ravel()), basis)

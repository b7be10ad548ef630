"""Trains the multilinear wavelet model (Brunton, Bolkart and Wuhrer 2014, section 4) on a user's heads."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...geometry.transforms import fit_similarity
from ...models.morphable import MorphableModel
from ...progress import Job, Progress
from ...scans.grid import FaceGrid
from ...scans.scan import thinned
from ...scans.template import template_of
from ...scans.wavelet_model import stored_wavelets, train_wavelets, training_expressions
from .building import Training
from .gathering import HeadSource

_MOST_HEADS = 150  # ample for three identity weights a coefficient, and each takes 1 MB


def with_own_wavelets(training: Training, sources: Mapping[str, HeadSource]) -> Job[MorphableModel]:
    """Give the learned model wavelets that are trained on its heads, each in the same expressions.

    A head that is among `sources` is read again for its own expression keys, so that the wavelets learn how
    an expression differs between people. Any other key is the model's.
    """
    model, examples = training.model, training.examples
    grid = FaceGrid.over(template_of(model))
    values = training_expressions(model.expression_names, np.random.default_rng(0))
    used = np.flatnonzero(training.used)[thinned(int(training.used.sum()), _MOST_HEADS)]
    nodes = np.empty((len(used), len(values), len(grid.nodes), 3), np.float32)
    for row, index in enumerate(used):
        yield Progress(row / len(used), "Training the wavelets")
        vertices, seen, keys = examples.vertices[index], examples.seen[index], model.expressions.copy()
        if len(keys) and (source := sources.get(examples.names[index])):
            mesh = source.read()
            seen = seen & mesh.topology.used
            scale, rotation, _ = fit_similarity(mesh.vertices[seen], vertices[seen])
            for key, name in zip(keys, model.expression_names, strict=True):
                if name in mesh.expressions:
                    key[seen] = scale * mesh.expressions[name][seen] @ rotation.T
        nodes[row] = grid.nodes.on(vertices) + np.tensordot(values, grid.nodes.on(keys), 1)
    return replace(model, wavelets=stored_wavelets(train_wavelets(grid, nodes), model))

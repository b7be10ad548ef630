"""A face as the editing tools take it."""

import numpy as np

from likeness.engine.editing.projection import Shape, nearest_identity


def shape_of(model, vertices):
    return Shape(vertices, nearest_identity(model, vertices - model.mean), np.zeros_like(vertices))

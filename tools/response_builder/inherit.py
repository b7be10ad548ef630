"""Gives a later built-in model the first one's detector response. Run it whenever its shapes are rebuilt."""

import sys

import numpy as np
from scipy.linalg import block_diag

from ...engine.fitting.response import save_inheritance
from ...engine.geometry.mesh import SurfacePoints
from ...engine.learning.translation import ridge_regression
from ...engine.models.bundles import FIRST, bundle
from ...engine.models.files import built_in_model, load_model
from ...engine.models.morphable import MorphableModel

_LANDMARK_REPEATS = 6  # the detector reads outlines (lids, lips, pupils) far better than bare skin
_RIDGE = 20.0  # mm², towards the first model's key of the same name


def inherited_coefficients(first: MorphableModel, later: MorphableModel) -> np.ndarray:
    """(the later model's components + expressions, the first's): each as a mix of the first's.

    Built-in models share the skin's vertices and its components, so only the keys need regressing.
    """
    skin = SurfacePoints.at_vertices(np.flatnonzero(first.part_mask("skin")))
    old, new = (
        model.landmark_points(*first.landmark_names * _LANDMARK_REPEATS).joined(skin).on(model.expressions)
        for model in (first, later)
    )
    namesakes = np.equal.outer(np.array(later.expression_names), np.array(first.expression_names)) * 1.0
    changes, _ = ridge_regression(old, new - np.tensordot(namesakes, old, 1), np.full(len(old), _RIDGE))
    return block_diag(np.eye(len(later.identity), len(first.identity)), namesakes + changes)


def inherit_response(name: str) -> None:
    files = bundle(name)
    later = load_model(files.shapes)
    save_inheritance(FIRST, inherited_coefficients(built_in_model(FIRST), later), files.response, later)


if __name__ == "__main__":
    inherit_response(sys.argv[1])

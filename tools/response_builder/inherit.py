"""Gives a later built-in model the first one's detector response. Run it whenever its shapes are rebuilt."""

import sys

import numpy as np
from scipy.linalg import block_diag

from ...engine.fitting.response import save_inheritance
from ...engine.geometry.mesh import SurfacePoints
from ...engine.models.bundles import FIRST, bundle
from ...engine.models.files import built_in_model, load_model
from ...engine.models.morphable import MorphableModel

_LANDMARK_REPEATS = 6  # the detector reads outlines (lids, lips, pupils) far better than bare skin
_RIDGE = 1.0  # mm²: a key that moves no skin, as the tongue's, keeps a gain of 1


def inherited_coefficients(first: MorphableModel, later: MorphableModel) -> np.ndarray:
    """(the later model's components + expressions, the first's): each as a mix of the first's.

    Built-in models share the skin's vertices and its components, so these carry over. Each key is its
    namesake times a least-squares gain. Mixing in other keys measures far worse on real smiles, since the
    realism gap was measured with the first model's keys.
    """
    assert later.expression_names == first.expression_names
    skin = SurfacePoints.at_vertices(np.flatnonzero(first.part_mask("skin")))
    old, new = (
        model.landmark_points(*first.landmark_names * _LANDMARK_REPEATS).joined(skin).on(model.expressions)
        for model in (first, later)
    )
    gains = ((old * new).sum((1, 2)) + _RIDGE) / ((old * old).sum((1, 2)) + _RIDGE)
    return block_diag(np.eye(len(later.identity), len(first.identity)), np.diag(gains))


def inherit_response(name: str) -> None:
    files = bundle(name)
    later = load_model(files.shapes)
    save_inheritance(FIRST, inherited_coefficients(built_in_model(FIRST), later), files.response, later)


if __name__ == "__main__":
    inherit_response(sys.argv[1])

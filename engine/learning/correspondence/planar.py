"""Correspondence by a planar template (Gong and Wang 2009, section 1).

Lines through the brows, eyes, nose, mouth, chin and ears cut the unrolled head into 36 patches. The template
gives each vertex a patch and a place in it; a scan's patches are resampled at the same places.
"""

import numpy as np

from ...models.morphable import MorphableModel
from .cylinder import SHAPE, Cylinder
from .lattice import linear_weights, membrane

_ROWS = ("chin_front", "lip_upper_inner", "nose_base", "eye_inner_left", "brow_middle_left")
_COLUMNS = ("eye_outer_right", "nose_wing_right", "nose_tip", "nose_wing_left", "eye_outer_left")
_STIFFNESS = 0.1  # holds the corners that no feature point is near


def patch_lines(model: MorphableModel, cylinder: Cylinder) -> tuple[np.ndarray, np.ndarray]:
    """The seven rows and seven columns of the picture that bound the template's patches."""
    rows, columns = (
        np.sort([0, *cylinder.flatten(model.mean_landmarks(*names))[0][:, axis], SHAPE[axis] - 1])
        for axis, names in enumerate((_ROWS, _COLUMNS))
    )
    return rows, columns


def patch_flow(model: MorphableModel, cylinder: Cylinder, own: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The flow that takes each patch of the template onto the scan's.

    A patch's corners are put where they best carry the template's feature points `own` to those `found`.
    """
    rows, columns = patch_lines(model, cylinder)
    start, end = cylinder.flatten(own)[0], cylinder.flatten(found)[0]
    shares = (
        linear_weights(rows, start[:, 0])[:, :, None] * linear_weights(columns, start[:, 1])[:, None]
    ).reshape(len(own), -1)
    system = shares.T @ shares + _STIFFNESS * membrane(rows, columns).toarray()
    corners = np.linalg.solve(system, shares.T @ (end - start)).T.reshape(2, len(rows), len(columns))
    return (
        linear_weights(rows, np.arange(SHAPE[0])) @ corners @ linear_weights(columns, np.arange(SHAPE[1])).T
    )

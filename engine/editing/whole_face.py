"""Tools that change the whole face: random faces and symmetry."""

import math
from collections.abc import Collection

import numpy as np

from ..models.morphable import MorphableModel, combine
from .projection import Shape, least_changes, nearest_identity
from .regions import with_regions_kept
from .sliders import attribute_rows, check_attributes, raw_readings

SIDES = ("both", "left", "right")
_MIDLINE_MM = 10.0  # a copied side fades in over this distance either side of the midline
_MOST_ITERATIONS, _CONVERGED_SIGMAS = 40, 1e-3  # for restoring held attributes


def varied(
    model: MorphableModel,
    shape: Shape,
    seed: int,
    amount: float,
    hold: Collection[str] = (),
    locked: Collection[str] = (),
) -> np.ndarray:
    """The vertices (vertices, 3) of a relative of this face; at an `amount` of 1, of a stranger.

    The identity c becomes √(1 − a²) c + a z, for the amount a and a random face z. That keeps the prior's
    variance, so faces stay plausible however often it is done. Then the `locked` regions and the `hold`
    attributes are restored.
    """
    check_attributes(model, hold)
    hold = list(dict.fromkeys([*hold, "child"] if "age" in hold and "child" in model.attributes else hold))
    own = shape.vertices - shape.sculpt - model.mean
    offsets = (math.sqrt(1 - amount**2) - 1) * own
    offsets += combine(amount * model.random_face(seed).identity, model.identity)
    vertices = with_regions_kept(model, shape.vertices + offsets, shape.vertices, locked)
    if not hold:
        return vertices

    rows = np.array([attribute_rows(model)[name] for name in hold])
    corrections = least_changes(model, rows, 0)
    wanted = raw_readings(model, shape.vertices, shape.identity)
    for _ in range(_MOST_ITERATIONS):
        identity = shape.identity + nearest_identity(model, vertices - shape.vertices)
        if locked:  # add the seam's residual, as `read_shape` will when the face is read again
            identity += nearest_identity(model, vertices - model.mean - combine(identity, model.identity))
        now = raw_readings(model, vertices, identity)
        change = np.array([wanted[name] - now[name] for name in hold]) @ corrections
        if np.linalg.norm(change) < _CONVERGED_SIGMAS:
            break
        offsets += combine(change, model.identity)
        vertices = with_regions_kept(model, shape.vertices + offsets, shape.vertices, locked)
    return vertices


def symmetrised(model: MorphableModel, offsets: np.ndarray, amount: float, keep: str = "both") -> np.ndarray:
    """Offsets (vertices, 3) with the two sides averaged, or the kept side copied to the other."""
    towards_kept = model.mean[:, :1] * {"both": 0, "left": 1, "right": -1}[keep]
    copied = (1 - np.sin(np.clip(towards_kept / _MIDLINE_MM, -1, 1) * np.pi / 2)) / 2
    return offsets + amount * copied * (offsets[model.twins] * (-1, 1, 1) - offsets)

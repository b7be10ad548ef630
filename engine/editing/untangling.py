"""Keeps expression keys from turning triangles over where they squeeze the corners of the eyes and mouth."""

import numpy as np

from ..geometry.mesh import triangle_normals
from ..models.eyes import has_detailed_eyes
from ..models.morphable import MorphableModel
from .projection import per_model

_LEAST_AREA = 0.02  # of a triangle's own, seen along its resting normal
_ROUNDS = 100
# A triangle is pushed past the least area by a factor that grows, or neighbours hand the fold back and forth.
_FIRST_AIM, _ROUNDS_PER_AIM = 4, 5
_RISKY_STRAIN = 0.4  # of a triangle's height: corners that move less against each other cannot turn it over
# ARKit defines this key as a change to the open jaw; alone it pushes the lips through each other.
_NEVER_ALONE = "mouthClose"


def untangle(model: MorphableModel, vertices: np.ndarray, keys: np.ndarray) -> None:
    """Change `keys` (expressions, vertices, 3) in place so that none flips a skin triangle of `vertices`.

    Each round takes a Newton step on the signed area of every triangle that is flipped or nearly so.
    """
    key, triangles = _strained(model)
    normals = triangle_normals(vertices, triangles)
    facing = normals / np.maximum((normals**2).sum(1, keepdims=True), 1e-12)
    offsets, slots = keys.reshape(-1, 3), triangles + key[:, None] * len(vertices)
    watched = np.arange(len(slots))
    for number in range(_ROUNDS):
        posed = vertices[triangles[watched]] + offsets[slots[watched]]
        opposite = np.roll(posed, 1, 1) - np.roll(posed, -1, 1)
        areas = (np.cross(opposite[:, 0], opposite[:, 1]) * facing[watched]).sum(1)
        low = areas < _LEAST_AREA
        if not low.any():
            break
        moved = slots[watched[low]]
        slopes = np.cross(facing[watched[low], None], opposite[low])
        aim = (_FIRST_AIM + number / _ROUNDS_PER_AIM) * _LEAST_AREA
        steps = (aim - areas[low]) / np.maximum((slopes**2).sum((1, 2)), 1e-12)
        np.add.at(offsets, moved, slopes * steps[:, None, None])
        touched = np.zeros(len(offsets), bool)
        touched[moved] = True
        watched = np.flatnonzero(touched[slots[:, 0]] | touched[slots[:, 1]] | touched[slots[:, 2]])


@per_model
def _strained(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a key and a triangle that it, or a nudge to a neighbour, could turn over."""
    skin = model.part_triangles("skin")
    longest = np.linalg.norm(model.mean[skin] - model.mean[np.roll(skin, 1, 1)], axis=2).max(1)
    heights = np.linalg.norm(triangle_normals(model.mean, skin), axis=1) / np.maximum(longest, 1e-9)
    keys, triangles = [np.zeros(0, int)], [skin[:0]]
    for number, (name, offsets) in enumerate(zip(model.expression_names, model.expressions, strict=True)):
        first, second, third = (offsets.take(corner, 0) for corner in skin.T)
        strain = ((second - first) ** 2 + (third - first) ** 2) @ np.ones(3, offsets.dtype)
        near = np.zeros(len(offsets), bool)
        # A detailed blink is made afresh for each face, so the average face's says little about its strain.
        risky = 0 if name.startswith("eyeBlink") and has_detailed_eyes(model) else _RISKY_STRAIN
        near[skin[strain > (risky * heights) ** 2]] = name != _NEVER_ALONE
        triangles.append(skin[near[skin[:, 0]] | near[skin[:, 1]] | near[skin[:, 2]]])
        keys.append(np.full(len(triangles[-1]), number))
    return np.concatenate(keys), np.concatenate(triangles)

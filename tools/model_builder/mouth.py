"""The inside of built-in-2's mouth: teeth and gums on their jaws, the tongue, and darkness behind."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...engine.geometry.fades import smoothstep
from ...engine.geometry.transforms import fit_similarity
from ...engine.models.morphable import PARTS, MorphableModel
from .assembly import with_piece
from .dentition import LOWER, UPPER, crowns, gum

# The upper incisors' edge, from where the lips meet. A few mm of them show below a resting lip.
_INCISORS_MM = np.array([0.0, -3.2, -7.2])
_TEETH_SIZE = 1.04  # of the textbook's, as fitted to the London smiles
_TONGUE = slice(4284, 4510)
_JAW_KEYS = ("jawOpen", "jawForward", "jawLeft", "jawRight")
_UNLOCK_MM = 2.2  # the jaw must drop by the overbite before it can slide
_WIDTH_SHARE = 0.6  # arches vary less in width than mouths do
_NEAR_TEETH_MM, _LIPS_REACH_MM = 30.0, 10.0
_TONGUE_COLOUR, _LINING_COLOUR = np.array([0.4, 0.115, 0.11]), np.array([0.42, 0.1, 0.095])
# Real-time renderers light the whole mouth as if it were outside, so its colours fade with depth.
_TEETH_FADE_MM, _TONGUE_FADE_MM, _LINING_FADE_MM = 42.0, 24.0, 25.0
_RED_REACH = np.array([1.08, 0.94, 0.9])
_DARKEST = 0.015
_LOWER_SHADE = 0.8  # the lower teeth stand in the shade of the upper ones and the lip


def with_mouth(model: MorphableModel, first: MorphableModel) -> MorphableModel:
    """`model` with teeth and gums appended. The jaw moves as the lower teeth of `first` do."""
    incisors = model.mean_landmarks("lip_upper_inner", "lip_lower_inner").mean(0) * (0, 1, 1) + _INCISORS_MM
    model = _with_tongue(model, first, incisors)
    for arch, bottom in ((UPPER, 0.18), (LOWER, 0.145)):
        teeth = crowns(arch).placed_in_uv(0.26, bottom, 0.48, 0.03)
        for piece in (teeth, gum(arch).placed_in_uv(0.58, 0.075 if arch is UPPER else 0.01, 0.17, 0.055)):
            places = _TEETH_SIZE * piece.vertices + incisors
            shade = _shade(places, incisors, _TEETH_FADE_MM) * (1 if arch is UPPER else _LOWER_SHADE)
            moves = _jaw_moves(first, places) * (arch is LOWER)
            piece = replace(piece, vertices=places, colours=piece.colours * shade)
            model = with_piece(model, piece, _identity_moves(model, places, incisors), moves)
    return _with_lining(model, incisors)


def _with_lining(model: MorphableModel, incisors: np.ndarray) -> MorphableModel:
    """Away from the lips the lining changes with the face as the arches do, and so keeps clear of them."""
    assert model.colours is not None
    identity, colours, lining = model.identity.copy(), model.colours.copy(), model.part_mask("mouth")
    places = model.mean[lining]
    from_lips = cKDTree(model.mean[lining & model.part_mask("skin")]).query(places)[0]
    share = smoothstep(from_lips / _LIPS_REACH_MM)[:, None]
    identity[:, lining] += share * (_identity_moves(model, places, incisors) - identity[:, lining])
    colours[lining] = _LINING_COLOUR * _shade(places, incisors + np.array([0, 0, 4]), _LINING_FADE_MM)
    return replace(model, identity=identity, colours=colours)


def _with_tongue(model: MorphableModel, first: MorphableModel, incisors: np.ndarray) -> MorphableModel:
    """MakeHuman's tongue, laid inside the lower arch as a part of its own."""
    assert model.colours is not None
    mean, identity, keys, colours, parts = (
        array.copy() for array in (model.mean, model.identity, model.expressions, model.colours, model.parts)
    )
    tongue = mean[_TONGUE]
    behind_tip = tongue[:, 2].max() - tongue[:, 2]
    groove = np.exp(-((tongue[:, 0] / 4) ** 2)) * smoothstep(behind_tip / 12)
    tongue[:, 0] *= np.interp(behind_tip, [0, 40], [0.9, 0.76])
    tongue[:, 1] -= np.interp(behind_tip, [0, 35], [2.0, 7.0]) + 0.9 * groove
    tongue[:, 2] += incisors[2] - 8.5 - tongue[:, 2].max()
    identity[:, _TONGUE] = _identity_moves(model, tongue, incisors)
    keys[:, _TONGUE] = _jaw_moves(first, tongue)
    colours[_TONGUE] = _TONGUE_COLOUR * _shade(tongue, incisors - (0, 0, 9), _TONGUE_FADE_MM)
    colours[_TONGUE] *= 1 - 0.25 * groove[:, None]
    parts[np.isin(model.corners[::4], np.r_[_TONGUE])] = PARTS.index("tongue")
    return replace(model, mean=mean, identity=identity, expressions=keys, colours=colours, parts=parts)


def _shade(places: np.ndarray, front: np.ndarray, fade_mm: float) -> np.ndarray:
    """(n, 3): about the share of light that reaches this deep into a mouth, which reddens it on the way."""
    depth = np.maximum(front[2] - places[:, 2:], 0)
    return _DARKEST + (1 - _DARKEST) * np.exp(-((depth / (fade_mm * _RED_REACH)) ** 1.6))


def _jaw_moves(first: MorphableModel, places: np.ndarray) -> np.ndarray:
    """(expressions, n, 3): the moves of points fixed to the lower jaw."""
    opening = first.expressions[first.expression_names.index("jawOpen")]
    lower = first.part_mask("teeth") & (np.linalg.norm(opening, axis=1) > 1)
    moves = np.zeros((len(first.expressions), *places.shape))
    for name in _JAW_KEYS:
        key, rest = first.expression_names.index(name), first.mean[lower].astype(float)
        moves[key] = fit_similarity(rest, rest + first.expressions[key, lower], False).apply(places) - places
        moves[key, :, 1] -= _UNLOCK_MM * (name != "jawOpen")
    return moves


def _identity_moves(model: MorphableModel, places: np.ndarray, incisors: np.ndarray) -> np.ndarray:
    """(components, n, 3). Both arches move as one, so they meet in the same bite on every face.

    They rise with the line between the lips, and come forward and widen with the lining in front of them.
    """
    near = model.part_mask("mouth") & (model.mean[:, 2] > incisors[2] - _NEAR_TEETH_MM)
    arms, moves = model.mean[near] - incisors, model.identity[:, near]
    front = (np.abs(arms[:, 0]) < 20) & (np.abs(arms[:, 1] - 2) < 6)
    shift = moves[:, front].mean(1)
    shift[:, 1] = (
        model.landmark_points("lip_upper_inner", "lip_lower_inner").on(model.identity)[..., 1].mean(1)
    )
    growth = _WIDTH_SHARE * moves[:, :, 0] @ arms[:, 0] / (arms[:, 0] @ arms[:, 0])
    return shift[:, None] + growth[:, None, None] * (places - incisors)

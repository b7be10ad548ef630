"""The lids of built-in-2: their thickness and crease, and the keys that move them and the eyes."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

from ...engine.editing.eyelids import blink_offsets, rolled
from ...engine.geometry.fades import smoothstep
from ...engine.geometry.transforms import unit
from ...engine.models.expressions import other_side
from ...engine.models.eyes import CREASE, FORNIX, INNER_EDGE, LASH_LINE, LINING, MARGIN, lid_loops
from ...engine.models.morphable import MorphableModel
from .assembly import mirrored_left
from .eyeballs import CENTRE, GLOBE

_CORNER_SETBACK_MM, _CORNER_REACH_MM = 2.6, 6.5  # built-in-1's outer corner was made for a 30 mm ball
_EDGE_GAP_MM, _LINING_GAP_MM, _FORNIX_GAP_MM = 1.0, 1.65, 2.3  # from the eye: room for other faces
_CORNEA_GAP_MM = 0.25  # more above the pupil, where a low lid meets the cornea
_CORNER_PULL_MM = 1.1
_LAKE_SHARES = {INNER_EDGE: 0.56, MARGIN: 0.4}  # the inner corner opens this far toward the lash line
_THICKEST_MM, _OUTER_THICKNESS_MM = 2.2, 1.2  # of the margin; the far eye shows its outer corner from within
# Forward of the lid's face, in mm, for the loops from the lash line out.
_UPPER_RELIEF_MM = np.array([0.4, 0.4, 0.25, -0.05, -0.5, 0.3, 0.15])
_LOWER_RELIEF_MM = np.array([-0.35, -0.1, 0.35, -0.05, -0.1, 0.0, 0.0])
_FOLD_DROP_MM = 0.3  # the skin above the crease hangs over it
# Pitch (down) and yaw (outward) in degrees. The pupil moves as far as built-in-1's, which the detector knows.
_GAZES = {"Up": (-13, 0), "Down": (20, 0), "In": (0, -26), "Out": (0, 25)}
_RETRACTION_MM = 0.8  # a blink draws the ball back
# How far the middle of the upper and of the lower lid rises, in mm.
_LID_RISES_MM = {
    "eyeLookUp": (1.7, 0.9),
    "eyeLookDown": (-3.0, -1.2),
    "eyeWide": (2.6, -0.4),
    "eyeSquint": (-1.0, 2.4),
}
_LID_SHARES = np.array([0.6, 0.95, 1, 1, 1, 0.97, 0.9, 0.78, 0.62, 0.42, 0.2])  # of that, for each loop


def with_lids_on_globe(model: MorphableModel) -> MorphableModel:
    """Reshape the mean's lids round the 24 mm eye. Seen from the front, their outline hardly changes."""
    lids, mean = lid_loops(model, "left"), model.mean.copy()
    from_corner = np.linalg.norm(mean - mean[lids.loops[MARGIN, lids.outer_corner]], axis=1)
    mean[:, 2] -= _CORNER_SETBACK_MM * np.exp(-((from_corner / _CORNER_REACH_MM) ** 2))

    loops = mean[lids.loops]
    upper, lower = _arches(model)
    loops[LASH_LINE:, :, 2] += np.outer(_UPPER_RELIEF_MM, upper**0.5) + np.outer(_LOWER_RELIEF_MM, lower**0.5)
    loops[CREASE + 1, :, 1] -= _FOLD_DROP_MM * upper**0.5

    edge = loops[INNER_EDGE]
    gaps = _EDGE_GAP_MM + _CORNEA_GAP_MM * upper**4
    lake = smoothstep((CENTRE[0] - 7 - edge[:, 0]) / 2.5)
    thickest = _THICKEST_MM * (1 - 0.45 * lake)
    for _ in range(40):
        edge[:, 2] -= 0.5 * (GLOBE.heights(edge) - gaps)
        edge[:, 2] = np.maximum(edge[:, 2], loops[LASH_LINE, :, 2] - thickest)
    # At the outer corner depth alone cannot close the gap.
    inward = on_globe(edge, gaps) - edge
    inward *= np.minimum(1, _CORNER_PULL_MM / np.maximum(np.linalg.norm(inward, axis=1, keepdims=True), 1e-9))
    inward *= 1 - lake[:, None]
    edge += inward
    loops[MARGIN] += 0.45 * inward
    for loop, share in _LAKE_SHARES.items():
        loops[loop, :, :2] += share * lake[:, None] * (loops[LASH_LINE] - loops[loop])[:, :2]
    outer = smoothstep((edge[:, 0] - CENTRE[0] - 5) / 6)
    spare = outer * np.maximum(loops[LASH_LINE, :, 2] - edge[:, 2] - _OUTER_THICKNESS_MM, 0)
    loops[LASH_LINE:, :, 2] -= np.outer(np.linspace(1, 0, len(loops) - LASH_LINE) ** 1.5, spare)
    loops[MARGIN, :, 2] = 0.42 * edge[:, 2] + 0.58 * loops[LASH_LINE, :, 2]
    away = unit((loops[CREASE] - loops[MARGIN]) * (1, 1, 0))
    lining = uniform_filter1d(edge + 2.6 * away, 3, 0, mode="wrap")
    loops[LINING] = on_globe(lining - (0, 0, 2.3), gaps + _LINING_GAP_MM - _EDGE_GAP_MM)
    loops[FORNIX] = on_globe(edge + 6 * away - (0, 0, 5.5), _FORNIX_GAP_MM)
    mean[lids.loops] = loops
    return replace(model, mean=mirrored_left(model, mean))


def with_eye_keys(model: MorphableModel) -> MorphableModel:
    """Replace the blink, gaze and wide keys, and the lids' part of the squint."""
    lids, keys = lid_loops(model, "left"), model.expressions.copy()
    ball = np.flatnonzero(model.part_mask("eyes", "tears") & (model.mean[:, 0] > 0))
    rest, (upper, lower) = model.mean[lids.loops], _arches(model)
    left = {name: np.zeros_like(model.mean) for name in ("eyeBlink", "eyeWide")}

    left["eyeBlink"][lids.loops] = blink_offsets(model.mean, lids, GLOBE)
    left["eyeBlink"][ball, 2] = -_RETRACTION_MM
    for name, (pitch, yaw) in _GAZES.items():
        key = left[f"eyeLook{name}"] = np.zeros_like(model.mean)
        turn, arms = Rotation.from_euler("xy", (pitch, yaw), degrees=True), model.mean[ball] - CENTRE
        key[ball] = turn.apply(arms) - arms
        key[lids.loops, 0] = np.outer(_LID_SHARES, upper + lower) * 0.025 * yaw  # the cornea drags the lids
    left["eyeSquint"] = keys[model.expression_names.index("eyeSquintLeft")].copy()
    # What the squint does further out stays, and fades toward the margin.
    left["eyeSquint"][lids.loops] *= smoothstep(1.2 * (1 - _LID_SHARES))[:, None, None]
    left["eyeSquint"][ball] = 0
    for name, (top, bottom) in _LID_RISES_MM.items():
        rise = np.outer(_LID_SHARES, top * upper + bottom * lower)
        left[name][lids.loops] += rolled(rest, rise, GLOBE) - rest

    for name, key in left.items():
        keys[model.expression_names.index(f"{name}Left")] = key
        keys[model.expression_names.index(other_side(f"{name}Left"))] = key[model.twins] * (-1, 1, 1)
    return replace(model, expressions=keys)


def on_globe(points: np.ndarray, height: float | np.ndarray) -> np.ndarray:
    """Points (n, 3) moved along the left eye's radii to `height` mm above it."""
    for _ in range(3):
        points = points + (height - GLOBE.heights(points))[:, None] * GLOBE.outward(points)
    return points


def _arches(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    """For each spoke, how much it is the middle of the upper lid, and of the lower: 0 at the corners."""
    lids = lid_loops(model, "left")
    x = model.mean[lids.loops[LASH_LINE], 0]
    arch = np.clip(1 - (2 * (x - x[0]) / (x[lids.outer_corner] - x[0]) - 1) ** 2, 0, 1)
    is_upper = np.arange(len(x)) <= lids.outer_corner
    return arch * is_upper, arch * ~is_upper

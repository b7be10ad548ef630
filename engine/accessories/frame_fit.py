"""Measuring a spectacle frame in a photo.

The network says roughly where the frame is, and the photo's thin lines say exactly. One smooth outline is
fitted to both lenses at once, by the cross-entropy method (Rubinstein 1999), so gaps and glints do no harm.
"""

import numpy as np

from ..geometry.filters import dilated, eroded, gaussian
from ..geometry.sampling import bilinear
from ..landmarks.parts import Part
from .frame import AVERAGE, HIGHEST, LOWEST, SPREAD, Front, SpectacleFrame, rim_outline
from .sight import Sight

_PIXELS_PER_MM = 2.0
_HALF_SIZE_MM = np.array([85.0, 46.0])
_WIDEST_RIM_MM = 9.0
_CROOKED = np.array([2.0, 0.02])  # how far glasses sit to one side in mm, and how askew in radians
_CANDIDATES, _BEST, _ROUNDS, _POINTS = 260, 30, 14, 48
_PRIOR_WEIGHT = 0.004  # a squared standard deviation, in shares of a perfect match
_THINNEST_MM, _THICKEST_MM = 0.7, 6.5
_RIM_OVER_BRIDGE = 1.1
_MIRROR = np.array([[1.0, 1.0], [-1.0, 1.0]], np.float32)


class _Picture:
    """The photo as it falls on the front, square on."""

    def __init__(self, sight: Sight, front: Front) -> None:
        x, y = (np.arange(-half, half, 1 / _PIXELS_PER_MM) for half in _HALF_SIZE_MM)
        points = front.at(np.dstack(np.meshgrid(x, y)))
        self.colours = sight.colours(points, _PIXELS_PER_MM)
        self.share = sight.share(points, Part.GLASSES)
        self.cover = sight.share(points, Part.COVER)
        side = 2 * round(_WIDEST_RIM_MM * _PIXELS_PER_MM / 2) + 1
        level = gaussian(np.sqrt(self.colours.mean(2)), 0.7)
        self.darkness = 1 - level / (
            eroded(dilated(level, side), side) + 1e-3
        )  # of what is as narrow as a rim
        fine = gaussian(level, 1.0) / (gaussian(level, 3.0) + 1e-3)  # a wire may be dark or bright
        lines = np.sqrt(np.minimum(self.darkness / 0.6, 1)) + np.sqrt(np.minimum(np.abs(fine - 1) / 0.08, 1))
        near = np.minimum(np.sqrt(4 * gaussian(dilated(self.share, 5), 2.0)), 1)
        features = sight.share(points, Part.EYES, Part.BROWS, Part.HAIR)
        self.evidence = 0.3 * np.sqrt(self.share) + lines * (0.2 + 0.15 * near) * (1 - 0.7 * features)

    @staticmethod
    def read(plane: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return a plane's values (..., [channels]) at places (..., 2) in mm."""
        spots = (places.reshape(-1, 2) + _HALF_SIZE_MM.astype(np.float32)) * _PIXELS_PER_MM
        return bilinear(np.atleast_3d(plane), *spots.T).reshape(places.shape[:-1] + plane.shape[2:])


def fit_frame(sight: Sight, front: Front) -> SpectacleFrame:
    """Return the frame that the photo shows on `front`, made symmetric and level."""
    picture = _Picture(sight, front)
    numbers = _search(picture.evidence)
    outline, pose = numbers[: len(AVERAGE)], numbers[len(AVERAGE) :]
    rim = rim_outline(outline, _POINTS)
    upper, lower = rim[2 : _POINTS // 2 - 1], rim[_POINTS // 2 + 3 : -2]
    upper_mm, lower_mm = (_rim_width(picture, arc, pose) for arc in (upper, lower))
    top, outer = rim[:, 1].max(), rim[:, 0].max()
    bridge = _line_height(picture, np.linspace(0, 4, 5), top - 7, 4.0, pose)
    hinge = _line_height(picture, outer + np.linspace(3, 8, 5), top - 7, 3.0, pose)
    bridge_mm = _rim_width(picture, np.column_stack([np.linspace(0, 3, 4), np.full(4, bridge)]), pose)
    upper_mm = min(upper_mm, max(_RIM_OVER_BRIDGE * bridge_mm, lower_mm))  # lids and brows seem to widen it
    lenses = _posed(rim.mean(0) + 0.6 * (rim - rim.mean(0)), pose)
    is_dark = picture.read(picture.cover, lenses).mean() > 0.5
    tint = np.median(picture.read(picture.colours, lenses), (0, 1)) if is_dark else None
    colour = _rim_colour(picture, upper if lower_mm < 0.6 * upper_mm else rim, pose, upper_mm)
    return SpectacleFrame(outline, upper_mm, min(lower_mm, upper_mm), bridge_mm, bridge, hinge, colour, tint)


def _posed(places: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """Return (..., 2, n, 2): places (..., n, 2) of the left half, and their mirror images, as worn."""
    both, (shift, roll) = (
        places[..., None, :, :] * _MIRROR[:, None],
        np.moveaxis(pose, -1, 0)[..., None, None],
    )
    return np.stack([both[..., 0] + shift - roll * both[..., 1], both[..., 1] + roll * both[..., 0]], -1)


def _search(evidence: np.ndarray) -> np.ndarray:
    """Return the outline's numbers and then the pose's that lie best on the evidence, from coarse to fine."""
    random = np.random.default_rng(0)
    average, spread = np.append(AVERAGE, (0, 0)), np.append(SPREAD, _CROOKED)
    mean, deviation = np.zeros(len(average)), np.ones(len(average))
    limits = [
        np.append((limit - AVERAGE) / SPREAD, [most] * 2) for limit, most in ((LOWEST, -3), (HIGHEST, 3))
    ]
    ground = gaussian(evidence, 4 * _PIXELS_PER_MM)
    for blur_mm in np.geomspace(2.0, 0.8, _ROUNDS):
        draws = np.clip(mean + deviation * random.standard_normal((_CANDIDATES, len(mean))), *limits)
        numbers = (average + spread * draws).astype(np.float32)
        places = _posed(rim_outline(numbers[:, :-2], _POINTS), numbers[:, -2:])
        ridges = gaussian(evidence, blur_mm * _PIXELS_PER_MM) - 0.7 * ground
        match = _Picture.read(ridges, places).mean((1, 2))
        best = draws[np.argsort(_PRIOR_WEIGHT * (draws**2).sum(1) / 2 - match)[:_BEST]]
        mean, deviation = best.mean(0), 0.3 * deviation + 0.7 * best.std(0)
    return average + spread * mean


def _across(arc: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return (offsets, n, 2): the arc, moved along its normals."""
    along = np.gradient(arc, axis=0)
    normals = along[:, ::-1] * (1, -1) / np.linalg.norm(along, axis=1, keepdims=True)
    return arc + offsets[:, None, None] * normals


def _rim_width(picture: _Picture, arc: np.ndarray, pose: np.ndarray) -> float:
    """Return the width in mm of a wholly dark line that takes as much light, which blur does not change."""
    offsets = np.linspace(-4.5, 4.5, 19)
    profile = np.median(picture.read(picture.darkness, _posed(_across(arc, offsets), pose)), (1, 2))
    profile = np.maximum(profile - min(profile[0], profile[-1]), 0)
    width = profile.sum() * (offsets[1] - offsets[0]) / max(profile.max(), 0.45)
    return float(np.clip(width, _THINNEST_MM, _THICKEST_MM))


def _line_height(picture: _Picture, xs: np.ndarray, usual: float, spread: float, pose: np.ndarray) -> float:
    """Return the y near `usual` at which a level line over `xs` best meets the evidence."""
    heights = usual + spread * np.linspace(-2, 1.5, 29)
    lines = np.dstack(np.meshgrid(xs, heights))
    match = picture.read(picture.evidence, _posed(lines, pose)).mean((1, 2))
    return float(heights[np.argmax(match - 0.04 * ((heights - usual) / spread) ** 2)])


def _rim_colour(picture: _Picture, arc: np.ndarray, pose: np.ndarray, width: float) -> np.ndarray:
    """Return the colour (3,) of the rim's purest pixels: a thin rim's are mixed with the skin's."""
    places = _posed(_across(arc, np.linspace(-1, 1, 5)), pose)
    colours, darkness = (picture.read(plane, places) for plane in (picture.colours, picture.darkness))
    darkest = np.take_along_axis(colours, darkness.argmax(0)[None, ..., None], 0).reshape(-1, 3)
    colour = np.median(darkest, 0)
    grey = colour.mean()
    return np.clip(grey + (colour - grey) * np.interp(width, (1, 3), (0.5, 1)), 0.008, 0.8)

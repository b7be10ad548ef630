"""The four maps, in the channels that `engine.appearance.skin.Samples` describes."""

from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from ...engine.appearance.regions import SKIN_REGIONS
from ...engine.appearance.skin.changes import CREASE_TINT, FORMS_RANGE_MM, LINES_RANGE_MM, LOG_RANGE, ZERO
from ...engine.geometry.fades import ramp, smoothstep
from ...engine.geometry.transforms import unit
from . import anatomy
from .sheet import PIXELS_PER_MM, SIZE, Sheet

_FINE_MM = 1.8  # relief below this scale goes into the lines, and the rest into the forms
_WANDER_MM = 0.55  # so that the two halves of the face differ
_BORDER_FADE = 1.1  # times _FLUSH
# Log colours.
_SPOT, _FLUSH, _SALLOW = np.array([(-0.3, -0.43, -0.56), (0.0, -0.1, -0.08), (-0.04, -0.035, -0.02)])
_PALE_LIPS, _DARK_EYES = np.array([(-0.15, -0.08, -0.16), (-0.16, -0.22, -0.17)])


def draw_maps(sheet: Sheet) -> dict[str, np.ndarray]:
    """(SIZE, SIZE, 3) from 0 to 1, by name."""
    regions = dict(zip(SKIN_REGIONS, map(sheet.picture, sheet.layout.skin_regions().T), strict=True))
    lips = regions["upper_lip"] + regions["lower_lip"]
    skin = 1 - sheet.blur(sheet.picture(np.maximum(sheet.layout.scalp(), sheet.layout.ears())), 2)
    middle, old, expressive = (
        skin * _creases(sheet, creases)
        for creases in (anatomy.MIDDLE_AGE, anatomy.OLD_AGE, anatomy.EXPRESSIONS)
    )
    early, late = _fine_wrinkles(sheet)
    heights = (middle + skin * early, old + skin * (late + _sagging(sheet)), expressive)
    broad = [sheet.blur(height, _FINE_MM) for height in heights]
    lines = np.dstack([height - low for height, low in zip(heights, broad, strict=True)])
    aged = broad[0] + broad[1]
    forms = np.dstack(
        [aged / FORMS_RANGE_MM, broad[2] / FORMS_RANGE_MM, _hollows(sheet, broad[2]) / LOG_RANGE]
    )
    tint = _hollows(sheet, aged)[..., None] * CREASE_TINT + _discolouring(sheet, regions, lips)
    return {
        "lines": ZERO + lines / LINES_RANGE_MM,
        "forms": ZERO + forms,
        "tint": ZERO + tint * sheet.picture(_inside(sheet))[..., None] / LOG_RANGE,
        "hairs": np.dstack([_brow_hairs(sheet), _stubble(sheet), sheet.picture(sheet.layout.pore_depth())]),
    }


def _inside(sheet: Sheet) -> np.ndarray:
    """Falls to nothing well before the chart's edge, where a change of tone would show as a border."""
    return ramp(sheet.layout.z + 5, 50)


def _creases(sheet: Sheet, creases: Iterable[anatomy.Crease]) -> np.ndarray:
    """Heights in mm. No crease is straight or even, and one that starts on the midline crosses it."""
    height = np.zeros((SIZE, SIZE), np.float32)
    for crease in creases:
        looseness = 0.35 if crease.reach > 5 else 1.0  # a heavy fold runs smoothly
        for side in (1, -1):
            sheet.reseed(crease.path, side)
            curve = sheet.curve(crease.path, side, _WANDER_MM * looseness)
            margin = 5 * max(crease.width * 2, crease.reach * bool(crease.overhang)) * PIXELS_PER_MM
            (left, top), (right, bottom) = np.clip(
                [curve.min(0) - margin, curve.max(0) + margin], 0, SIZE
            ).astype(int)
            window = np.s_[top:bottom, left:right]
            pixels = np.mgrid[window][::-1].transpose(1, 2, 0) + looseness * sheet.warp[window]
            index = _nearest_on(curve - (left, top), pixels.shape[:2])
            steps, arms = unit(np.gradient(curve, axis=0))[index], (pixels - curve[index]) / PIXELS_PER_MM
            across = side * (arms[..., 0] * steps[..., 1] - arms[..., 1] * steps[..., 0])
            along, crosses = index / (len(curve) - 1), crease.path[0][0] == 0
            taper = smoothstep((1 - along) / 0.4) * (1 if crosses else smoothstep(along / 0.22))
            taper = ndimage.uniform_filter(taper, 9)
            distance = np.hypot(across, 0.15)
            groove = 1.3 * np.exp(-distance / crease.width) - 0.3 * np.exp(
                -((distance / crease.width / 4) ** 2)
            )
            own = -crease.depth * groove * sheet.unevenness[window]
            if crease.overhang:
                beyond = np.maximum(np.sign(crease.overhang) * across, 0) / crease.reach
                flesh = abs(crease.overhang) * beyond * np.exp(1 - beyond)
                own += flesh * np.exp(-((distance / crease.reach / 3) ** 2))
            own *= taper * (((np.arange(left, right) - SIZE / 2 + 0.5) * side > 0) if crosses else 1)
            height[window] += own
    return height


def _nearest_on(curve: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """For each pixel of a picture, the index of the nearest point of a curve (n, 2)."""
    marks = np.full(shape, -1)
    columns, rows = np.clip(np.rint(curve), 0, np.subtract(shape[::-1], 1)).astype(int).T
    marks[rows, columns] = np.arange(len(curve))
    return marks[
        tuple(ndimage.distance_transform_edt(marks < 0, return_distances=False, return_indices=True))
    ]


def _fine_wrinkles(sheet: Sheet) -> tuple[np.ndarray, np.ndarray]:
    """Heights in mm, of middle age and of old age.

    They are the zero crossings of oriented noise, which fork and join as wrinkles do.
    """
    sheet.reseed("fine wrinkles")
    along, patch = sheet.directions(anatomy.GRAIN), sheet.patch

    def net(angles: np.ndarray, spacing: float, spread: float) -> np.ndarray:
        field = np.hypot(sheet.streaks(angles, 2 * spacing, spread), 0.06)
        return (0.35 - np.exp(-field / 0.45)) * np.clip(0.8 + 0.5 * sheet.noise(0.9 * spacing), 0, 1.7)

    eyes = np.minimum(patch(34, -11, 19, 8) + patch(56, -4, 13, 17) + 0.7 * patch(34, 9, 17, 5), 1)
    forehead, mouth = patch(0, 46, 62, 22), patch(0, -57, 27, 7) + 0.7 * patch(12, -90, 26, 14)
    cheeks, neck = patch(52, -62, 24, 32), sheet.picture(sheet.layout.neck())
    soft = 1 - np.minimum(1.3 * patch(0, -26, 19, 24), 0.9)  # the nose hardly wrinkles
    coarse, medium, fine = net(along, 5.0, 11), net(along, 2.3, 13), net(along, 1.1, 24)
    crossing = net(along + 1.0, 2.4, 16)
    early = medium * (0.12 * eyes + 0.05 * forehead + 0.03 * neck) + fine * (0.012 + 0.025 * eyes)
    late = coarse * (0.34 * cheeks + 0.26 * forehead + 0.28 * neck + 0.26 * eyes + 0.16 * mouth)
    late += medium * (0.09 + 0.13 * eyes + 0.17 * mouth + 0.1 * cheeks + 0.03 * neck)
    late += crossing * (0.04 + 0.05 * (cheeks + eyes + neck)) + fine * 0.045
    pitted = np.minimum(sheet.noise(0.3) + 0.4, 0) * (0.025 + 0.05 * (1 - soft + patch(0, -99, 20, 11)))
    return early * soft, late * soft + pitted + 0.035 * sheet.noise(1.0)


def _sagging(sheet: Sheet) -> np.ndarray:
    """Heights in mm: fat leaves the temples and cheeks, and gathers along the jaw."""
    patch = sheet.patch
    hollows = 1.4 * patch(64, 20, 10, 16) + 1.9 * patch(55, -50, 12, 14) + 1.2 * patch(29, -105, 6, 9)
    lumps = 0.06 * sheet.noise(2.2) * (1 + patch(0, -100, 22, 12))
    return 1.8 * patch(46, -88, 12, 12) + 0.7 * patch(48, -23, 11, 6) - hollows + lumps


def _hollows(sheet: Sheet, height: np.ndarray) -> np.ndarray:
    """Log shade. A bump map casts no shadow, so hollows and undersides are darkened instead."""
    underside = np.maximum(-np.gradient(height, axis=0) * PIXELS_PER_MM, 0)
    return 0.18 * np.minimum(height - sheet.blur(height, 7), 0.15) - 0.25 * underside


def _discolouring(sheet: Sheet, regions: dict[str, np.ndarray], lips: np.ndarray) -> np.ndarray:
    """Log colour: sun spots, broken veins, uneven pigment, dark eyes and faded lips."""
    sheet.reseed("spots")
    patch = sheet.patch
    sun = np.minimum(patch(58, -20, 24, 30) + patch(45, 50, 34, 30) + 0.5 * patch(0, 85, 70, 30) + 0.15, 1)
    spots = sum(
        strength * ramp(sheet.noise(size) + 0.22 * sheet.noise(size / 4) - rarity + 0.9 * sun, 0.55)
        for size, rarity, strength in ((2.0, 3.15, 0.65), (0.9, 3.1, 0.7), (0.4, 3.1, 0.55))
    ) * np.clip(0.8 + 0.3 * sheet.noise(4), 0.2, 1.2)
    pigment = (
        spots * np.minimum(2 * sun - 0.2, 1) + 0.1 * sheet.noise(1.3) * (0.4 + sun) + 0.09 * sheet.noise(4)
    )
    veins = np.exp(-np.abs(sheet.noise(0.9)) / 0.12) * ramp(sheet.noise(1.5) - 0.7, 1)
    ruddy = patch(42, -35, 18, 15) + patch(8, -32, 13, 12)
    flush = 0.3 * sheet.noise(2.5) + ruddy * (0.6 + 1.6 * veins)
    around_eyes = patch(30, -3, 17, 11) + 0.6 * patch(16, -3, 6, 10)
    # Old lips are thin: their red border fades into the skin around.
    border = lips * (1 - ramp(sheet.blur(lips, 2.0) - 0.8, 0.3))
    layers = (pigment * (1 - lips), flush - _BORDER_FADE * border, np.ones_like(flush), lips, around_eyes)
    return np.dstack(layers) @ np.array([_SPOT, _FLUSH, _SALLOW, _PALE_LIPS, _DARK_EYES])


def _brow_hairs(sheet: Sheet) -> np.ndarray:
    sheet.reseed("brows")
    strands = sheet.streaks(sheet.directions(anatomy.BROW_HAIRS), 0.9, 9)
    brows = sheet.picture(sheet.layout.brows())
    return brows * (0.08 + 0.5 * ramp(strands - 1.3 + 1.2 * brows, 1.2))


def _stubble(sheet: Sheet) -> np.ndarray:
    """The shadow of roots under the skin, and the cut ends of about 60 hairs to the square centimetre."""
    sheet.reseed("stubble")
    beard = sheet.picture(sheet.layout.beard()) * np.clip(1 + 0.12 * sheet.noise(3), 0, 1.3)
    ends = sheet.random.random((SIZE, SIZE)) < beard * 0.6 / PIXELS_PER_MM**2
    return np.clip(0.27 * beard + 3.2 * ndimage.gaussian_filter(ends.astype(np.float32), (1.1, 0.7)), 0, 1)

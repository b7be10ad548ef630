"""Outlines on the face mesh, and brushes. Points are complex: x + iy in pixels."""

from collections.abc import Iterable

import cv2
import numpy as np

from ...engine.landmarks.face_mesh import LEFT_LIDS, RIGHT_LIDS

OUTER_LIPS = [61, 185, 40, 39, 37, 0, 267, 269, 270, 409, 291, 375, 321, 405, 314, 17, 84, 181, 91, 146]
INNER_LIPS = [78, 191, 80, 81, 82, 13, 312, 311, 310, 415, 308, 324, 318, 402, 317, 14, 87, 178, 88, 95]
JAW = [234, 93, 132, 58, 172, 136, 150, 149, 176, 148, 152, 377, 400, 378, 379, 365, 397, 288, 361, 323, 454]
EYES = tuple(lids[:9] + lids[:8:-1] for lids in (RIGHT_LIDS, LEFT_LIDS))
BROWS = ([70, 63, 105, 66, 107, 55, 65, 52, 53, 46], [300, 293, 334, 296, 336, 285, 295, 282, 283, 276])
BEARD = [*JAW[2:-2], 411, 426, 2, 206, 187]
GOATEE = [2, 423, 432, 430, 378, 152, 149, 210, 212, 203]
MOUSTACHE = [2, 391, 410, 287, 270, 0, 40, 57, 186, 165]
NOSE_BASE, NOSE_ROOT, NOSE_RIDGE, LIPS_MIDDLE, CHIN, FOREHEAD_TOP = 2, 168, 195, 13, 152, 10
_BITS = 4  # of a coordinate's fraction


def drawn(
    size: int, polygons: Iterable[np.ndarray] = (), lines: Iterable[np.ndarray] = (), width: float = 1.0
) -> np.ndarray:
    """Return the antialiased coverage (size, size) of polygons, and of lines with round ends."""
    image = np.zeros((2 * size, 2 * size), np.uint8)
    for polygon in polygons:
        cv2.fillPoly(image, [_fixed(polygon)], (255,), cv2.LINE_8, _BITS)
    for line in lines:
        cv2.polylines(image, [_fixed(line)], False, (255,), max(round(2 * width), 1), cv2.LINE_8, _BITS)
    return cv2.resize(image, (size, size), interpolation=cv2.INTER_AREA) * np.float32(1 / 255)


def oval(
    centre: complex, across: float, down: float, roundness: float = 1.0, turn: float = 0.0
) -> np.ndarray:
    """Return a closed superellipse: an ellipse at `roundness` 1, a rectangle near 0."""
    around = np.linspace(0, 2 * np.pi, 49)
    x, y = (np.sign(wave) * np.abs(wave) ** roundness for wave in (np.cos(around), np.sin(around)))
    return centre + (across * x + 1j * down * y) * np.exp(1j * turn)


def hull(points: np.ndarray) -> np.ndarray:
    """Return the corners of the points' convex hull."""
    return cv2.convexHull(np.column_stack([points.real, points.imag]).astype(np.float32))[:, 0] @ (1, 1j)


def blurred(values: np.ndarray, spread: float) -> np.ndarray:
    """Return the values under a nearly Gaussian blur of this standard deviation, in pixels."""
    values = np.asarray(values, np.float32)
    if spread < 2.5:
        return cv2.GaussianBlur(values, (0, 0), max(float(spread), 0.1))
    box = (int(1.22 * spread) * 2 + 1,) * 2
    return cv2.blur(cv2.blur(values, box), box)


def depth_inside(mask: np.ndarray) -> np.ndarray:
    """Return each pixel's distance from the mask's edge: positive inside it, negative outside."""
    inside, outside = (cv2.distanceTransform(one.astype(np.uint8), cv2.DIST_L2, 3) for one in (mask, ~mask))
    return inside.clip(0, 1e3) - outside.clip(0, 1e3)


def _fixed(points: np.ndarray) -> np.ndarray:
    return np.rint((2 * np.column_stack([points.real, points.imag]) - 0.5) * 2**_BITS).astype(np.int32)

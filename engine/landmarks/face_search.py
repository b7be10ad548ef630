"""Where in a picture there may be faces, by BlazeFace (Bazarevsky et al. 2019)."""

import cmath
import math
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageOps

from .face_mesh import FACE_MARGIN
from .networks import FAR_FACES, Detector, Window

_NEAR, _FAR = "face_detection_short_range", FAR_FACES
_NEAR_GRIDS = ((16, 2), (8, 6))  # cells across, and anchors in each
_FAR_BLOCKS = 24  # across; each has 2 × 2 cells with one anchor
_QUARTER_TURNS = [turns * math.pi / 2 for turns in range(4)]
_SMALLEST_TILE_PIXELS = 160
# Log odds. In a search of the whole picture a grey or turned face scores from about here, and a wall −7.
_FAINT_SCORE = -5.5
_CORNER_SHARE = 0.58  # of the picture's longer side
_CLOSE_LOOK = 1.8  # the side of a second look at a faint response, in the sides of its window


class Candidate(NamedTuple):
    window: Window  # upright for the face
    score: float  # log odds


def search_rounds(image: Image.Image, detector: Detector) -> Iterator[list[Candidate]]:
    """Ever more thorough searches: the usual portrait, then any tilt, then ever smaller faces.

    The first two rounds also give faint responses, whose score is below zero; see `look_closer`.
    """
    whole = Window(complex(*image.size) / 2, max(image.size))
    shrink = max(1, max(image.size) // 384)
    small = image.reduce(shrink)

    def overall(name: str, angles: list[float]) -> list[Candidate]:
        windows = [Window(whole.centre / shrink, whole.side / shrink, angle) for angle in angles]
        return [
            Candidate(Window(found.centre * shrink, found.side * shrink, found.angle), score)
            for window in windows
            for found, score in _search(small, window, name, detector, _FAINT_SCORE if name == _FAR else 0)
        ]

    yield overall(_FAR, _QUARTER_TURNS[:1]) + overall(_NEAR, _QUARTER_TURNS)
    yield overall(_FAR, _QUARTER_TURNS[1:]) + overall(_NEAR, [turn + math.pi / 4 for turn in _QUARTER_TURNS])
    for share, angles in ((0.4, _QUARTER_TURNS[:1]), (0.4, _QUARTER_TURNS[1:]), (0.16, _QUARTER_TURNS[:1])):
        if whole.side * share >= _SMALLEST_TILE_PIXELS:
            yield search_tiles(image, whole.side * share, angles, detector)


def search_tiles(
    image: Image.Image, side: float, angles: list[float], detector: Detector, least: float = 0.0
) -> list[Candidate]:
    """Search overlapping tiles of `side` pixels, each at these angles, for scores over `least`."""
    places = (np.linspace(side / 2, end - side / 2, math.ceil(end / side / 0.8)) for end in image.size)
    tiles = [Window(complex(x, y), side, angle) for x, y, angle in product(*places, angles)]
    return [found for tile in tiles for found in _search(image, tile, _FAR, detector, least)]


def search_near(image: Image.Image, window: Window, detector: Detector) -> list[Candidate]:
    """Faces that fill a good part of one window."""
    return _search(image, window, _NEAR, detector)


def search_corners(image: Image.Image, detector: Detector) -> list[Candidate]:
    """The responses, faint ones too, in up to four overlapping tiles: a cheap look for smaller faces."""
    side = _CORNER_SHARE * max(image.size)
    places = (sorted({min(side, end) / 2, end - min(side, end) / 2}) for end in image.size)
    tiles = [Window(complex(x, y), side) for x, y in product(*places)]
    return [found for tile in tiles for found in _search(image, tile, _FAR, detector, _FAINT_SCORE)]


def look_closer(image: Image.Image, faint: Candidate, detector: Detector) -> list[Candidate]:
    """Search again around a faint response, with the contrast stretched."""
    window = faint.window._replace(side=_CLOSE_LOOK * faint.window.side)
    found = _search(image, window, _FAR, detector, stretch=True)
    return [
        candidate for candidate in found if abs(candidate.window.centre - window.centre) < window.side / 3
    ]


def score_upright(image: Image.Image, window: Window, detector: Detector, stretch: bool = False) -> float:
    """The log odds that an upright face fills the middle of the window."""
    found = _search(image, window._replace(side=1.3 * window.side), _NEAR, detector, stretch=stretch)
    return max((c.score for c in found if same_place(c.window, window)), default=-math.inf)


def same_place(first: Window, second: Window) -> bool:
    return abs(first.centre - second.centre) < 0.25 * max(first.side, second.side)


@cache
def _anchors(name: str) -> np.ndarray:
    """Return (anchors, 2): their centres as fractions of the window, in the order of the outputs."""

    def centres(cells: int) -> np.ndarray:
        return (np.indices((cells, cells)).T + 0.5) / cells

    if name == _FAR:
        return centres(2 * _FAR_BLOCKS).reshape(_FAR_BLOCKS, 2, -1, 2, 2).swapaxes(1, 2).reshape(-1, 2)
    return np.vstack([np.repeat(centres(cells).reshape(-1, 2), count, 0) for cells, count in _NEAR_GRIDS])


def _search(
    image: Image.Image,
    window: Window,
    name: str,
    detector: Detector,
    least: float = 0.0,
    stretch: bool = False,
) -> list[Candidate]:
    """The responses over the score `least`, best first, each averaged over the anchors that share it."""
    network = detector.network(name)
    picture = window.cut(image, network.size)
    if stretch:
        middle = Image.new("1", picture.size)
        middle.paste(1, (network.size // 4,) * 2 + (3 * network.size // 4,) * 2)
        picture = ImageOps.autocontrast(picture, 0.5, mask=middle, preserve_tone=True)
    boxes, scores = network.run_on(picture, black=-1)
    likely = np.flatnonzero(scores > least)
    # For each anchor: the box's centre and size, the right eye, the left eye, and four more points.
    boxes = boxes.reshape(-1, 8, 2)[likely] / network.size
    points = window.to_picture(boxes + _anchors(name)[likely, None])
    sides, scores = boxes[:, 1].max(1) * window.side * FACE_MARGIN, scores[likely]
    found = []
    while len(scores):
        best = scores.argmax()
        same = np.abs(points[:, 0] - points[best, 0]) <= 0.25 * abs(sides[best])
        averaged = same & ((scores > 0) == (scores[best] > 0))  # faint anchors would blur a clear response
        centre, _, right_eye, left_eye = points[averaged, :4].mean(0)
        place = Window(centre, float(sides[averaged].mean()), cmath.phase(left_eye - right_eye))
        found.append(Candidate(place, float(scores[best])))
        points, sides, scores = points[~same], sides[~same], scores[~same]
    return found

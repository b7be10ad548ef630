"""The texture of the exported hair: its strands as seen from outside, and strips of hair for the cards."""

import numpy as np

from ..geometry.filters import box, dilated, nearest_covered
from ..geometry.mesh import count_within
from ..srgb import to_srgb
from .chart import COLUMNS, DOME_ROWS

WIDTH, HEIGHT = 1024, 768  # the shell's disc fills the square on the left
STRIPS, STRIP_POINTS = 16, 16  # and the colours along each
SCALP_STRIPS, TAIL_STRIP, BEARD_STRIPS = range(12), 12, range(13, 16)
_STRIP_COLUMNS, _STRIP_SIZE = 8, (32, 384)
_HANGING_SHARE = 0.45  # rows below the dome get this much room, as hair changes little along its length
_SHADOW_MM = 9.0  # a strand that lies this far under its neighbours gets a third of their light
_STRANDS_A_STRIP = 60


def disc_places(row: np.ndarray, column: np.ndarray, last_row: float) -> np.ndarray:
    """(..., 2) pixels. The crown is the disc's centre, so there is neither a seam nor a pole."""

    def outward(rows: np.ndarray | float) -> np.ndarray:
        return np.minimum(rows + 0.5, DOME_ROWS) + _HANGING_SHARE * np.maximum(rows + 0.5 - DOME_ROWS, 0)

    turn, radius = (column + 0.5) * (2 * np.pi / COLUMNS), outward(row) / outward(last_row) * (HEIGHT / 2 - 3)
    return HEIGHT / 2 - radius[..., None] * np.stack([np.sin(turn), np.cos(turn)], -1)


def strip_places(strip: np.ndarray, across: np.ndarray, along: np.ndarray) -> np.ndarray:
    """(..., 2) pixels, from shares of a strip's width and length."""
    row, column = np.divmod(strip, _STRIP_COLUMNS)
    x = HEIGHT + _STRIP_SIZE[0] * column + 1 + (_STRIP_SIZE[0] - 2) * across
    return np.stack(np.broadcast_arrays(x, _STRIP_SIZE[1] * row + 2 + (_STRIP_SIZE[1] - 4) * along), -1)


def draw(
    places: np.ndarray, heights: np.ndarray, colours: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Strands at pixel `places` (n, k, 2), the highest on top, and the lower in the shade of the higher.

    Returns their linear colours (HEIGHT, width, 3), spread over the gaps, and 1 where any lies.
    """
    values = np.dstack([places, heights, colours]).astype(np.float32)
    starts, steps = values[:, :-1].reshape(-1, 6), np.diff(values, axis=1).reshape(-1, 6)
    counts = np.minimum(np.abs(steps[:, :2]).max(1), 200).astype(int) + 1
    segment = np.repeat(np.arange(len(counts)), counts)
    share = count_within(counts).astype(np.float32) / counts[segment].astype(np.float32)
    x, y, height = (starts[:, axis].take(segment) + share * steps[:, axis].take(segment) for axis in range(3))
    pixel = np.clip(y, 0, HEIGHT - 1).astype(int) * width + np.clip(x, 0, width - 1).astype(int)
    # Positive floats sort like their bit patterns, so one integer maximum is the depth test.
    top = np.full(width * HEIGHT, -1, np.int64)
    np.maximum.at(top, pixel, np.maximum(height, 0).view(np.int32).astype(np.int64) << 32 | np.arange(len(x)))
    top = top.reshape(HEIGHT, width)
    there = top >= 0
    sample = top[there] & 0xFFFFFFFF
    owner = segment.take(sample)
    shown = (starts.take(owner, 0) + share.take(sample)[:, None] * steps.take(owner, 0))[:, 2:]
    shown = shown.take(nearest_covered(there), 0)
    under = box(dilated(shown[..., 0], 3), 9) - shown[..., 0]
    light = 1.2 * np.exp(-np.clip(under / _SHADOW_MM, 0, 1.2))
    # Far from any strand, a plain colour keeps the file small.
    picture = shown[..., 1:] * light[..., None]
    picture[dilated(there, 11) == 0] = colours.mean((0, 1))
    return picture, there.astype(np.float32)


def paint_strips(
    colours: np.ndarray, waves: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The whole texture's colour and alpha, with a lock on each strip and nothing on the disc.

    `colours` (strips, k, 3) run from root to tip. `waves` (strips, 2) has the number of curls along each
    strip, and their width as a share of the strip's.
    """
    strip = np.repeat(np.arange(len(colours)), _STRANDS_A_STRIP)
    count, shares = len(strip), np.linspace(0, 1, 64)
    start, end = 0.16 * random.random((count, 1)) ** 1.5, 1 - 0.5 * random.random((count, 1)) ** 2
    along = start + (end - start) * shares
    side = np.clip(random.normal(0, 0.21, (count, 1)), -0.46, 0.46)
    wisp = np.rint(side / 0.28) * 0.24  # the strands end in three wisps
    stray = random.normal(0, 0.06, (count, 1))
    turns, sway = waves[strip].T[..., None]
    phase = 7 * wisp + random.normal(0, 1, (count, 1)) * (0.3 + 4 * sway)
    across = (side + (wisp - side) * 0.75 * along + stray * along**2) * (1 - sway)
    across = 0.5 + across + sway * np.sin(2 * np.pi * turns * along + phase)
    rows = np.rint(along * (colours.shape[1] - 1)).astype(int)
    own = colours[strip[:, None], rows] * np.exp(random.normal(0, 0.2, (count, 1, 1)))
    own *= np.exp(2.5 * sway * np.cos(2 * np.pi * turns * along + phase))[
        ..., None
    ]  # a curl's far side is dark
    heights = np.broadcast_to(random.uniform(0, 4, (count, 1)), along.shape)
    places = strip_places(strip[:, None], np.clip(across, 0.02, 0.98), along) - (HEIGHT, 0)
    picture, there = draw(places, heights, own, WIDTH - HEIGHT)
    alpha = np.pad(0.75 * there + 0.4 * box(there, 3), ((0, 0), (HEIGHT, 0)))
    (left, top), (right, bottom) = strip_places(
        np.array(TAIL_STRIP), np.arange(2.0), np.array([0, 0.72])
    ).astype(int)
    alpha[top:bottom, left:right] = 1
    return np.pad(picture, ((0, 0), (HEIGHT, 0), (0, 0))), alpha


def encoded(picture: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """sRGB bytes with straight alpha. Dropping the lowest bits, unseen in hair, halves a PNG."""
    return np.dstack([to_srgb(picture) & 0xFC | 2, np.rint(np.clip(alpha, 0, 1) * 15).astype(np.uint8) * 17])

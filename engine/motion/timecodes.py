"""A column of timecodes as seconds. A timecode counts frames, and does not say how many make a second."""

import re
from collections.abc import Sequence

import numpy as np

from ..errors import LikenessError

USUAL_RATE = 60.0  # Live Link Face's own
_RATES = np.array([24, 25, 30, 48, 50, 60, 100, 120, 240])
_TIMECODE = re.compile(r"(\d{1,2}):([0-5]?\d):([0-5]?\d)[:;](\d{1,3}(?:[.,]\d+)?)", re.ASCII)
_DAY_SECONDS = 24 * 3600
_SAME_RATE = 0.03


def parse_timecode(text: str, where: str) -> tuple[int, float]:
    """Whole seconds and frames from `HH:MM:SS:FF.fff`. `where` starts the error's message."""
    found = _TIMECODE.fullmatch(text)
    if not found:
        raise LikenessError(f"{where}: {text[:30]!r} is no timecode; write it as 13:05:59:31.652")
    hours, minutes, seconds = map(int, found.groups()[:3])
    return 3600 * hours + 60 * minutes + seconds, float(found[4].replace(",", "."))


def in_seconds(timecodes: Sequence[tuple[int, float]]) -> np.ndarray:
    """From the earliest. A take may run through midnight."""
    seconds, frames = np.array(timecodes, float).T
    seconds = np.unwrap(seconds, period=_DAY_SECONDS)
    order = np.lexsort((frames, seconds))
    times = seconds + frames / _frames_in_a_second(seconds[order], frames[order])
    return times - times.min()


def _frames_in_a_second(seconds: np.ndarray, frames: np.ndarray) -> float:
    """The rate at which the rows are as far apart across the turn of a second as they are elsewhere."""
    steps, turns = np.diff(frames), np.diff(seconds)
    within = steps[(turns == 0) & (steps > 0)]
    possible = _RATES[min(frames.max(), _RATES[-1] - 1) < _RATES]
    # Rows that were dropped just there make a second look short. So the longest counts, and one alone does
    # not overrule the usual rate.
    enough = len(within) and (turns == 1).sum() > (frames.max() >= USUAL_RATE / 2)
    seen = np.median(within) - steps[turns == 1].min() if enough else USUAL_RATE
    return float(possible[np.abs(possible - seen).argmin()])


def row_rate(times: np.ndarray) -> float:
    """Rows a second, from their rising `times`; one of the usual rates if it is near."""
    if len(times) < 2:
        return USUAL_RATE
    rate = 1 / np.median(np.diff(times))
    nearest = _RATES[np.abs(_RATES - rate).argmin()]
    return float(nearest if abs(nearest / rate - 1) < _SAME_RATE else np.clip(round(rate), 1, _RATES[-1]))

"""Takes of a known performance, laid out as Live Link Face writes them."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from ...engine.models.expressions import ARKIT_NAMES

ANGLES = [f"{part}{axis}" for part in ("Head", "LeftEye", "RightEye") for axis in ("Yaw", "Pitch", "Roll")]
COLUMNS = [*(name[0].upper() + name[1:] for name in ARKIT_NAMES), *ANGLES]


def write_take(
    path: Path,
    channels: Mapping[str, np.ndarray],
    step: float = 1,
    rate: int = 60,
    start: float = 47_584.5,
    without: Collection[str] = (),
) -> Path:
    """A row every `step` frames of a timecode that has `rate` to the second, from `start` seconds.

    `channels` has (rows,) values by column, known or not; the other columns are zero.
    """
    count = len(next(iter(channels.values())))
    table = dict.fromkeys((name for name in COLUMNS if name not in without), np.zeros(count)) | dict(channels)
    lines = [",".join(["Timecode", "BlendShapeCount", *table])]
    for row, values in enumerate(np.column_stack(list(table.values()))):
        seconds, frames = divmod(round(start * rate + row * step, 3), rate)
        clock = f"{seconds // 3600 % 24:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:02.0f}:{frames:06.3f}"
        lines.append(",".join([clock, "61", *(f"{value:.10f}" for value in values)]))
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def busy_performance(frames: int) -> dict[str, np.ndarray]:
    """Every key and angle moves on every frame, as in a real take."""
    waves = np.sin(np.outer(np.arange(len(COLUMNS)) / 300 + 0.1, np.arange(frames)))
    return {
        n: 0.3 * wave if n in ANGLES else 0.15 + 0.1 * wave for n, wave in zip(COLUMNS, waves, strict=True)
    }

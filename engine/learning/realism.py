"""How the detector's points on real photos differ from those on renders.

Measured by `tools/response_builder` on the Face Research Lab London Set (DeBruine and Jones 2017).
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..files.storage import read_archive, write_archive
from ..landmarks.detection import POINTS
from ..landmarks.tables import detector_tables
from ..models.files import ASSETS

_FORMAT, _VERSION = "Likeness realism gap", 1
PATH = ASSETS / "realism_gap.npz"


class RealismGap(NamedTuple):
    """Rows of measurements: the points in head space, in mm, and then the condensed cues."""

    bias: np.ndarray
    noise: np.ndarray  # directions, each one standard deviation long
    smile_noise: np.ndarray  # the same, for each unit of liveliness


def mirrored_rows(rows: np.ndarray) -> np.ndarray:
    """The measurements (..., points · 3 + cues) that the mirror image of each face would give."""
    points, cues = np.split(rows, [POINTS * 3], -1)
    flipped = points.reshape(*rows.shape[:-1], POINTS, 3)[..., detector_tables().twins, :] * (-1, 1, 1)
    return np.concatenate([flipped.reshape(points.shape), np.roll(cues, cues.shape[-1] // 2, -1)], -1)


def sector_gaps(front: RealismGap, left: RealismGap) -> tuple[RealismGap, ...]:
    """The gaps of the right, front and left sectors; the right is the left in a mirror."""
    return RealismGap(*map(mirrored_rows, left)), front, left


def save_gaps(front: RealismGap, left: RealismGap, path: Path = PATH) -> None:
    arrays = {
        f"{name}_{field}": getattr(gap, field).astype(np.float16)
        for name, gap in (("front", front), ("left", left))
        for field in gap._fields
    }
    write_archive(path, _FORMAT, _VERSION, {}, arrays)


def realism_gaps() -> tuple[RealismGap, ...]:
    """Read the measured gaps, one for each sector."""
    arrays = read_archive(PATH, _FORMAT, _VERSION)[1]
    front, left = (
        RealismGap(*(arrays[f"{name}_{field}"].astype(float) for field in RealismGap._fields))
        for name in ("front", "left")
    )
    return sector_gaps(front, left)

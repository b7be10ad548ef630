"""How the detector's points on real photos differ from those on renders.

Measured by `tools/response_builder` on the Face Research Lab London Set (DeBruine and Jones 2017).
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..landmarks.tables import detector_tables
from ..model.files import ASSETS
from ..storage import read_archive, write_archive

_FORMAT, _VERSION = "Likeness realism gap", 1
PATH = ASSETS / "realism_gap.npz"


class RealismGap(NamedTuple):
    """In head space, as rows of (points · 3) mm."""

    bias: np.ndarray
    noise: np.ndarray  # directions, each one standard deviation long
    smile_noise: np.ndarray  # the same, for each unit of liveliness


def mirrored_points(rows: np.ndarray) -> np.ndarray:
    twins = detector_tables().twins
    return (rows.reshape(*rows.shape[:-1], len(twins), 3)[..., twins, :] * (-1, 1, 1)).reshape(rows.shape)


def sector_gaps(front: RealismGap, left: RealismGap) -> tuple[RealismGap, ...]:
    return RealismGap(*map(mirrored_points, left)), front, left


def save_gaps(front: RealismGap, left: RealismGap, path: Path = PATH) -> None:
    arrays = {
        f"{name}_{field}": getattr(gap, field).astype(np.float16)
        for name, gap in (("front", front), ("left", left))
        for field in gap._fields
    }
    write_archive(path, _FORMAT, _VERSION, {}, arrays)


def realism_gaps() -> tuple[RealismGap, ...]:
    """One for each sector."""
    arrays = read_archive(PATH, _FORMAT, _VERSION)[1]
    front, left = (
        RealismGap(*(arrays[f"{name}_{field}"].astype(float) for field in RealismGap._fields))
        for name in ("front", "left")
    )
    return sector_gaps(front, left)

"""What is known of the detector's points, whatever the model."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..files.storage import read_archive, write_archive
from ..models.files import ASSETS

_FORMAT = "Likeness detector tables"
_VERSION = 1
_PATH = ASSETS / "detector.npz"


class DetectorTables(NamedTuple):
    twins: np.ndarray  # each point's mirror image
    names: tuple[str, ...]
    naming: np.ndarray  # (names, points): each named landmark as a weighted sum of the points
    cue_axes: tuple[np.ndarray, ...]  # for each block of cues, (its size, principal components)


def save_tables(tables: DetectorTables) -> None:
    arrays = {f"cue_axes_{number}": axes.astype(np.float16) for number, axes in enumerate(tables.cue_axes)}
    arrays |= {"twins": tables.twins.astype(np.int16), "naming": tables.naming.astype(np.float32)}
    write_archive(_PATH, _FORMAT, _VERSION, {"names": tables.names}, arrays)
    detector_tables.cache_clear()


@cache
def detector_tables() -> DetectorTables:
    header, arrays = read_archive(_PATH, _FORMAT, _VERSION)
    axes = tuple(arrays[name].astype(np.float32) for name in sorted(arrays) if name.startswith("cue_axes"))
    return DetectorTables(arrays["twins"], tuple(header["names"]), arrays["naming"], axes)

"""What is known of the detector's points, whatever the model."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..model.files import ASSETS
from ..storage import read_archive

FORMAT = "Likeness detector tables"
VERSION = 1
PATH = ASSETS / "detector.npz"


class DetectorTables(NamedTuple):
    twins: np.ndarray  # each point's mirror image
    names: tuple[str, ...]
    naming: np.ndarray  # (names, points): each named landmark as a weighted sum of the points


@cache
def detector_tables() -> DetectorTables:
    header, arrays = read_archive(PATH, FORMAT, VERSION)
    return DetectorTables(arrays["twins"], tuple(header["names"]), arrays["naming"])

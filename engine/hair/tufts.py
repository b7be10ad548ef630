"""Hair as the scene has it, for export, and the size of its curls."""

from typing import NamedTuple

import numpy as np

CURL_TURN_MM, CURL_TIGHTENING, CURL_POWER, CURL_RADIUS = 140.0, 2.9, 1.6, 0.28  # see `curl_size`


class Tufts(NamedTuple):
    """Guides as they are now, combed, cut and curled, on the head at rest."""

    points: np.ndarray  # (n, k, 3) mm
    colours: np.ndarray  # (n, k, 3) linear
    tail: np.ndarray  # (n, k); see `Guides.tail`
    curl: float
    grey: float

    @property
    def channels(self) -> np.ndarray:
        """(n, k, 7): points, colours and tail."""
        return np.dstack([self.points, self.colours, self.tail]).astype(np.float32)


def curl_size(curl: float) -> tuple[float, float]:
    """The length along a strand of one turn, and its radius, in mm. The hair's nodes compute the same."""
    turn = CURL_TURN_MM * float(np.exp(-CURL_TIGHTENING * curl**CURL_POWER))
    return turn, CURL_RADIUS * curl * turn

"""Where something lies over the face: a hand, hair, glasses."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from .model_fit import ModelFitter, Placed

_REACH_MM = 25.0  # the highest cover that is seen; a higher one is a hole
_CERTAIN_MM = 6.0  # no bare face stands this far above the fitted model
_STEP_SLOPE, _STEP_MM = 0.5, 1.5  # the least drop between neighbouring samples that is a step
_STEP_SHARE = 0.4  # of a cover's edge
_FEWEST_SAMPLES = 6
_MARGIN_MM = (3.0, 7.0)  # a cover's edge slopes down to the skin, so nothing this near to it counts in full


class Covers:
    """Covered places, as points on the model's average face."""

    def __init__(self, places: np.ndarray) -> None:
        self._tree = cKDTree(places)

    @classmethod
    def find(cls, fitter: ModelFitter, placed: Placed, height: float) -> "Covers":
        """Find patches `height` mm or more above the fit that end in a step, as a large nose does not."""
        _, (_, gaps, found) = fitter.match(placed, _REACH_MM)
        places = fitter.template.samples.on(fitter.template.model.mean)
        high = found & (gaps > height) & (fitter.faceness > 0.5)
        distances, neighbours = (array[:, 1:].ravel() for array in cKDTree(places).query(places[high], 7))
        own = np.repeat(np.flatnonzero(high), 6)
        inner = high[neighbours]
        links = sparse.csr_array((np.ones(inner.sum()), (own[inner], neighbours[inner])), (len(high),) * 2)
        count, patches = connected_components(links, directed=False)

        def total(values: np.ndarray) -> np.ndarray:
            return np.bincount(patches[own], values, count)

        drop = gaps[own] - gaps[neighbours] > np.maximum(_STEP_MM, _STEP_SLOPE * distances)
        stepped = total(~inner & (drop | ~found[neighbours])) >= _STEP_SHARE * total(~inner)
        tall = total(gaps[own] > _CERTAIN_MM) > 0.2 * total(np.ones(len(own)))
        return cls(places[high & ((stepped | tall) & (np.bincount(patches) >= _FEWEST_SAMPLES))[patches]])

    def trust(self, places: np.ndarray) -> np.ndarray:
        """Weight `places` (n, 3) of the average face: zero under and beside a cover, one away from it."""
        distances = self._tree.query(places, distance_upper_bound=_MARGIN_MM[1])[0]
        return np.clip((distances - _MARGIN_MM[0]) / (_MARGIN_MM[1] - _MARGIN_MM[0]), 0, 1)

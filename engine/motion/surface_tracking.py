"""What the expression keys miss of a scanned performance, by the tracker of Brunton et al. 2014 (5.3).

The paper moves its wavelets' expression weights from frame to frame, and its result is a surface. Here the
keys move that surface first, so jaw and teeth keep their keys, and the rest becomes a few corrective shapes.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..geometry.fades import smoothstep
from ..models.morphable import MorphableModel, combine
from ..scans.alignment import SAME_PLACE
from ..scans.scan_fit import ScanFit
from ..scans.surface import ScanSurface
from ..scans.template import template_of
from ..scans.wavelet_fit import WaveletFit
from ..scans.wavelet_model import wavelets_of

_MOST_CORRECTIVES = 16
_LEAST_MOVE_MM = 0.2  # a corrective that never moves a vertex this far is left out
_STILLNESS = 1.0  # ρ_T of equation 11, as in the paper
_LID_MM, _LID_FADE_MM = 6.0, 10.0  # lids stay on the eyeball: scanners measure eyes badly


class Correctives(NamedTuple):
    """In a frame, the head moves by its weights times the shapes, on top of its expression keys."""

    shapes: np.ndarray  # (correctives, vertices, 3) mm
    weights: np.ndarray  # (frames, correctives), from -1 to 1


class SurfaceTracker:
    """Holds the wavelets' identity weights at the fitted head's, and moves their expression weights."""

    def __init__(self, model: MorphableModel, fit: ScanFit, cache: Path | None = None) -> None:
        wavelets, template = wavelets_of(model, cache), template_of(model)
        self._grid = grid = wavelets.grid
        self._fit = WaveletFit(wavelets, SAME_PLACE)
        self._keyed = grid.nodes.on(model.vertices(fit.face))
        self._fit.start_from(self._keyed)
        self._key_moves, self._expression = grid.nodes.on(model.expressions), fit.face.expression
        # Where the model filled in, a gap says more of the identity than of the expression.
        measured = grid.nodes.on(np.isfinite(fit.distances)[:, None])[:, 0].clip(0, 1)
        self._trust = measured * template.faceness_at(grid.nodes) ** 4
        lids = model.mean_landmarks(*(name for name in model.landmark_names if name.startswith("eye_")))
        from_lids = cdist(model.mean, lids).min(1, initial=np.inf)
        self._movable = template.skin * smoothstep((from_lids - _LID_MM) / _LID_FADE_MM)
        self._residuals: list[np.ndarray] = []

    def follow(self, surface: ScanSurface | None, expression: np.ndarray) -> None:
        """Take the next frame: its scan in head space, and the keys that were fitted to it."""
        change = combine(expression - self._expression, self._key_moves)
        self._expression, self._keyed = expression, self._keyed + change
        self._fit.nodes += change
        self._fit.rest += change
        if surface:
            self._fit.track(surface, SAME_PLACE, _STILLNESS, self._trust)
        self._residuals.append((self._fit.nodes - self._keyed).astype(np.float32).ravel())

    def correctives(self) -> Correctives:
        """The principal components, about zero, of the surface's offsets from the keyed head."""
        weights, strengths, axes = np.linalg.svd(np.array(self._residuals), full_matrices=False)
        weights, axes = (weights * strengths)[:, :_MOST_CORRECTIVES], axes[:_MOST_CORRECTIVES]
        peaks = weights[np.abs(weights).argmax(0), np.arange(len(axes))]
        shapes = np.array([self._grid.vertex_moves(axis.reshape(-1, 3)) for axis in peaks[:, None] * axes])
        shapes *= self._movable[:, None]
        used = np.linalg.norm(shapes, axis=2).max(1) > _LEAST_MOVE_MM
        return Correctives(shapes[used], weights[:, used] / peaks[used])

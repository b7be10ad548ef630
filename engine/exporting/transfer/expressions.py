"""The person's expression keys on a character's skin that has been wrapped onto their head."""

import numpy as np
from scipy import ndimage, sparse

from ...geometry.laplacians import solve_definite
from ...geometry.mesh import vertex_normals
from ...models.morphable import PARTS
from .matching import Matcher
from .openings import Opening
from .wrapping import Sheet, Wrapped

_CUTOFF_MM, _MOUTH_CUTOFF_MM = 3.0, 15.0
_MOUTH_TRUST = 0.002  # the mouth's lining is only roughly where the person's is
_BENDING_MM, _STRETCHING_MM = 0.5, 0.2  # smoothing lengths
_OVERLAP_MM = 0.3  # of shut lids
_MOST_GAIN = 1.6


def skin_keys(matcher: Matcher, wrapped: Wrapped) -> np.ndarray:
    """(keys, vertices, 3) mm. What is hidden, and so has no match, follows its neighbours along the mesh."""
    person, (points, triangles), sheet = matcher.person, wrapped.skin, Sheet(wrapped.skin)
    matches = matcher.match(points, vertex_normals(points, triangles), wrapped.sides)
    lining = (person.parts[matches.triangles] == PARTS.index("mouth")) & (matches.gaps < _MOUTH_CUTOFF_MM)
    weights = (
        matcher.trust(matches, _CUTOFF_MM) * wrapped.outer + _MOUTH_TRUST * lining + 1e-6
    ) * sheet.areas
    wanted = matches.points.on(person.place(np.hstack(list(person.keys.values()))))
    bending = sheet.stretching @ sparse.diags_array(_BENDING_MM**4 / sheet.areas) @ sheet.stretching
    system = sparse.diags_array(weights) + _STRETCHING_MM**2 * sheet.stretching + bending
    keys = solve_definite(system, weights[:, None] * wanted).reshape(len(points), -1, 3).transpose(1, 0, 2)
    for side, opening in wrapped.openings.items():
        if (name := f"eyeBlink{side.title()}") in person.keys:
            _shut(points, keys[list(person.keys).index(name)], opening)
    return keys


def _shut(points: np.ndarray, blink: np.ndarray, lids: Opening) -> None:
    """Lengthen a blink, in place, wherever this mesh's lids would not quite meet."""
    upper, lower = (edge.on(points) for edge in lids)
    falls = -lids.upper.on(blink)[:, 1]
    needed = upper[:, 1] - lower[:, 1] - lids.lower.on(blink)[:, 1] + _OVERLAP_MM
    gains = np.clip(needed / np.maximum(falls, 0.1), 1, _MOST_GAIN)
    gains = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(gains, 3), 1.5)  # or the edge would wave
    order = np.argsort(upper[:, 0])
    falling = blink[:, 1] < 0
    blink[falling, 1] *= np.interp(points[falling, 0], upper[order, 0], gains[order])

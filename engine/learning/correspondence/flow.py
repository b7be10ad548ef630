"""Optical flow between two unrolled heads, on radius and colour (Basso et al., sections 2.2 and 4)."""

import numpy as np
from scipy import ndimage, sparse

from ...geometry.laplacians import solve_definite
from ...scans.surface import MAD_TO_SIGMA
from .cylinder import SHAPE, Unrolled, blur, pulled_back
from .lattice import linear_weights, membrane, thin_plate

# The levels of a Laplacian pyramid, coarse to fine, in cells.
_BLURS, _NODE_SPACINGS = (8.0, 6.0, 4.0, 3.0, 1.5, 1.5), (16, 16, 8, 8, 8, 8)
_LEAST_NOISE = np.array([0.04, 0.01, 0.01, 0.01])  # mm of radius, then log colour
_WEIGHTS = np.array([1.0, 0.2, 0.2, 0.2])  # equation 3; the three colours say much the same
_BENDING_CELLS = 25.0  # over shorter lengths the flow is a stiff thin_plate, over longer ones a membrane


def optical_flow(own: Unrolled, scan: Unrolled, stiffness: float) -> np.ndarray:
    """(2, *SHAPE): the rows and columns from each cell of `own` to the matching place in `scan`.

    Each level filters the difference of the pictures where both have data, so a hole's edge is no feature.
    Equation 4 is pooled around each node, and a membrane joins the nodes, which fills in featureless skin.
    """
    count = min(len(own.channels), len(scan.channels))
    own, scan = (Unrolled(picture.channels[:count], picture.known) for picture in (own, scan))
    flow = np.zeros((2, *SHAPE))
    for cells, spacing in zip(_BLURS, _NODE_SPACINGS, strict=True):
        moved = pulled_back(scan, flow)
        both = ndimage.binary_erosion(own.known & moved.known)
        if not both.any():
            break
        slopes = np.gradient((own.channels + moved.channels) / 2, axis=(1, 2))
        steep = np.hypot(slopes[0][0], slopes[1][0]) / 3  # a cliff in the radius is an outline, not a place
        trust = both / (1 + steep**4)
        change, down, right = _band_pass(np.array([moved.channels - own.channels, *slopes]), trust, cells)
        noise = np.maximum(MAD_TO_SIGMA * np.median(np.abs(change[:, both]), axis=1), _LEAST_NOISE[:count])
        noise = noise[:, None, None]
        weights = trust * _WEIGHTS[:count, None, None] / (noise**2 + (change / 2.5) ** 2) / cells**2
        target = down * flow[0] + right * flow[1] - change
        products = np.array([down * down, down * right, right * right, down * target, right * target])
        flow = _solve((products * weights).sum(1), spacing, stiffness)
    return flow


def _band_pass(pictures: np.ndarray, trust: np.ndarray, cells: float) -> np.ndarray:
    weighted, weights = (pictures * trust).astype(np.float32), trust.astype(np.float32)
    fine, coarse = (blur(weighted, size) / (blur(weights, size) + 1e-4) for size in (cells, 2 * cells))
    return fine - coarse


def _solve(products: np.ndarray, spacing: int, stiffness: float) -> np.ndarray:
    rows, columns = (np.linspace(0, size - 1, size // spacing + 1) for size in SHAPE)
    by_row, by_column = (
        linear_weights(rows, np.arange(SHAPE[0])),
        linear_weights(columns, np.arange(SHAPE[1])),
    )
    pooled = (by_row.T @ products @ by_column).reshape(len(products), -1)
    prior = stiffness * (membrane(rows, columns) + _BENDING_CELLS**2 * thin_plate(rows, columns))
    prior += 1e-3 * sparse.eye_array(pooled.shape[1])
    down, mixed, right = (sparse.diags_array(values) for values in pooled[:3])
    system = sparse.block_array([[down + prior, mixed], [mixed, right + prior]], format="csc")
    nodes = solve_definite(system, pooled[3:].ravel())
    return by_row @ nodes.reshape(2, len(rows), len(columns)) @ by_column.T

"""The ears of the London photos: from the set's points in front, and from two teachers in the side views.

Segment Anything 2 (Ravi et al. 2024) outlines an ear well only from a tight box, and a fitted head gives a
loose one. So its surest outlines train a linear probe on DINOv2's features, and the probe outlines them all.
"""

import numpy as np
from PIL import Image
from scipy import ndimage

from ...engine.landmarks.networks import Window
from ...engine.models.morphable import MorphableModel
from .sitters import Sitter

CROP, PATCHES = 256, 16
_CROP_MM, _CELLS = 120, 4  # the probe gives so many values across each patch
_SURE, _REACH = (
    0.935,
    14,
)  # Segment Anything's own score; pixels beyond which distance from the rim is cut off
# The set's points round each ear: along the rim from the top to the lobe, then up the cheek.
RIMS = {
    "right": [115, 116, 117, 118, 119, 111, 186, 110, 185, 109],
    "left": [*range(120, 125), 114, 188, 113, 187, 112],
}


def near_side(sitter: Sitter, view: str) -> str:
    return "left" if sitter.cameras[view].position[0] > 0 else "right"


def ear_window(model: MorphableModel, sitter: Sitter, view: str) -> Window:
    """Round the nearer ear, mirrored so that every ear is a left one."""
    camera, side = sitter.cameras[view], near_side(sitter, view)
    middle = model.landmark_points(f"ear_top_{side}", f"ear_lobe_{side}").on(sitter.vertices).mean(0)
    centre = camera.project(middle[None] - (0, 0, 5))[0]
    return Window(complex(*centre), _CROP_MM * camera.focal / -camera.translation[2], 0.0, side == "right")


def probe_outlines(features: np.ndarray, masks: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Masks (n, CROP, CROP) from all the crops' features, given the first few crops' masks and scores."""
    sure = np.flatnonzero(scores > _SURE)
    step = CROP // PATCHES // _CELLS
    depths = np.array([_depth_inside(mask)[step // 2 :: step, step // 2 :: step] for mask in masks[sure]])
    targets = (
        depths.reshape(-1, PATCHES, _CELLS, PATCHES, _CELLS).swapaxes(2, 3).reshape(len(sure), -1, _CELLS**2)
    )
    inputs = np.pad(
        features.reshape(len(features), PATCHES**2, -1), ((0, 0), (0, 0), (0, 1)), constant_values=1
    )
    kept = np.ones(len(sure), bool)
    for _ in range(3):  # an outline that the probe cannot repeat was wrong
        rows = inputs[sure[kept]].reshape(-1, inputs.shape[2]).astype(np.float32)
        wanted = targets[kept].reshape(-1, _CELLS**2)
        weighted = rows.T * np.where(wanted.max(1) > -_REACH, 1, 0.25).astype(np.float32)
        weights = np.linalg.solve(weighted @ rows + 30 * np.eye(rows.shape[1]), weighted @ wanted)
        misses = np.abs(inputs[sure] @ weights - targets).mean((1, 2))
        kept = misses < np.quantile(misses, 0.7)
    cells = (inputs @ weights.astype(np.float32)).reshape(-1, PATCHES, PATCHES, _CELLS, _CELLS).swapaxes(2, 3)
    smooth = ndimage.gaussian_filter(cells.reshape(len(cells), PATCHES * _CELLS, -1), 1.2, axes=(1, 2))
    return np.array(
        [
            _largest(np.asarray(Image.fromarray(d).resize((CROP, CROP), Image.Resampling.BICUBIC)) > 0)
            for d in smooth
        ]
    )


def rim_points(mask: np.ndarray) -> np.ndarray:
    """(3, 2) fractions of a left ear's crop: its top, its hindmost point and the bottom of its lobe."""
    places = np.argwhere(mask)[:, ::-1] + 0.5
    reaches = (-places[:, 1], places[:, 0], places[:, 1])
    # The mean of a thin cap is steadier than one extreme pixel, and lies 2 pixels short of it.
    caps = [places[reach > reach.max() - 5].mean(0) for reach in reaches]
    return (caps + 2 * np.array([(0, -1), (1, 0), (0, 1)])) / CROP


def _depth_inside(mask: np.ndarray) -> np.ndarray:
    inside = _largest(mask)
    depth = ndimage.distance_transform_edt(inside) - ndimage.distance_transform_edt(~inside)
    return depth.clip(-_REACH, _REACH).astype(np.float32)


def _largest(mask: np.ndarray) -> np.ndarray:
    pieces, count = ndimage.label(mask)
    return (
        ndimage.binary_fill_holes(pieces == 1 + np.bincount(pieces.ravel())[1:].argmax()) if count else mask
    )

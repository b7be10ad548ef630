"""What a picture says of a face's shape beyond the detector's points.

The points alone hardly show depth: how deep the eyes lie, how far the nose stands out. The mesh network's
inner layers, and the light and shade at its points, do.
"""

import numpy as np
from PIL import Image, ImageFilter, ImageOps

from .detection import MESH_POINTS, Detection
from .face_mesh import MESH_NETWORK, window_around
from .networks import BUNDLED, Detector
from .outline import sample_colours
from .tables import detector_tables

# The last tensor of 6 × 6 cells, and the last wide one in each of the two heads.
_LAYERS = ("p_re_lu_15", "p_re_lu_26", "p_re_lu_18")
BLOCK_SIZES = (6 * 6 * 128, 2 * 3 * 3 * 128, MESH_POINTS)
_MOST_SHADE = 0.9  # in log brightness; anything darker is hair, a frame or a pupil, however dark


def read_cues(image: Image.Image, detection: Detection, detector: Detector = BUNDLED) -> np.ndarray:
    """(2, sum(BLOCK_SIZES)): the activations and log brightnesses of the face, and of its mirror image."""
    network = detector.network(MESH_NETWORK, _LAYERS)
    mesh = detection.points[:MESH_POINTS]
    window = window_around(mesh)
    picture = window.cut(image, network.size)
    pixels = window.from_picture(mesh[:, :2] @ (1, 1j)) * network.size
    shade = np.log(sample_colours(picture.filter(ImageFilter.BoxBlur(2)), pixels) + 8).mean(1)
    shade = np.clip(shade - np.median(shade), -_MOST_SHADE, _MOST_SHADE)
    sides = ((picture, shade), (ImageOps.mirror(picture), shade[detector_tables().twins[:MESH_POINTS]]))
    return np.array([np.concatenate([*network.run_on(seen), shades]) for seen, shades in sides])


def condensed_cues(cues: np.ndarray) -> np.ndarray:
    """(..., 2, raw) to (..., 2 · condensed), by the principal components of each block."""
    blocks = np.split(cues.astype(np.float32), np.cumsum(BLOCK_SIZES)[:-1], -1)
    flat = [
        block.reshape(-1, len(axes)) @ axes
        for block, axes in zip(blocks, detector_tables().cue_axes, strict=True)
    ]
    return np.hstack(flat).reshape(*cues.shape[:-2], -1)

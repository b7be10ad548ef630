"""What covers a face: a mask, dark glasses, a hand, a microphone."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from .detection import MESH_POINTS, Detection
from .face_mesh import window_around
from .networks import Window
from .parts import Part, Parts

CELLS = 48  # across the mesh network's window
# The mesh's border, in order.
_FACE_OVAL = [
    *(10, 338, 297, 332, 284, 251, 389, 356, 454, 323, 361, 288, 397, 365, 379, 378, 400, 377),
    *(152, 148, 176, 149, 150, 136, 172, 58, 132, 93, 234, 127, 162, 21, 54, 103, 67, 109),
]
# A cover is a connected patch of likely cells with a core of sure ones. A cell is about 5.5 mm wide.
_LIKELY, _SURE, _LEAST_SURE_CELLS = 0.4, 0.9, 12
_REACH_CELLS = 8  # how far a cover that meets the face's border is taken to go on beyond it
_MARGIN_CELLS = 1  # pixels this near a cover are left out too, for its rim and shadow
_MASK_PIXELS_PER_CELL, _LARGEST_MASK = 4, 4096


class Cover(NamedTuple):
    window: Window
    probabilities: np.ndarray  # (CELLS, CELLS), as the network gives them; 0 off the face or the picture
    cells: np.ndarray  # (CELLS, CELLS) bool: what is taken for covered
    size: tuple[int, int]  # of the photo

    def cells_at(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns under the photo's pixels (n, 2)."""
        return _cells_at(self.window.from_picture(pixels @ (1, 1j)))

    def uncovered_pixels(self) -> Image.Image | None:
        """A mask over the whole photo, black on the cover and just around it. None if there is no cover."""
        if not self.cells.any():
            return None
        zoom = min(_MASK_PIXELS_PER_CELL * CELLS / self.window.side, _LARGEST_MASK / max(self.size))
        width, height = (max(round(side * zoom), 1) for side in self.size)
        corner, right, down = self.window.from_picture(np.array([0, self.size[0], 1j * self.size[1]])) * CELLS
        matrix = (
            np.column_stack([(right - corner) / width, (down - corner) / height, corner]).ravel().tolist()
        )
        grown = Image.fromarray(self.cells).convert("L").filter(ImageFilter.MaxFilter(2 * _MARGIN_CELLS + 1))
        placed = grown.transform((width, height), Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR)
        return placed.point(lambda value: 255 - value)


def find_cover(parts: Parts, detection: Detection) -> Cover:
    """Return what covers the detected face. Hair, beards, clear glasses and shadows are no cover."""
    mesh = detection.points[:MESH_POINTS]
    window = window_around(mesh)
    centres = window.to_picture((np.indices((CELLS, CELLS)).T + 0.5) / CELLS).ravel()
    chances = parts.at(np.column_stack([centres.real, centres.imag])).reshape(CELLS, CELLS, -1)
    face = face_cells(window.from_picture(mesh[:, :2] @ (1, 1j))) & chances.any(2)
    probabilities = face * chances[..., Part.COVER]
    return Cover(window, probabilities, _covered_cells(probabilities, face), parts.size)


def face_cells(mesh: np.ndarray) -> np.ndarray:
    """(CELLS, CELLS) bool: the face, from its mesh as (MESH_POINTS, 2) fractions of the window."""
    image = Image.new("1", (CELLS, CELLS))
    ImageDraw.Draw(image).polygon((mesh[_FACE_OVAL] * CELLS).ravel().tolist(), 1)
    cells = np.array(image)
    cells[_cells_at(mesh)] = True  # a turned face's nose and far cheek stand out from its border
    return cells


def _covered_cells(probabilities: np.ndarray, face: np.ndarray) -> np.ndarray:
    """Return the cells that hysteresis thresholding keeps, continued past the face's border."""
    sure = probabilities > _SURE
    if sure.sum() < _LEAST_SURE_CELLS:
        return np.zeros_like(face)
    from scipy import ndimage  # slow to load, and a plain photo does not get here

    patches, count = ndimage.label(probabilities > _LIKELY, np.ones((3, 3)))
    kept = np.bincount(patches[sure], minlength=count + 1) >= _LEAST_SURE_CELLS
    covered = kept[patches]
    inner = ndimage.binary_erosion(face)  # the network is unsure along the border
    distances, nearest = ndimage.distance_transform_edt(~inner, return_indices=True)
    return ndimage.binary_fill_holes(covered | (covered[tuple(nearest)] & (distances < _REACH_CELLS)))


def _cells_at(fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    columns, rows = np.clip(fractions * CELLS, 0, CELLS - 1).astype(int).T
    return rows, columns

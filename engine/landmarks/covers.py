"""What covers a face: a mask, dark glasses, a hand, a microphone."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from .cover_network import CELLS, PICTURE_PIXELS, cover_probabilities
from .detection import MESH_POINTS, Detection
from .face_mesh import window_around
from .networks import BUNDLED, Detector, Window

# The mesh's border, in order.
_FACE_OVAL = [
    *(10, 338, 297, 332, 284, 251, 389, 356, 454, 323, 361, 288, 397, 365, 379, 378, 400, 377),
    *(152, 148, 176, 149, 150, 136, 172, 58, 132, 93, 234, 127, 162, 21, 54, 103, 67, 109),
]
# A cover is a connected patch of likely cells with a core of sure ones. A cell is about 5.5 mm wide.
_LIKELY, _SURE, _LEAST_SURE_CELLS = 0.4, 0.9, 12
# The network rounds off corners and misses straps, which their colour then gives away.
_GROWTH_CELLS, _COLOUR_LEVELS, _COLOUR_ODDS, _COLOURED_SHARE = 5, 8, 8.0, 0.2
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


def find_cover(image: Image.Image, detection: Detection, detector: Detector = BUNDLED) -> Cover:
    """Segment what covers the detected face. Hair, beards, clear glasses and shadows are no cover."""
    mesh = detection.points[:MESH_POINTS]
    window = window_around(mesh)
    centres = window.to_picture((np.indices((CELLS, CELLS)).T + 0.5) / CELLS)
    in_picture = (np.abs(centres.real / image.width - 0.5) < 0.5) & (
        np.abs(centres.imag / image.height - 0.5) < 0.5
    )
    face = face_cells(window.from_picture(mesh[:, :2] @ (1, 1j))) & in_picture
    picture = window.cut(image, PICTURE_PIXELS)
    probabilities = face * cover_probabilities(picture, detector)
    return Cover(window, probabilities, _covered_cells(probabilities, face, picture), image.size)


def face_cells(mesh: np.ndarray) -> np.ndarray:
    """(CELLS, CELLS) bool: the face, from its mesh as (MESH_POINTS, 2) fractions of the window."""
    image = Image.new("1", (CELLS, CELLS))
    ImageDraw.Draw(image).polygon((mesh[_FACE_OVAL] * CELLS).ravel().tolist(), 1)
    cells = np.array(image)
    cells[_cells_at(mesh)] = True  # a turned face's nose and far cheek stand out from its border
    return cells


def _covered_cells(probabilities: np.ndarray, face: np.ndarray, picture: Image.Image) -> np.ndarray:
    """Hysteresis thresholding, grown over the cover's own colours and continued past the face's border."""
    sure = probabilities > _SURE
    if sure.sum() < _LEAST_SURE_CELLS:
        return np.zeros_like(face)
    from scipy import ndimage  # slow to load, and a plain photo does not get here

    patches, count = ndimage.label(probabilities > _LIKELY, np.ones((3, 3)))
    kept = np.bincount(patches[sure], minlength=count + 1) >= _LEAST_SURE_CELLS
    covered = kept[patches]
    alike = _coloured_like(picture, covered & sure, face & ~ndimage.binary_dilation(covered, iterations=2))
    covered = ndimage.binary_dilation(covered, iterations=_GROWTH_CELLS, mask=alike & face)
    inner = ndimage.binary_erosion(face)  # the network is unsure along the border
    distances, nearest = ndimage.distance_transform_edt(~inner, return_indices=True)
    return ndimage.binary_fill_holes(covered | (covered[tuple(nearest)] & (distances < _REACH_CELLS)))


def _coloured_like(picture: Image.Image, cover: np.ndarray, skin: np.ndarray) -> np.ndarray:
    """The cells with pixels whose colour is far commoner in the `cover` cells than in the `skin` cells."""
    bins = (np.asarray(picture) // (256 // _COLOUR_LEVELS)) @ _COLOUR_LEVELS ** np.arange(3)
    bins = bins.reshape(CELLS, -1, CELLS, PICTURE_PIXELS // CELLS).swapaxes(1, 2).reshape(CELLS, CELLS, -1)
    on_cover, on_skin = (
        np.bincount(bins[cells].ravel(), minlength=_COLOUR_LEVELS**3) / max(cells.sum(), 1)
        for cells in (cover, skin)
    )
    return (on_cover > _COLOUR_ODDS * on_skin)[bins].mean(2) > _COLOURED_SHARE


def _cells_at(fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    columns, rows = np.clip(fractions * CELLS, 0, CELLS - 1).astype(int).T
    return rows, columns

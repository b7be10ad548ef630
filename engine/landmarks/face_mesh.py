"""The points of Face Mesh (Kartynnik et al. 2019) and the irises (Ablavatski et al. 2020) in one window."""

import cmath

import numpy as np
from PIL import Image, ImageOps

from .networks import Detector, Window

# For each eye, the mesh's points along the lower and then the upper lid, as the iris network orders them.
RIGHT_LIDS = [33, 7, 163, 144, 145, 153, 154, 155, 133, 246, 161, 160, 159, 158, 157, 173]
LEFT_LIDS = [263, 249, 390, 373, 374, 380, 381, 382, 362, 466, 388, 387, 386, 385, 384, 398]
MESH_NETWORK, _MESH_PIXELS = "face_landmark", 192
FACE_MARGIN, _EYE_MARGIN = (
    1.5,
    2.3,
)  # a window's side over the size of what it holds, as the networks were trained


def read_mesh(image: Image.Image, window: Window, detector: Detector) -> tuple[np.ndarray, float]:
    """(468, 3) pixels, and the log odds that the window holds a face."""
    points, (presence,) = detector.network(MESH_NETWORK).run(image, window)
    return _placed(points, window), float(presence)


def read_mesh_both_ways(
    image: Image.Image, window: Window, twins: np.ndarray, detector: Detector
) -> list[np.ndarray]:
    """The mesh as read from the picture, and from its mirror image."""
    network = detector.network(MESH_NETWORK)
    picture = window.cut(image, network.size)
    straight, mirrored = (network.run_on(seen)[0] for seen in (picture, ImageOps.mirror(picture)))
    return [_placed(straight, window), _placed(mirrored, window._replace(mirrored=True))[twins]]


def _placed(output: np.ndarray, window: Window) -> np.ndarray:
    points = output.reshape(-1, 3) / _MESH_PIXELS
    flat = window.to_picture(points)
    return np.column_stack([flat.real, flat.imag, points[:, 2] * window.side])


def window_around(mesh: np.ndarray) -> Window:
    """The window in which the mesh network sees this face best."""
    return window_over(mesh, cmath.phase((mesh[LEFT_LIDS[0], :2] - mesh[RIGHT_LIDS[0], :2]) @ (1, 1j)))


def window_over(points: np.ndarray, angle: float) -> Window:
    """The window at this angle, in radians, around the bounding box of `points` (n, 2 or 3)."""
    level = points[:, :2] @ (1, 1j) * cmath.rect(1, -angle)
    low, high = complex(level.real.min(), level.imag.min()), complex(level.real.max(), level.imag.max())
    side = FACE_MARGIN * max((high - low).real, (high - low).imag, 1)
    return Window((low + high) / 2 * cmath.rect(1, angle), side, angle)


def with_eyes(image: Image.Image, mesh: np.ndarray, detector: Detector) -> np.ndarray:
    """The mesh with its lids read again from close up, and then five points for each iris."""
    network = detector.network("iris_landmark")
    mesh, windows, irises = mesh.copy(), [], []
    for lids, mirrored in ((RIGHT_LIDS, False), (LEFT_LIDS, True)):
        outer, inner = mesh[[lids[0], lids[8]], :2] @ (1, 1j)
        # The width in space, so that a far eye is not cut short.
        side = _EYE_MARGIN * float(np.linalg.norm(mesh[lids[0]] - mesh[lids[8]]))
        angle = cmath.phase(outer - inner if mirrored else inner - outer)
        windows.append(Window((outer + inner) / 2, side, angle, mirrored))
    outputs = network.run_on_all([window.cut(image, network.size) for window in windows])
    for lids, window, *own in zip((RIGHT_LIDS, LEFT_LIDS), windows, *outputs, strict=True):
        contour, iris = (window.to_picture(output.reshape(-1, 3) / network.size) for output in own)
        mesh[lids, 0], mesh[lids, 1] = contour[: len(lids)].real, contour[: len(lids)].imag
        irises.append(np.column_stack([iris.real, iris.imag, np.full(len(iris), mesh[lids, 2].mean())]))
    return np.vstack([mesh, *irises])

"""What the plain backdrop, the fitted head and the set's own points say of a London photo's pixels."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ...engine.appearance.regions import Layout
from ...engine.geometry.camera import Camera
from ...engine.geometry.fades import ramp
from ...engine.geometry.mesh import vertex_normals
from ...engine.geometry.raster import rasterise
from ...engine.landmarks.networks import Window
from ...engine.landmarks.outline import person_mask
from ...engine.models.morphable import MorphableModel
from ...engine.photos import Photo
from .sitters import Sitter

SIZE, PHOTO_SIZE = 448, 1350  # the labels cover the whole photo, at about a pixel to the millimetre
KINDS = ("background", "hair", "skin", "clothes")
BALD = ("021",)
_JAW = [109, 185, 110, 186, 111, *range(125, 134), 114, 188, 113, 187, 112]
_HAIRLINE = list(range(134, 145))


class Regions(NamedTuple):
    """Maps (SIZE, SIZE) of the fitted head in one view."""

    head: np.ndarray
    face: np.ndarray  # up to just above the brows
    crown: np.ndarray  # where anyone who has hair has it
    scalp: np.ndarray
    neck: np.ndarray  # continued past the head's outline, as is the next
    beard: np.ndarray
    lips: np.ndarray
    light: np.ndarray  # of a matt head under the studio's lamp


def label_camera(sitter: Sitter, view: str) -> Camera:
    return sitter.cameras[view].cropped(np.zeros(2), SIZE / PHOTO_SIZE)


def head_regions(model: MorphableModel, sitter: Sitter, view: str) -> Regions:
    camera, layout = label_camera(sitter, view), Layout(model, model.mean)
    raster = rasterise(sitter.vertices, model.triangles, camera, (SIZE, SIZE))
    light = vertex_normals(sitter.vertices, model.triangles) @ camera.rotation.T @ (0, 0.45, 0.9)
    face = layout.face() * ramp(32 - layout.y, 6)
    crown = ramp(layout.y - 62 - 0.62 * layout.z, 6) * ramp(layout.y - 30, 6)
    values = np.column_stack(
        [face, crown, layout.scalp(), layout.neck(), layout.beard(), layout.lips(), light]
    )
    face, crown, scalp, neck, beard, lips, light = np.moveaxis(raster.paint(raster.points.on(values)), 2, 0)
    nearest = tuple(ndimage.distance_transform_edt(~raster.mask, return_distances=False, return_indices=True))
    neck = neck[nearest]
    if view == "front":
        jaw = sitter.template[_JAW] * SIZE / PHOTO_SIZE
        above = np.vstack([jaw, [(SIZE, jaw[-1, 1]), (SIZE, 0), (0, 0), (0, jaw[0, 1])]])
        neck = 1 - polygon(above)
    return Regions(raster.mask, face, crown, scalp[nearest], neck, beard[nearest], lips, light)


def backdrop(picture: Image.Image) -> tuple[np.ndarray, np.ndarray]:
    """The wall behind the sitter (SIZE, SIZE, 3), from 0 to 1, and the person segmenter's mask."""
    mask = person_mask(Photo("", picture), Window(SIZE / 2 * (1 + 1j), SIZE))
    person = np.asarray(Image.fromarray(mask).resize(picture.size, Image.Resampling.BILINEAR))
    pixels = np.asarray(picture, np.float32) / 255
    axis = np.polynomial.legendre.legvander(np.linspace(-1, 1, SIZE), 4)
    terms = np.einsum("ri,cj->rcij", axis[::4], axis[::4]).reshape(-1, 25)
    colours = pixels[::4, ::4].reshape(-1, 3)
    clear = kept = ndimage.maximum_filter(person, 15)[::4, ::4].ravel() < 0.1
    for _ in range(3):  # the mask misses tails of hair
        weights = np.linalg.solve(
            terms[kept].T @ terms[kept] + 0.01 * np.eye(25), terms[kept].T @ colours[kept]
        )
        kept = clear & ((terms @ weights - colours).max(1) < 0.03)
    wall = np.einsum("ri,cj,ijk->rck", axis, axis, weights.reshape(5, 5, 3), optimize=True)
    return wall.astype(np.float32), person


def seeds(sitter: Sitter, view: str, picture: Image.Image, regions: Regions, ears: np.ndarray) -> np.ndarray:
    """(KINDS, SIZE, SIZE): the pixels whose kind is all but certain."""
    pixels = np.asarray(picture, np.float32) / 255
    wall, person = backdrop(picture)
    warmth, brightness = pixels[..., 0] - pixels[..., 2], pixels.mean(2)
    white = (warmth < 0.03) & (brightness > 0.55)
    solid = (warmth > 0.07) | (brightness < 0.4)
    cheeks = pixels[(regions.face > 0.9) & (regions.beard < 0.1)]
    tones = np.log(pixels + 0.03) - np.log(np.median(cheeks, 0) + 0.03)
    skin_like = (np.abs(tones.mean(2) + 0.05) < 0.3) & (np.ptp(tones, axis=2) < 0.12)
    grain = ndimage.uniform_filter(np.abs(ndimage.laplace(tones.mean(2))), 5)
    smooth_skin = skin_like & (grain < 0.06)

    rows = np.arange(SIZE)[:, None]
    chin, nose = label_camera(sitter, view).project(np.array([[0, -85, 60.0], [0, -10, 0]]))[:, 1]
    outside = ndimage.distance_transform_edt(~regions.head)
    skin = (regions.face > 0.6) & ~white & (skin_like | (regions.face > 0.97))
    skin |= smooth_skin & (regions.scalp < 0.5) & ((outside == 0) | ((rows > chin) & (outside < 30)))
    hair = solid & ~smooth_skin & ((regions.crown > 0.5) | ((outside > 25) & (rows < chin - 10)))
    hair |= solid & ~smooth_skin & (outside > 3) & (regions.scalp > 0.9) & (rows < nose - 50)
    hair |= (tones.mean(2) < -1) & (outside > 8) & (regions.beard < 0.1)
    hair |= (tones.mean(2) < -0.7) & (regions.scalp > 0.95) & (regions.face < 0.3) & (rows < nose - 30)
    skin |= (rows > chin + 25) & (warmth > 0.07) & (grain < 0.035) & (tones.mean(2) > -0.3) & ~hair
    skin |= ndimage.binary_erosion(ears > 0.5, iterations=2) & ~white
    if view == "front":
        inner = polygon(sitter.template[_JAW + _HAIRLINE[::-1]] * SIZE / PHOTO_SIZE) > 0.5
        skin |= inner & skin_like
        ring = (rows < nose - 55) & ~ndimage.binary_dilation(inner, iterations=5)
        hair = (hair | (ring & solid & ~smooth_skin)) & ~inner
    if sitter.name in BALD:
        skin, hair = skin | hair | (regions.head & solid), np.zeros_like(hair)
    background = (person < 0.1) & (np.abs(pixels - wall).max(2) < 0.03)
    clothes = (person > 0.9) & white & (rows > chin - 20) & (regions.face < 0.1)
    return np.array([background, hair & ~skin, skin, clothes])


def polygon(corners: np.ndarray) -> np.ndarray:
    """(SIZE, SIZE) coverage."""
    image = Image.new("L", (2 * SIZE, 2 * SIZE))
    ImageDraw.Draw(image).polygon((2 * corners).ravel().tolist(), 255)
    return np.asarray(image.reduce(2)) / np.float32(255)

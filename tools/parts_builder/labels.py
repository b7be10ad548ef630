"""Labels for every pixel of the London photos, made by models and no person.

A linear probe on DINOv2's features spreads the seeds over each photo, and its colours sharpen the result.
"""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage, optimize, special

from ...engine.geometry.fades import ramp
from ...engine.landmarks.networks import Window
from ...engine.landmarks.snapping import snap_to_colours
from .ears import CROP, RIMS, rim_points
from .seeds import BALD, PHOTO_SIZE, SIZE, Regions, backdrop, polygon
from .sitters import Sitter

PATCHES = 28
_SEEDED = 0.6  # of a patch's pixels, for it to teach the probe
_WEIGHT_DECAY = 2e-3
_EAR_MM = (42, 85)  # an outline of another height is of an ear that hair hides


class EarLabels(NamedTuple):
    mask: np.ndarray  # (SIZE, SIZE)
    points: np.ndarray  # (ears, 3, 2): the top, outer point and lobe, in the labels' pixels


def frontal_ears(sitter: Sitter) -> EarLabels:
    rims = [sitter.template[rim] * SIZE / PHOTO_SIZE for rim in RIMS.values()]
    points = [(rim[0], rim[1:3].mean(0), rim[4]) for rim in rims]
    return EarLabels(np.maximum(*map(polygon, rims)), np.array(points))


def side_ear(window: Window, outline: np.ndarray) -> EarLabels:
    """From the outline in the crop that `window` cut."""
    if not outline.any():
        return EarLabels(np.zeros((SIZE, SIZE), np.float32), np.zeros((0, 3, 2)))
    zoom = SIZE / PHOTO_SIZE
    grid = (np.arange(SIZE) + 0.5) / zoom
    spots = window.from_picture(grid + 1j * grid[:, None]) * CROP - 0.5
    mask = ndimage.map_coordinates(outline.astype(np.float32), [spots[..., 1], spots[..., 0]], order=1)
    points = window.to_picture(rim_points(outline)) * zoom
    whole = _EAR_MM[0] < abs(points[0] - points[2]) < _EAR_MM[1]
    return EarLabels(mask, np.column_stack([points.real, points.imag])[None][: int(whole)])


def patch_shares(maps: np.ndarray) -> np.ndarray:
    """(PATCHES², kinds) from maps (kinds, SIZE, SIZE)."""
    return (
        maps.reshape(len(maps), PATCHES, SIZE // PATCHES, PATCHES, -1).mean((2, 4)).reshape(len(maps), -1).T
    )


def fit_probe(features: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Softmax regression (depth, kinds) from features (n, depth) to the seeded `shares` (n, kinds)."""
    seeded = shares.sum(1)
    plain = (shares[:, [0, 3]].max(1) > 0.99) & (np.arange(len(shares)) % 11 > 0)  # wall and shirt abound
    kept = (seeded > _SEEDED) & ~plain
    rows, wanted = features[kept].astype(np.float32), (shares[kept] / seeded[kept, None]).astype(np.float32)

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        logs = special.log_softmax(rows @ flat.reshape(rows.shape[1], -1).astype(np.float32), 1)
        slope = (rows.T @ (np.exp(logs) - wanted)).ravel() / len(rows) + _WEIGHT_DECAY * flat
        return -(wanted * logs).sum(dtype=float) / len(rows) + _WEIGHT_DECAY / 2 * flat @ flat, slope

    start = np.zeros(rows.shape[1] * shares.shape[1])
    found = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options={"maxiter": 60})
    return found.x.reshape(rows.shape[1], -1).astype(np.float32)


def spread_kinds(logits: np.ndarray, picture: Image.Image, bald: bool) -> np.ndarray:
    """(KINDS, SIZE, SIZE) probabilities, from the probe's logits (PATCHES, PATCHES, KINDS)."""
    coarse = np.moveaxis(special.softmax(0.8 * logits, 2), 2, 0)
    kinds = np.array(
        [Image.fromarray(plane).resize(picture.size, Image.Resampling.BILINEAR) for plane in coarse]
    )
    if bald:
        kinds[2], kinds[1] = kinds[1] + kinds[2], 0
    for reach in (18, 10):
        kinds = ndimage.gaussian_filter(kinds, 2, axes=(1, 2))
        kinds = snap_to_colours(kinds, picture, reach)
    return ndimage.gaussian_filter(kinds, 0.7, axes=(1, 2))


def cut_out(
    sitter: Sitter, picture: Image.Image, kinds: np.ndarray, regions: Regions, ears: np.ndarray
) -> np.ndarray:
    """(SIZE, SIZE, 12) bytes: the sitter's premultiplied colour and coverage; the shares of hair, face,
    ear and neck; and the fitted head's mask, light, beard and lips."""
    pixels = np.asarray(picture, np.float32) / 255
    wall, person = backdrop(picture)
    background, hair, skin, clothes = kinds
    # Brows, lashes and stubble are the face's.
    on_face = np.maximum(ramp(regions.face - 0.9, 0.2), regions.beard * regions.head * (not sitter.female))
    on_face *= 1 - ndimage.maximum_filter(regions.scalp * regions.head * (regions.light > 0.3), 31)
    hair, skin = hair * (1 - on_face), skin + hair * on_face

    # A highlight on the crown has the wall's colour, but no wall is there.
    closed = ndimage.grey_closing((background < 0.5) | ((pixels - wall).min(2) > 0.04), 13)
    within = ndimage.binary_erosion(ndimage.binary_fill_holes(closed), iterations=2)
    within &= ndimage.binary_dilation(regions.scalp * regions.head > 0.9, iterations=18) & (
        regions.neck < 0.1
    )
    around = ndimage.gaussian_filter([hair, skin], 4, axes=(1, 2)) + 1e-6
    hair, skin = np.array([hair, skin]) + within * (background + clothes) * around / around.sum(0)
    background, clothes = background * ~within, clothes * ~within

    # A white shirt hardly differs from the wall, so the person segmenter draws its edge.
    near_shirt = ndimage.gaussian_filter(clothes, 4) / (ndimage.gaussian_filter(1 - background, 4) + 1e-3)
    clothes = clothes + near_shirt * ((background + clothes) * ramp(person - 0.6, 0.4) - clothes)
    # Elsewhere a pixel's coverage is how far it is on the way from the wall's colour to the sitter's.
    apart, solid = np.linalg.norm(pixels - wall, axis=2), ndimage.minimum_filter(hair + skin, 3) ** 4
    usual = ndimage.gaussian_filter(apart * solid, 5) / (ndimage.gaussian_filter(solid, 5) + 1e-6)
    usual = np.where(ndimage.gaussian_filter(solid, 5) > 1e-3, usual, (apart * hair).sum() / (hair.sum() + 1))
    coverage = np.maximum(((apart - 0.05) / np.maximum(0.85 * usual, 0.2)).clip(0, 1), solid)
    coverage *= 1 - ndimage.maximum_filter(clothes, 5) * (1 - hair - skin)
    coverage = np.maximum(coverage, within)
    clothes = np.minimum(clothes, 1 - coverage)
    wisps = 0.02 * (sitter.name not in BALD) * (1 - ndimage.maximum_filter(skin, 5))
    hairy = (hair + wisps) / (hair + skin + wisps + 1e-6)
    clothes = np.maximum(
        clothes, (1 - coverage) * (1 - ndimage.maximum_filter(background, 5)) * (near_shirt > 0.05)
    )
    alpha, skin = coverage + clothes, coverage * (1 - hairy)
    rest = skin * (1 - ears)
    colour = np.minimum(pixels - (1 - alpha[..., None]) * wall, alpha[..., None])
    shares = [coverage * hairy, rest * (1 - regions.neck), skin * ears, rest * regions.neck]
    head = [regions.head, regions.light, regions.beard * regions.head, regions.lips]
    return np.rint(255 * np.dstack([colour, alpha, *shares, *head]).clip(0, 1)).astype(np.uint8)

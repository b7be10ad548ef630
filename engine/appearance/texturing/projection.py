"""One photo projected onto the head: where each texel falls, and whether the pixel there is its own."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from ...geometry.fades import ramp
from ...geometry.filters import blurred, distance_to, eroded, gaussian
from ...geometry.mesh import vertex_normals
from ...geometry.sampling import remapped
from ...geometry.transforms import unit
from ...landmarks.names import LANDMARKS, LOWER_LID, LOWER_LIP_INNER, UPPER_LID, UPPER_LIP_INNER, sided
from ...models.morphable import PARTS, MorphableModel
from ...opencv import cv2
from ..kinds import pixel_kinds
from ..light import FULL_DELIGHT, LUMINANCE, OFFSET, Light, Shading, Surface
from ..regions import Layout
from ..shots import CLIPPED, Crop, Shot
from ..visibility import DepthMap, lit_share, openness, solid_triangles
from .grid import Grid

_PIXELS_PER_MM = 1.5
_PREFILTER_TEXELS = 0.6  # the blur that keeps the grid from aliasing
_ALIGNED = ("eye", "lid", "lip", "mouth", "nostril")  # landmarks that lie on an edge between colours
_WARP_REACH_MM, _WARP_LIMIT_MM = 7.0, 4.0
_STRAIN_MM = 2.0
_RIMS = (
    (*UPPER_LIP_INNER, *LOWER_LIP_INNER[-2:0:-1]),
    *((*sided(side, UPPER_LID), *sided(side, LOWER_LID)[-2:0:-1]) for side in ("right", "left")),
)
_SHUT_MM2, _LANDMARK_SLACK_MM = 35.0, 0.3
_DIMMEST = 0.18  # dividing by less light than this would bring up only noise
_FORM_MM, _FORM_KEPT = 25.0, 0.6
_LIT_QUANTILE = 0.68  # of a face's brightness in the photo, which is taken for its skin's
_MOST_LIT = 1.2  # times its median; more is sun or shine, which would lighten dark skin most
_FAIR_SKIN, _FAIREST_SKIN = 0.32, 0.52  # in luminance; between them a photo's brightness is compressed
_DARKEST_ALBEDO = np.float32(0.004)


@dataclass(frozen=True, eq=False)
class Layer:
    """What one photo shows of the skin, as planes of the `Grid`."""

    shot: Shot
    pixels: np.ndarray  # (2, ...): where each texel falls in the photo
    albedo: np.ndarray  # (3, ...): its logarithm
    trust: np.ndarray  # 0 where the texel is hidden or the pixel is something else's, up to 1
    facing: np.ndarray  # the cosine between the normal and the line of sight
    near_outline: np.ndarray  # 1 within a few mm of the head's outline in the photo, or of something worn
    near_opening: np.ndarray  # and of an eye or the inside of the mouth
    merit: np.ndarray  # of two photos that both show a texel, the one with more is used
    hair: np.ndarray  # the share of the scalp's hair in the pixel
    beard: np.ndarray
    sharpness: np.ndarray  # the share of the photo's fine detail that belongs on the skin


def project(grid: Grid, shot: Shot, light: Light, delight: float, gain: np.ndarray) -> Layer:
    """Project a photo, and remove the share `delight` of its light. `gain` (3,) replaces the camera's."""
    model, vertices, camera = grid.model, shot.vertices, shot.camera
    depth = DepthMap(vertices, solid_triangles(model)[0], camera, _PIXELS_PER_MM)
    normals = vertex_normals(vertices, model.triangles)
    facing = (unit(camera.position - vertices) * normals).sum(1)
    scale, veil, quality = _unlighting(model, shot, normals, light, delight)
    pixels = camera.project(vertices) + _landmark_warp(model, shot, depth, normals)
    lifted = vertices + normals * (0.9 / _PIXELS_PER_MM)  # clear of its own pixel
    along = (pixels, depth.camera.project(vertices) - 0.5, depth.camera.project(lifted) - 0.5)
    distance = -camera.to_camera_space(lifted)[:, 2]
    planes = grid.spread(
        np.column_stack([*along, scale * gain / light.gain, veil, distance, facing, quality])
    )
    pixels, in_depth, lifted, scale, veil = np.split(planes[:-3], [2, 4, 6, 9])
    distance, facing, quality = planes[-3:]

    crop = Crop(shot, _PIXELS_PER_MM)
    spots = crop.spots(pixels.T).T.astype(np.float32, order="C")
    picture = cv2.GaussianBlur(crop.linear(), (0, 0), _PREFILTER_TEXELS * _PIXELS_PER_MM / grid.texels_per_mm)
    colours = remapped(np.array(cv2.split(picture)), spots)
    albedo = (colours - np.minimum(veil, 0.45 * colours.min(0))) * scale * _kept_form(grid, scale[1], facing)

    from_step, from_opening, from_outline = (remapped(one, in_depth) for one in _edge_distances(model, depth))
    from_opening = np.minimum(from_opening, remapped(_seen_openings(shot, crop), spots))
    # An open eye or mouth is an outline too, but one that the landmarks have put in place.
    clear = np.maximum(ramp(from_step - 2.5, 4), ramp(4 - from_opening, 2)) * ramp(from_opening - 0.9, 0.8)
    trust = (distance < remapped(depth.depths, lifted, nearest=True) + 0.5) * grid.skin * clear
    trust *= ramp(facing - 0.3, 0.36) * ramp(from_outline - 2.5, 3) * ramp(CLIPPED - colours[1], 0.1)

    kinds = pixel_kinds(shot, crop)
    own, hair, beard, ear = (remapped(one, spots) for one in (kinds.own, kinds.hair, kinds.beard, kinds.ear))
    # Hair belongs on the scalp and the forehead, and an ear on the ear.
    misplaced = hair * (1 - _hair_zone(grid)) + np.abs(ear - grid.ears) * np.maximum(ear, grid.ears)
    trust *= own * ramp(0.25 - gaussian(misplaced, grid.texels_per_mm), 0.4)
    trust = gaussian(eroded(trust, 3), 0.7) * (1 - grid.features) + trust * grid.features
    merit = np.maximum(facing, 0.05) * min(shot.pixels_per_mm, 4.0) ** 0.5 * quality
    if (plain := trust * grid.face * (1 - grid.features) * (1 - hair - beard) > 0.5).any():
        albedo *= _exposure(colours[:, plain], albedo[:, plain]) ** min(delight / FULL_DELIGHT, 1)
    log_albedo = np.log(np.maximum(albedo, _DARKEST_ALBEDO))
    beside_foreign = np.minimum(4 * remapped(blurred(1 - kinds.own, 4 * _PIXELS_PER_MM), spots), 1)
    near = np.maximum(ramp(11 - from_outline, 8), beside_foreign), ramp(2.5 - from_opening, 1.5)
    return Layer(shot, pixels, log_albedo, trust, facing, *near, merit, hair, beard, ramp(facing - 0.5, 0.5))


def _exposure(colours: np.ndarray, albedo: np.ndarray) -> float:
    """Return the factor that makes the skin's `albedo` (3, n) as light as its `colours` look in the photo.

    Light and albedo cannot be told apart in one photo, but a photo is exposed so that the face looks right.
    """
    middle, lit = np.quantile(LUMINANCE @ colours, (0.5, _LIT_QUANTILE))
    seen, room = min(lit, _MOST_LIT * middle), _FAIREST_SKIN - _FAIR_SKIN
    wanted = min(seen, _FAIR_SKIN) + room * np.tanh(max(seen - _FAIR_SKIN, 0) / room)
    return float(wanted / max(np.median(LUMINANCE @ albedo), _DARKEST_ALBEDO))


def _kept_form(grid: Grid, scale: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """Return the factor that puts back the shading which is narrow and alike on both sides of the face.

    It draws the nose, the sockets and the jaw in any soft light, and the mesh's are not quite the person's.
    """
    shading = -np.log(scale)
    even = (shading + grid.mirrored(shading)) / 2
    broad = grid.blur(even, _FORM_MM, grid.face * ramp(facing - 0.3, 0.4))
    return np.exp(_FORM_KEPT * (even - broad) * grid.face)


@lru_cache(maxsize=1)
def _hair_zone(grid: Grid) -> np.ndarray:
    above_brows = grid.atlas.picture(ramp(grid.layout.y - 28, 12))
    return np.maximum(np.minimum(3 * grid.blur(grid.scalp, 4), 1), above_brows) * (1 - grid.ears)


def _unlighting(
    model: MorphableModel, shot: Shot, normals: np.ndarray, light: Light, delight: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return per vertex: the factor (n, 3) that undoes shading, the gloss (n, 3), and the view's quality."""
    camera, layout = shot.camera, _vertex_layout(model)
    lit = lit_share(shot.vertices, model.part_triangles("skin"), normals, light.direction @ camera.rotation)
    shading = Shading(light, Surface(normals @ camera.rotation.T, openness(model), lit))
    gloss = shading.gloss * (1 - layout.scalp())[:, None] * light.gain + light.parameters[OFFSET]
    # Shadows are noisy, and skin that an expression has moved is creased.
    strain = 0 if shot.rest is None else ((shot.vertices - shot.rest) ** 2).sum(1) / _STRAIN_MM**2
    quality = np.sqrt(np.minimum(shading.diffuse.mean(1), 0.5)) / (1 + strain) ** 0.2
    # Eyes, nostrils and lips come from the front, where a wrong depth does not shift them.
    quality *= max(unit(camera.position)[2], 0.3) ** layout.features()
    return np.maximum(shading.diffuse, _DIMMEST) ** -delight, gloss * delight, quality


def _edge_distances(model: MorphableModel, depth: DepthMap) -> list[np.ndarray]:
    """Return pictures of the mm to a step in depth, to an eye or the mouth's inside, and to the outline."""
    covered = depth.raster.mask
    opening = np.zeros_like(covered)
    opening[covered] = solid_triangles(model)[1][depth.raster.triangles] > PARTS.index("sockets")
    return [depth.distance_to(edge) for edge in (depth.steps() & covered, opening, ~covered)]


def _landmark_warp(model: MorphableModel, shot: Shot, depth: DepthMap, normals: np.ndarray) -> np.ndarray:
    """Return (vertices, 2) pixels that put the photo's lids and lips exactly on the head's."""
    camera = shot.camera
    names = [name for name in shot.landmarks if name.startswith(_ALIGNED) and name in model.landmark_names]
    if not names:
        return np.zeros((len(model.mean), 2))
    points, up = model.landmark_points(*names), unit(camera.rotation[:2, 1] * (1, -1))
    positions = points.on(shot.vertices)
    gaps = np.array([shot.landmarks[name] for name in names]) - camera.project(positions)
    slides = np.array([LANDMARKS[name].slack > 0 for name in names])
    gaps[slides] = np.outer(gaps[slides] @ up, up)
    near = np.linalg.norm(gaps, axis=1) < _WARP_LIMIT_MM * shot.pixels_per_mm
    kept = near & depth.sees(positions + unit(camera.position - positions) * 3, points.on(normals))
    bumps, between = (
        np.exp(-np.minimum(cdist(places, positions[kept], "sqeuclidean") / _WARP_REACH_MM**2, 50))
        for places in (shot.vertices, positions[kept])
    )
    return bumps @ np.linalg.solve(between + 0.2 * np.eye(len(between)), gaps[kept])


@lru_cache(maxsize=2)
def _vertex_layout(model: MorphableModel) -> Layout:
    return Layout(model, model.mean)


def _seen_openings(shot: Shot, crop: Crop) -> np.ndarray:
    """Return a picture over the crop of the mm to the eyes and the open mouth, by the photo's landmarks."""
    openings = np.zeros(crop.image.size[::-1], np.uint8)
    for rim in _RIMS:
        corners = np.array([shot.landmarks[name] for name in rim if name in shot.landmarks]).reshape(-1, 2)
        corners = crop.spots(corners).astype(np.float32)
        if len(corners) > 3 and cv2.contourArea(corners) > _SHUT_MM2 * _PIXELS_PER_MM**2:
            cv2.fillPoly(openings, [np.rint(corners).astype(np.int32)], (1,))
    return distance_to(openings > 0) / _PIXELS_PER_MM + _LANDMARK_SLACK_MM

"""One photo projected onto the head: where each point falls, and whether the pixel there is its own."""

import cmath
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from scipy.spatial.distance import cdist

from ...errors import LikenessError
from ...geometry.fades import ramp
from ...geometry.mesh import SurfacePoints, vertex_normals
from ...geometry.sampling import bilinear
from ...geometry.transforms import unit
from ...landmarks.names import LANDMARKS, LOWER_LID, LOWER_LIP_INNER, UPPER_LID, UPPER_LIP_INNER, sided
from ...landmarks.networks import Window
from ...models.morphable import PARTS, MorphableModel
from ..light import OFFSET, Light, Shading, Surface
from ..regions import Layout
from ..shots import CLIPPED, Crop, Shot
from ..visibility import DepthMap, lit_share, openness, solid_triangles

_PIXELS_PER_MM = 1.5
_ALIGNED = ("eye", "lid", "lip", "mouth", "nostril")  # landmarks that lie on an edge between colours
_WARP_REACH_MM, _WARP_LIMIT_MM = 7.0, 4.0
_STRAIN_MM = 2.0
_RIMS = (
    (*UPPER_LIP_INNER, *LOWER_LIP_INNER[-2:0:-1]),
    *((*sided(side, UPPER_LID), *sided(side, LOWER_LID)[-2:0:-1]) for side in ("right", "left")),
)
_SHUT_MM2, _LANDMARK_SLACK_MM = 35.0, 0.3
_DIMMEST = 0.18  # dividing by less light than this would bring up only noise


@dataclass(eq=False)
class Layer:
    """What one photo shows of some surface points. Albedo is its colour × `scale` + `shift`."""

    shot: Shot
    rows: np.ndarray  # which of the points
    pixels: np.ndarray  # (n, 2) in the photo
    colours: np.ndarray  # (n, 3), linear
    scale: np.ndarray  # (n, 3)
    shift: np.ndarray  # (n, 3)
    trust: np.ndarray  # (n,), 0 to 1
    facing: np.ndarray  # (n,): the cosine between the normal and the line of sight
    merit: np.ndarray  # (n,): of two photos that both show a point, the one with more is used
    from_opening: np.ndarray  # (n,), mm to the nearest pixel of an eye or the inside of the mouth
    from_outline: np.ndarray  # (n,), mm
    _known: tuple[np.ndarray, ...] = field(default=(), init=False)

    @property
    def log_albedo(self) -> np.ndarray:
        """Kept until `scale` or `shift` is replaced."""
        if not (self._known and self._known[0] is self.scale and self._known[1] is self.shift):
            albedo = np.maximum(self.colours * self.scale + self.shift, np.float32(0.004))
            self._known = self.scale, self.shift, np.log(albedo)
        return self._known[2]


class Projector:
    def __init__(
        self,
        model: MorphableModel,
        shot: Shot,
        light: Light,
        delight: float,
        gain: np.ndarray,
    ) -> None:
        """`delight` is the share of the light to remove. The photo's own gain is replaced by `gain`."""
        self.model, self.shot = model, shot
        vertices, camera = shot.vertices, shot.camera
        self._crop = Crop(shot, _PIXELS_PER_MM)
        self._picture = self._crop.linear()
        triangles, parts = solid_triangles(model)
        self._depth = depth = DepthMap(vertices, triangles, camera, _PIXELS_PER_MM)
        normals = vertex_normals(vertices, model.triangles)

        part = np.full(depth.depths.shape, PARTS.index("skin"))
        part[depth.raster.mask] = parts[depth.raster.triangles]
        self._distances = np.dstack(
            [
                depth.distance_to(depth.steps() & depth.raster.mask),
                depth.distance_to(part > PARTS.index("sockets")),
                depth.distance_to(~depth.raster.mask),
            ]
        ).astype(np.float32)
        self._openings = _seen_openings(shot, self._crop)
        self._foreground = _foreground(shot, self._crop, self._picture)

        lit = lit_share(vertices, model.part_triangles("skin"), normals, light.direction @ camera.rotation)
        sky = openness(model)
        shading = Shading(light, Surface(normals @ camera.rotation.T, sky, lit))
        layout = _vertex_layout(model)
        hairless = 1 - layout.scalp()
        veil = (shading.gloss * hairless[:, None] * light.gain + light.parameters[OFFSET]) * delight
        scale = np.maximum(shading.diffuse, _DIMMEST) ** -delight * gain / light.gain
        # Shadows are noisy, and skin that an expression has moved is creased.
        strain = (
            0 if shot.rest is None else ((vertices - shot.rest) ** 2).sum(1, keepdims=True) / _STRAIN_MM**2
        )
        quality = np.sqrt(np.minimum(shading.diffuse.mean(1, keepdims=True), 0.5)) / (1 + strain) ** 0.2
        # Eyes, nostrils and lips come from the front, where a wrong depth does not shift them.
        quality *= max(unit(camera.position)[2], 0.3) ** layout.features()[:, None]
        self._at_vertices = np.hstack(
            [vertices, normals, self._warp(normals), scale, veil, quality], dtype=np.float32
        )

    def layer(self, points: SurfacePoints, rows: np.ndarray) -> Layer:
        """Of those among `rows` of `points` that the photo shows."""
        camera, depth = self.shot.camera, self._depth
        turned = (unit(camera.position - self.shot.vertices) * self._at_vertices[:, 3:6]).sum(1)
        rows = rows[(turned > 0.05).take(points.corners.take(rows, 0).T).any(0)]
        # Column by column in memory, since numpy is slow over a short last axis.
        values = np.asfortranarray(points[rows].on(self._at_vertices))
        positions, normals, warp, scale, veil, quality = np.split(values, [3, 6, 8, 11, 14], 1)
        normals = unit(normals)
        facing = (unit(camera.position.astype(np.float32) - positions) * normals).sum(1)
        pixels = (camera.project(positions) + warp).astype(np.float32)
        spots = self._crop.spots(pixels).T
        colours = bilinear(self._picture, *spots)
        from_step, from_opening, from_outline = bilinear(
            self._distances, *(depth.camera.project(positions) - 0.5).T
        ).T

        from_opening = np.minimum(from_opening, bilinear(self._openings, *spots)[:, 0])

        # An open eye or mouth is an outline too, but one that the landmarks have put in place.
        clear = np.maximum(ramp(from_step - 2.5, 4), ramp(4 - from_opening, 2))
        trust = (
            depth.sees(positions, normals) * ramp(facing - 0.3, 0.36) * clear * ramp(from_outline - 2.5, 3)
        )
        trust *= self.shot.usable(pixels) * bilinear(self._foreground, *spots)[:, 0]
        trust *= ramp(CLIPPED - colours[:, 1], 0.1)
        sharpness = min(self.shot.pixels_per_mm, 4.0)
        merit = np.maximum(facing, 0.05) * np.sqrt(sharpness) * quality[:, 0]
        shift = -np.minimum(veil, 0.45 * colours.min(1, keepdims=True)) * scale
        return Layer(
            self.shot, rows, pixels, colours, scale, shift, trust, facing, merit, from_opening, from_outline
        )

    def _warp(self, normals: np.ndarray) -> np.ndarray:
        """(vertices, 2) pixels that put the photo's lids and lips exactly on the head's."""
        model, shot, camera = self.model, self.shot, self.shot.camera
        names = [
            name for name in shot.landmarks if name.startswith(_ALIGNED) and name in model.landmark_names
        ]
        if not names:
            return np.zeros((len(model.mean), 2))
        points, up = model.landmark_points(*names), unit(camera.rotation[:2, 1] * (1, -1))
        positions = points.on(shot.vertices)
        gaps = np.array([shot.landmarks[name] for name in names]) - camera.project(positions)
        slides = np.array([LANDMARKS[name].slack > 0 for name in names])
        gaps[slides] = np.outer(gaps[slides] @ up, up)
        near = np.linalg.norm(gaps, axis=1) < _WARP_LIMIT_MM * shot.pixels_per_mm
        kept = near & self._depth.sees(positions + unit(camera.position - positions) * 3, points.on(normals))
        bumps, between = (
            np.exp(-np.minimum(cdist(places, positions[kept], "sqeuclidean") / _WARP_REACH_MM**2, 50))
            for places in (shot.vertices, positions[kept])
        )
        return bumps @ np.linalg.solve(between + 0.2 * np.eye(len(between)), gaps[kept])


@lru_cache(maxsize=2)
def _vertex_layout(model: MorphableModel) -> Layout:
    return Layout(model, model.mean)


def _seen_openings(shot: Shot, crop: Crop) -> np.ndarray:
    """(height, width, 1) over the crop: mm to the eyes and the open mouth, where the landmarks put them."""
    picture = Image.new("1", crop.image.size, 1)
    for rim in _RIMS:
        corners = np.array([shot.landmarks[name] for name in rim if name in shot.landmarks]).reshape(-1, 2)
        x, y = crop.spots(corners).T
        area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 / _PIXELS_PER_MM**2
        if len(corners) > 3 and area > _SHUT_MM2:
            ImageDraw.Draw(picture).polygon(np.rint(np.column_stack([x, y])).ravel().tolist(), 0)
    outside = np.asarray(picture)
    distances = np.full(outside.shape, 99.0) if outside.all() else ndimage.distance_transform_edt(outside)
    return (distances[:, :, None] / _PIXELS_PER_MM + _LANDMARK_SLACK_MM).astype(np.float32)


def _foreground(shot: Shot, crop: Crop, picture: np.ndarray) -> np.ndarray:
    """(height, width, 1) over the crop: 0 where the photo shows what is behind the person."""
    height, width = picture.shape[:2]
    extent = np.array([width, height]) / crop.zoom
    up = shot.camera.rotation[:2, 1]
    window = Window(complex(*(crop.corner + extent / 2)), 1.5 * float(extent.max()), float(np.arctan2(*up)))
    try:
        mask = shot.reading.person(window)
    except LikenessError:  # no detector on this platform; the outline's margin and the colour test remain
        return np.ones((height, width, 1), np.float32)
    across, down = (
        (np.arange(count) + 0.5 - count / 2) / zoom
        for count, zoom in zip((width, height), crop.zoom, strict=True)
    )
    spots = (
        (across + 1j * down[:, None]).ravel() / cmath.rect(window.side, window.angle) + 0.5 + 0.5j
    ) * len(mask)
    behind = bilinear(mask[:, :, None], spots.real - 0.5, spots.imag - 0.5).reshape(height, width) < 0.5
    behind = ~ndimage.binary_fill_holes(~behind)  # face paint and glasses can pass for background
    nose = crop.spots(shot.camera.project(shot.vertices[shot.vertices[:, 2].argmax()] - (0, 0, 40)))
    if not behind.any() or bilinear(behind[:, :, None].astype(np.float32), *nose[:, None]) > 0.5:
        return np.ones((height, width, 1), np.float32)  # or else the network took a statue for the background

    # The network's edge is a few mm out, and it misses gaps in hair; those have the background's colour.
    inside = ndimage.distance_transform_edt(~behind) / _PIXELS_PER_MM
    tones, well_behind = np.sqrt(picture.transpose(2, 0, 1), order="C"), ndimage.minimum_filter(behind, 7)
    weighted = np.array([*tones, np.ones_like(tones[0])]) * well_behind
    *sums, share = ndimage.uniform_filter(weighted, (1, 91, 91))
    alike = np.linalg.norm(tones - np.array(sums) / np.maximum(share, 1e-4), axis=0) < 0.12
    behind |= alike & (inside < 14) & (share > 0.01)
    return ramp(ndimage.distance_transform_edt(~behind) / _PIXELS_PER_MM - 3.5, 4).astype(np.float32)[
        :, :, None
    ]

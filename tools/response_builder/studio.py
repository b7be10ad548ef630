"""Random light, surroundings and camera faults for the training renders, from a studio to a dark room."""

import io
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageEnhance, ImageFilter

from ...engine.geometry.camera import Camera
from ...engine.geometry.mesh import vertex_normals
from ...engine.geometry.transforms import unit
from ...engine.learning.portraits import portrait_sky, random_background
from ...engine.models.morphable import MorphableModel
from ...engine.srgb import TO_LINEAR, to_srgb

_HARD_SHARE, _COLOURED_SHARE, _DARK_SHARE, _GREY_SHARE, _JPEG_SHARE = 0.35, 0.3, 0.2, 0.04, 0.5
_LAMPS = 3
_WRAP = 0.1  # skin scatters light a little past the edge of a shadow
# Across the shoulders, down from the middle of the neck: mm.
_TORSO = np.array(
    [(-52, 10), (52, 10), (62, -35), (190, -90), (230, -400), (-230, -400), (-190, -90), (-62, -35)]
)


class Lighting(NamedTuple):
    directions: np.ndarray  # (lamps, 3), in head space
    softness: np.ndarray  # (lamps,): how far past the edge each reaches, as a cosine
    colours: np.ndarray  # (lamps, 3)
    lit: np.ndarray  # (vertices, lamps): 0 in a cast shadow
    ambient: np.ndarray  # (vertices, 3)
    gloss: float
    shininess: float

    def shade(self, normals: np.ndarray, toward_camera: np.ndarray) -> np.ndarray:
        """(vertices, 6): the diffuse light and the highlights, with the face's brighter parts near 1."""
        cosines = normals @ self.directions.T
        diffuse = (self.lit * (cosines + np.hypot(cosines, self.softness)) / 2) @ self.colours + self.ambient
        peaks = np.maximum(normals @ unit(self.directions + toward_camera).T, 0) ** self.shininess
        return np.hstack([diffuse, self.gloss * (self.lit * peaks) @ self.colours]).astype(np.float32)


class Studio:
    """Shadows are those of the average face, which cost nothing to cast."""

    def __init__(self, model: MorphableModel) -> None:
        self._model, self._normals = model, vertex_normals(model.mean, model.triangles)
        self._directions, seen = portrait_sky(model)
        self._facing = np.maximum(self._normals @ self._directions.T, 0).astype(np.float32) + 1e-4
        self._reached = self._facing * (0.08 + 0.92 * seen)
        self._face = np.linalg.norm(model.mean - model.mean_landmarks("nose_tip"), axis=1) < 85
        self._face &= model.part_mask("skin")

    def random_lighting(self, camera: Camera, random: np.random.Generator) -> Lighting:
        hard = random.random() < _HARD_SHARE
        spread = (1.0, 0.6, 0.4) if hard else (0.55, 0.35, 0.2)
        directions = unit(random.normal((0, 0.3, 0.7 if hard else 1), spread, (_LAMPS, 3))) @ camera.rotation
        sharpness = random.uniform(15, 50, _LAMPS) if hard else random.uniform(3, 16, _LAMPS)
        beams = np.exp((self._directions @ directions.T - 1) * sharpness).astype(np.float32)
        cast = 0.3 if random.random() < _COLOURED_SHARE else 0.04
        colours = np.exp(np.outer(random.normal(0, cast, _LAMPS + 1), (1, 0, -1)))
        colours *= np.exp(random.normal(0, cast / 3, colours.shape))
        colours[:_LAMPS] *= np.array([1, random.random(), random.random() ** 3])[:, None]
        room = np.exp(self._directions @ random.normal((0, 0.3, 0), 0.4)) / len(self._directions)
        ambient = np.outer(self._reached @ room.astype(np.float32), colours[-1])
        ambient *= random.uniform(0.05, 0.8) if hard else random.uniform(0.3, 3)
        lighting = Lighting(
            directions,
            _WRAP + 2 / sharpness,
            colours[:_LAMPS],
            (self._reached @ beams) / (self._facing @ beams),
            ambient,
            random.uniform(0, 0.09),
            random.uniform(8, 40),
        )
        shown = self._face & (self._normals @ camera.rotation[2] > 0.4)
        level = np.percentile(lighting.shade(self._normals, camera.rotation[2])[shown, :3].mean(1), 85)
        return lighting._replace(colours=lighting.colours / level, ambient=ambient / level)

    def random_surroundings(
        self, camera: Camera, size: int, hair: np.ndarray, skin: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """(size, size, 3), linear: a backdrop, with a mass of hair and shoulders behind the head."""
        backdrop = random_background(size, hair, random) * (0.03 if random.random() < _DARK_SHARE else 1)
        picture = Image.fromarray(to_srgb(backdrop))
        draw = ImageDraw.Draw(picture)
        brow, chin = self._model.mean_landmarks("glabella", "chin")
        if random.random() < 0.7:
            turn = np.linspace(0, 2 * np.pi, 40)
            width, drop = random.uniform(80, 115), random.choice((0, 0, 60))
            oval = np.column_stack([width * np.cos(turn), (width + drop) * np.sin(turn) - drop, 0 * turn])
            oval = oval * random.normal(1, 0.03, (len(turn), 1)) @ camera.rotation + brow + (0, 15, -105)
            draw.polygon(camera.project(oval).ravel().tolist(), tuple(to_srgb(0.7 * hair).tolist()))
        torso = np.pad(_TORSO, ((0, 0), (0, 1))) @ camera.rotation + chin + (0, 8, -90)
        clothes = 0.6 * skin if random.random() < 0.4 else random.random() ** 2 * random.uniform(0.6, 1, 3)
        draw.polygon(camera.project(torso).ravel().tolist(), tuple(to_srgb(clothes).tolist()))
        return TO_LINEAR.take(np.asarray(picture))


def developed(picture: np.ndarray, random: np.random.Generator) -> Image.Image:
    """Linear light (size, size, 3) as a random camera would store it: toned, blurred and compressed."""
    gain = np.exp(random.normal(0, 0.04, 3) + random.normal(0, 0.25)).astype(np.float32)
    levels = np.sqrt(np.clip(picture * gain, 0, 1))
    tones = (np.arange(256) / 255) ** (2 * random.uniform(0.4, 0.56))
    tones -= random.uniform(-0.02, 0.09) * np.sin(2 * np.pi * tones)  # contrast
    image = Image.fromarray((255 * levels).astype(np.uint8)).point(np.rint(255 * tones).tolist() * 3)
    image = image.filter(ImageFilter.BoxBlur(0.15 + random.exponential(0.22)))
    if random.random() < _GREY_SHARE:
        image = ImageEnhance.Color(image).enhance(0)
    if random.random() < _JPEG_SHARE:
        image.save(stored := io.BytesIO(), "JPEG", quality=int(random.integers(35, 95)))
        image = Image.open(stored).convert("RGB")
    return image

"""What photos say of a person's eyes: the colours of iris and white, and how dark and long the lashes are."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from ...geometry.sampling import bilinear
from ...geometry.transforms import unit
from ...landmarks.names import UPPER_LID, sided
from ...models.eyes import IRIS_RADIUS_MM, SIDES
from ...models.morphable import MorphableModel
from ...srgb import TO_LINEAR
from ..shots import Shot
from .colours import White, eye_pattern, from_line_of_sight, iris_colour, paint_eyes

_FAIR_LASHES, _BLACK_LASHES = np.log([(0.16, 0.1, 0.055), (0.006, 0.005, 0.005)])
_LEAST_FACING = 0.75  # cosine; from further round, the nose and lashes get in the way
_IRIS_PIXELS_PER_MM, _STRAND_PIXELS_PER_MM = 0.5, 2.0  # the least that show an iris, and single lashes
_LID_CLEARANCE_MM = 0.8
_GREY = 0.02  # skin whose channels differ by less than this share is from a photo without colour
_SHADE = 0.55  # of the cheek's light reaches the iris
_DARKEST_IRIS = (0.02, 0.01, 0.006)  # a photo may show black, but an iris is brown beside its pupil
_FEWEST_WHITE_SAMPLES = 20
_USUAL_WHITE = np.array([0.34, 0.31, 0.285])  # as the head's own shows between its lids in an even light
_WHITE_TRUST = 0.75  # the rest is taken for the photo's shadows
_WHITE_LIMITS, _WHITE_CASTS = (0.6, 1.42), (0.9, 1.1)
_MOST_GAIN = 2.0
_THUMBNAIL, _DIM = 256, 0.25  # linear; a photo's highlights are two stops below white
_SHEEN_CAST = 0.15  # in logs; a cheek's sheen shifts its colour this far, so only more is the light's cast
_NOISE_FLOOR = 0.03  # added before taking logs, so that the noise of dark skin is not taken for lashes
# These span the front photos of the London set, from bare fair lashes to mascara.
_LASH_LINE_ALBEDOS = (0.05, 0.014)
_DARK_IRIS = 0.03  # of green; such eyes have dark lashes, even where a fold of the lid hides them
_STRAND_CONTRASTS, _LASH_LENGTHS = (0.015, 0.035, 0.11), (-0.45, 0.0, 0.8)


class EyeLook(NamedTuple):
    iris: np.ndarray | None = None  # linear RGB; None where no colour photo shows it
    lash_darkness: float = 0.65  # 0 is fair, 1 is black
    lash_length: float = 0.0  # the value of the control
    white: np.ndarray | None = None  # factors (3,) on the usual white; None where no photo shows enough of it


def measure_eyes(model: MorphableModel, shots: list[Shot], colours: np.ndarray) -> EyeLook:
    """The median over every open, uncovered eye that faces a camera.

    Each photo's light is taken out by comparing its cheek with the head's vertex `colours` (vertices, 3).
    """
    irises, whites, lines, contrasts = [], [], [], []
    for eye in _seen_eyes(model, shots):
        seen = eye.cheek()
        gain = _light_gain(seen, eye.own_cheek(colours))
        if (
            np.ptp(seen) > _GREY * seen.max()
            and (iris := iris_colour(eye.iris() * gain / _SHADE)) is not None
        ):
            irises.append(np.clip(iris, _DARKEST_IRIS, 0.6))
        if len(white := eye.white() * gain) >= _FEWEST_WHITE_SAMPLES:
            whites.append(_white_factors(white))
        band = (eye.above_lid() * gain).mean(2)
        lines.append(np.median(band.min(0)))
        if eye.shot.pixels_per_mm >= _STRAND_PIXELS_PER_MM:
            contrasts.append(_strand_contrast(band[len(band) // 2 :]))
    look = EyeLook(np.median(irises, 0) if irises else None, white=np.median(whites, 0) if whites else None)
    if lines:
        darkness = np.interp(-np.log(np.median(lines) + 1e-4), -np.log(_LASH_LINE_ALBEDOS), (0.35, 1))
        if look.iris is not None and look.iris[1] < _DARK_IRIS:
            darkness = np.maximum(darkness, 0.8)
        look = look._replace(lash_darkness=float(darkness))
    if lines and not contrasts:  # too small a photo to show them
        female = np.mean([shot.reading.parts(shot.camera).female for shot in shots])
        look = look._replace(lash_length=float(_LASH_LENGTHS[0] * (1 - female)))
    if contrasts:
        look = look._replace(
            lash_length=float(np.interp(np.median(contrasts), _STRAND_CONTRASTS, _LASH_LENGTHS))
        )
    return look


def is_underexposed(shot: Shot) -> bool:
    """Return whether nothing in the photo is bright. The face has no say, as dark skin is no dark photo."""
    thumbnail = shot.photo.image.resize((_THUMBNAIL,) * 2, Image.Resampling.NEAREST)
    return bool(np.quantile(TO_LINEAR[np.asarray(thumbnail).max(2)], 0.999) < _DIM)


def _seen_eyes(model: MorphableModel, shots: list[Shot]) -> list["_SeenEye"]:
    """Those that are open, uncovered and face their camera."""
    marked = (
        s for s in SIDES if {*sided(s, f"pupil lid_lower_outer {UPPER_LID}")} <= set(model.landmark_names)
    )
    eyes = (_SeenEye(model, shot, side) for side in marked for shot in shots)
    return [eye for eye in eyes if eye.is_clear()]


def lash_colour(darkness: float) -> np.ndarray:
    """Linear RGB."""
    return np.exp(_FAIR_LASHES + darkness * (_BLACK_LASHES - _FAIR_LASHES))


def typical_iris(model: MorphableModel, colours: np.ndarray) -> np.ndarray:
    """The iris's colour among a head's vertex colours (vertices, 3)."""
    eyes = model.part_mask("eyes")
    logs, share = eye_pattern(from_line_of_sight(model, model.mean[eyes]))
    return np.exp(np.median((np.log(colours[eyes]) - logs)[share > 0.99], 0))


def with_eye_colours(model: MorphableModel, colours: np.ndarray, look: EyeLook, white: White) -> np.ndarray:
    """Vertex colours with eyes, film and lashes painted, for views that draw everything opaque."""
    colours, wet = colours.copy(), model.part_mask("eyes", "tears")
    iris = typical_iris(model, colours) if look.iris is None else look.iris
    colours[wet] = paint_eyes(model, model.mean[wet], iris, white)
    colours[model.part_mask("lashes")] = lash_colour(look.lash_darkness)
    return colours


def _light_gain(seen: np.ndarray, own: np.ndarray) -> np.ndarray:
    """The factors (3,) that take a photo's colours to albedo, from skin as `seen` and its `own` colour."""
    logs = np.log(np.clip(own / np.maximum(seen, 1e-3), 1 / _MOST_GAIN, _MOST_GAIN))
    return np.exp(logs - np.clip(logs - logs.mean(), -_SHEEN_CAST, _SHEEN_CAST))


def _white_factors(colours: np.ndarray) -> np.ndarray:
    """`EyeLook.white` from samples (n, 3) beside an iris, leaving out the lids' edges and glints."""
    low, high = np.quantile(brightness := colours.sum(1), (0.6, 0.9))
    ratio = np.maximum(colours[(brightness >= low) & (brightness <= high)].mean(0), 1e-3) / _USUAL_WHITE
    level = ratio.mean()
    return np.clip(level**_WHITE_TRUST, *_WHITE_LIMITS) * np.clip(ratio / level, *_WHITE_CASTS)


def _strand_contrast(band: np.ndarray) -> float:
    """The log contrast of streaks that cross a band (rows, columns) of samples 0.25 mm apart."""
    logs = np.log(band + _NOISE_FLOOR)
    return float((ndimage.gaussian_filter(logs, (1.5, 0.7)) - ndimage.gaussian_filter(logs, (1.5, 3))).std())


class _SeenEye:
    """One eye in one shot. Places are on the posed head, in mm."""

    def __init__(self, model: MorphableModel, shot: Shot, side: str) -> None:
        self.model, self.shot, self.side = model, shot, side
        self.pupil, self.lower = self._marks("pupil lid_lower_outer")
        self.lid = self._marks(UPPER_LID)
        self.lid = self.lid[self.lid[:, 0].argsort()]

    def is_clear(self) -> bool:
        camera, places = self.shot.camera, np.vstack([self.pupil, self.lid, self._cheek()])
        return bool(
            unit(camera.position - self.pupil)[2] > _LEAST_FACING
            and self.shot.pixels_per_mm >= _IRIS_PIXELS_PER_MM
            and self.shot.usable(camera.project(places)).min() > 0.5
        )

    def cheek(self) -> np.ndarray:
        """Its colour in the photo."""
        return np.median(self._read(self._cheek(), ""), 0)

    def own_cheek(self, colours: np.ndarray) -> np.ndarray:
        """Its colour among the vertex `colours`."""
        skin, places = np.flatnonzero(self.model.part_mask("skin")), self._cheek()
        nearest = skin[np.linalg.norm(self.shot.vertices[skin] - places[:, None], axis=2).argmin(1)]
        return np.median(colours[nearest], 0)

    def iris(self) -> np.ndarray:
        """(n, 3) colours of the iris's lower part, which the lid does not shade, as far as it is open."""
        turns = np.exp(1j * np.radians(np.linspace(170, 370, 24)))
        ring = np.outer(np.linspace(0.5, 0.8, 4) * IRIS_RADIUS_MM, turns).ravel()
        places = self.pupil + np.column_stack([ring.real, ring.imag, np.zeros(len(ring))])
        return self._read(places, "pupil")[self._is_open(places)]

    def white(self) -> np.ndarray:
        """(n, 3) colours of the white on both sides of the iris, as far as the lids leave it open."""
        x, y = np.meshgrid(np.outer((-1, 1), IRIS_RADIUS_MM + np.linspace(1, 3.5, 5)), np.linspace(-3, 1, 6))
        places = self.pupil + np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
        return self._read(places, "pupil")[self._is_open(places)]

    def above_lid(self) -> np.ndarray:
        """(rows, columns, 3) colours from the upper lid's margin to 4 mm above it, outward of the pupil."""
        x = self.pupil[0] + SIDES[self.side] * np.arange(0, 11, 0.25)
        margin = np.column_stack([np.interp(x, self.lid[:, 0], axis) for axis in self.lid.T])
        places = margin + np.outer(np.arange(0, 4.1, 0.25), (0.3 * SIDES[self.side], 1, 0))[:, None]
        return self._read(places.reshape(-1, 3), "lid_upper_outer").reshape(places.shape)

    def _is_open(self, places: np.ndarray) -> np.ndarray:
        top = np.interp(places[:, 0], *self.lid.T[:2])
        return (places[:, 1] > self.lower[1] + _LID_CLEARANCE_MM) & (places[:, 1] < top - _LID_CLEARANCE_MM)

    def _cheek(self) -> np.ndarray:
        return self.lower - np.array([(x, y, 0) for x in (-4, 0, 4) for y in (10, 14, 18)])

    def _marks(self, names: str) -> np.ndarray:
        return self.model.landmark_points(*sided(self.side, names)).on(self.shot.vertices)

    def _read(self, places: np.ndarray, anchor: str) -> np.ndarray:
        """Linear colours (n, 3), shifted so that the landmark `anchor` is where the photo shows it."""
        camera, seen = self.shot.camera, self.shot.landmarks.get(f"{anchor}_{self.side}")
        pixels = camera.project(places)
        if seen is not None:
            pixels = pixels + (seen - camera.project(self._marks(anchor)))
        corner = np.floor(pixels.min(0)) - 2
        crop = TO_LINEAR.take(np.asarray(self.shot.photo.image.crop((*corner, *np.ceil(pixels.max(0)) + 2))))
        return bilinear(crop, *(pixels - corner - 0.5).T)

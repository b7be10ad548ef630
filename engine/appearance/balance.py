"""White balance: the cast that a lamp, a wall or the shade gives a photo, and whether it has colour at all.

A hue is (warmth, green): the last two of `light.OPPONENTS`, in log colour. `tools/balance_builder.py` learns
the hues of real faces.
"""

from dataclasses import replace
from functools import cache
from numbers import Real
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from PIL import Image

from ..errors import LikenessError
from ..files.storage import read_archive, write_archive
from ..landmarks.files import Landmarks
from ..landmarks.naming import named_landmarks
from ..landmarks.outline import sample_colours
from ..landmarks.reading import Reading
from ..models.files import ASSETS
from ..photos import Photo
from ..srgb import TO_LINEAR, to_srgb
from .light import LUMINANCE, OPPONENTS

_FORMAT, _VERSION, _PATH = "Likeness face hues", 1, ASSETS / "hues.npz"
_TO_HUES = np.linalg.inv(OPPONENTS)[1:].T
_FLOOR = 0.002  # added before the logarithm
MOST_STOPS, _GRADED_HUES = 3, (0.4, 0.2)  # at the ends of a `Grade`
_THUMBNAIL = 64
_CHEEKS = {"left cheek", "right cheek"}
_CASTS = np.dstack(np.meshgrid(np.linspace(-1.4, 1.4, 141), np.linspace(-0.4, 0.6, 101))).reshape(-1, 2)
# Mixtures of normals, as rows of a share and the deviations of warmth and green.
_USUAL_CASTS = ((0.45, 0.03, 0.012), (0.4, 0.25, 0.05), (0.15, 0.7, 0.15))  # off the line of black bodies
_PICTURE_HUES = ((0.3, 0.03, 0.012), (0.3, 0.15, 0.05), (0.4, 1.0, 0.3))  # most rooms have something grey
_DOUBLING_HUE = 0.3  # a camera's tone curve bends a strong cast, so that a grey tells it half as exactly
_BLACK_BODY_SHEAR = np.array([[1, -0.22], [0, 1]])  # warm lamps lack more blue than they add red
_FAINTEST_CAST = 0.02  # less is not worth a copy of the photo
_MOST_SATURATION = 1.25  # a statue stays grey
_MOST_WARMTH, _MOST_PALLOR, _MOST_GREEN = 0.15, 0.25, 0.13  # from the hue of most skin of the same lightness
_MOST_COLOUR = 8.0  # bytes by which a monochrome photo's channels stray from one curve


class Hues(NamedTuple):
    """What a photo shows of its light's colour."""

    face: np.ndarray  # (4,): the hue of the skin, and of the whites of the eyes
    lightness: float  # of the skin, in log luminance
    picture: np.ndarray  # (2, 2): the hue of its brightest part, and its median hue


class Grade(NamedTuple):
    """An artist's correction of the skin's colour."""

    exposure: float = 0.0  # stops
    warmth: float = 0.0  # from −1, blue, to 1, orange
    tint: float = 0.0  # from −1, green, to 1, magenta

    def factors(self) -> np.ndarray:
        """Return the factors (3,) on linear colour."""
        for name, value, most in zip(self._fields, self, (MOST_STOPS, 1, 1), strict=True):
            if not (isinstance(value, Real) and -most <= value <= most):
                raise LikenessError(f"The {name} cannot be {value!r}; choose from {-most} to {most}")
        hue = np.array([self.warmth, -self.tint]) * _GRADED_HUES
        return (2.0**self.exposure * cast_factors(hue)).astype(np.float32)


NO_GRADE = Grade()


class Balanced(NamedTuple):
    photo: Photo  # as under white light; grey if it was toned
    cast: np.ndarray  # (3,): the factors on linear colour that were taken out


_balanced: WeakKeyDictionary[Reading, Balanced] = WeakKeyDictionary()


def balanced(reading: Reading) -> Balanced:
    """Return the reading's photo without its cast. One with no clear face to judge by stays as it is."""
    if reading not in _balanced:
        _balanced[reading] = _balance(reading)
    return _balanced[reading]


def _balance(reading: Reading) -> Balanced:
    photo, face = reading.photo, reading.face
    unchanged = Balanced(photo, np.ones(3))
    if face is None:
        return unchanged
    corners = np.clip([face.points[:, :2].min(0), face.points[:, :2].max(0)], 0, photo.size)
    if is_monochrome(photo.image.resize((_THUMBNAIL,) * 2, Image.Resampling.BOX, tuple(corners.ravel()))):
        return Balanced(replace(photo, image=photo.image.convert("L").convert("RGB")), np.ones(3))
    try:
        if not reading.recognisable(face) or set(reading.visibility(face, None).unseen_parts) & _CHEEKS:
            return unchanged
    except LikenessError:  # a stored detection still works without the detector's weights
        return unchanged
    cast = cast_factors(likeliest_cast(read_hues(photo.image, named_landmarks(face))))
    if np.abs(np.log(cast)).max() < _FAINTEST_CAST:
        return unchanged
    brightest = np.quantile(_thumbnail(photo.image), 0.99, 0)
    cast *= (brightest / cast).max() / brightest.max()  # so that the highlights stay as bright
    table = to_srgb(np.outer(1 / cast, TO_LINEAR)).ravel().tolist()
    return Balanced(replace(photo, image=photo.image.point(table)), cast)


def cast_factors(hue: np.ndarray) -> np.ndarray:
    """Return the linear colour (3,) of a light of this hue, with a luminance of one."""
    colour = np.exp(OPPONENTS[:, 1:] @ hue)
    return colour / (colour @ LUMINANCE)


def read_hues(image: Image.Image, landmarks: Landmarks) -> Hues:
    """Measure a photo whose eyes, nose wings and mouth corners are at these `landmarks`."""
    cheeks, whites = [], []
    for side in ("left", "right"):
        inner, outer, pupil, wing, corner = (
            np.array(landmarks[f"{stem}_{side}"])
            for stem in ("eye_inner", "eye_outer", "pupil", "nose_wing", "mouth_corner")
        )
        cheeks.append(np.random.default_rng(0).dirichlet((3, 2, 3, 2), 60) @ [outer, pupil, wing, corner])
        whites += [np.linspace(pupil, end, 20)[8:17] for end in (inner, outer)]
    skin, white = (_linear(sample_colours(image, np.vstack(places))) for places in (cheeks, whites))
    whole = _thumbnail(image)
    unclipped = whole[whole.max(1) < max(0.95, np.quantile(whole.max(1), 0.5) + 0.01)]
    face = np.concatenate([_hue(skin, 0.2, 0.7), _hue(white, 0.6, 0.95)])
    picture = np.array([_hue(unclipped, 0.97, 1), _hue(unclipped, 0.3, 1)])
    return Hues(face, float(np.log(np.median(skin @ LUMINANCE))), picture)


def likeliest_cast(hues: Hues) -> np.ndarray:
    """Return the hue (2,) of the light: its mean, given the hues of real faces and of ordinary rooms."""
    slopes, precision = _face_hues()
    misses = hues.face - lightness_terms(hues.lightness) @ slopes - np.tile(_CASTS, 2)
    # A heavy tail, since eyes may be shut or behind tinted glasses.
    odds = (1 + ((misses @ precision) * misses).sum(1) / 16) ** -10
    odds *= _density(_CASTS @ _BLACK_BODY_SHEAR, _USUAL_CASTS)
    for hue in hues.picture:
        widening = 1 + np.linalg.norm(hue) / _DOUBLING_HUE
        odds *= _density((hue - _CASTS) / widening, _PICTURE_HUES[:1]) / widening**2 + _density(
            hue - _CASTS, _PICTURE_HUES[1:]
        )
    return odds @ _CASTS / odds.sum()


def within_real_skin(skin: np.ndarray) -> np.ndarray:
    """Return factors (3,) that take from a linear skin colour most of any hue that few real faces have.

    Such a hue is an evening sun's, a lawn's, an overexposure's, or a camera's taste for strong colours.
    """
    usual = lightness_terms(np.log(skin @ LUMINANCE)) @ _face_hues()[0][:, :2]
    warmth, green = np.log(skin) @ _TO_HUES
    excess = warmth - usual[0]
    most = _MOST_WARMTH if excess > 0 else _MOST_PALLOR
    saturation = min(1 - (excess - most * np.tanh(excess / most)) / max(warmth, 1e-3), _MOST_SATURATION)
    too_yellow = max(saturation * green - usual[1] - _MOST_GREEN, 0)
    factors = skin ** (saturation - 1) * cast_factors(np.array([0, -too_yellow]))
    return factors * (skin @ LUMINANCE) / (skin * factors @ LUMINANCE)


def is_monochrome(image: Image.Image) -> bool:
    """Return whether red and blue follow from green alone, as in greyscale, sepia and other toned prints."""
    colours = np.asarray(image, float).reshape(-1, 3)
    powers = np.vander(colours[:, 1] / 255, 4)
    misses = colours - powers @ np.linalg.lstsq(powers, colours, rcond=None)[0]
    return bool(np.quantile(np.abs(misses).max(1), 0.99) < _MOST_COLOUR)


def lightness_terms(lightness: np.ndarray | float) -> np.ndarray:
    """Return (..., 3): what a face's hues are regressed on. Middle tones are the most saturated."""
    return np.clip(lightness, -3.5, -0.3)[..., None] ** np.arange(3)


def save_face_hues(slopes: np.ndarray, covariance: np.ndarray) -> None:
    """Store the regression (3, 4) of `Hues.face` on `lightness_terms`, and its residuals' covariance."""
    write_archive(_PATH, _FORMAT, _VERSION, {}, {"slopes": slopes, "covariance": covariance})


@cache
def _face_hues() -> tuple[np.ndarray, np.ndarray]:
    arrays = read_archive(_PATH, _FORMAT, _VERSION)[1]
    return arrays["slopes"], np.linalg.inv(arrays["covariance"])


def _thumbnail(image: Image.Image) -> np.ndarray:
    """Return (n, 3) linear colours from all over the picture."""
    return _linear(np.asarray(image.resize((_THUMBNAIL,) * 2, Image.Resampling.NEAREST)).reshape(-1, 3))


def _linear(levels: np.ndarray) -> np.ndarray:
    return TO_LINEAR[np.rint(levels).astype(np.uint8)] + _FLOOR


def _hue(colours: np.ndarray, darkest: float, brightest: float) -> np.ndarray:
    """Return the median hue of the colours (n, 3) between two quantiles of brightness."""
    low, high = np.quantile(brightness := np.log(colours).mean(1), (darkest, brightest))
    return np.median(np.log(colours[(brightness >= low) & (brightness <= high)]) @ _TO_HUES, 0)


def _density(hues: np.ndarray, mixture: tuple[tuple[float, float, float], ...]) -> np.ndarray:
    shares, spreads = np.split(np.array(mixture), [1], 1)
    return np.exp(-(hues**2 @ spreads.T**-2.0) / 2) @ (shares[:, 0] / spreads.prod(1))

"""The space that the hair fills: a layer over the skull that meets the outline in every photo."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial.distance import cdist

from ..geometry.fades import ramp
from .chart import ROWS, SHAPE, blur, degrees_from_front, dilate, interpolate
from .curves import group_means
from .sighting import Sighting
from .skull import Skull, draped

THINNEST_MM = 2.5
_USUAL_MM = 10.0  # where no photo shows the outline
_SMOOTH_MM = np.array([90.0, 42.0, 115.0])  # how far a thickness carries, along each axis
_RIM = 0.16  # the cosine to the camera within which a ray runs along the picture
_BUN_ROWS = 22
_EAR_SHOWS = 0.4
_MIRRORED = 0.15  # the weight of one side's evidence on the other


@dataclass(frozen=True, eq=False)
class Volume:
    """Grids on the skull's chart."""

    skull: Skull
    cover: np.ndarray  # from 0 to 1: where there is hair. It ends at one half
    outer: np.ndarray  # its radius, mm

    @cached_property
    def inner(self) -> np.ndarray:
        """The radius that hair rests on: the scalp, or the ears, face and neck where it hangs over them."""
        skull = self.skull
        hung = blur(draped(skull.with_ears, 2.5), 1.0) + 1.5
        hung = np.maximum(np.minimum(hung, self.outer - 10), skull.with_ears + 1)
        beyond = np.maximum(ramp(-skull.rise - 8, 24), blur(dilate(skull.ears, 2), 1.5))
        return skull.bare + (hung - skull.bare) * beyond * blur(self.overhang, 2)

    @cached_property
    def overhang(self) -> np.ndarray:
        """From 0 to 1: near hair that hangs well past the scalp, or over an ear."""
        past = (self.skull.rise < -18) | (self.skull.ears > 0.9)
        return dilate(ramp(blur(self.cover * past, 1) - 0.5, 0.3), 4)

    @cached_property
    def thickness(self) -> np.ndarray:
        return np.maximum(self.outer - self.inner, THINNEST_MM)

    def mean_cover(self, where: np.ndarray) -> float:
        return float(self.cover[where].mean()) if where.any() else 0.0

    @cached_property
    def fringe(self) -> float:
        """From 0 to 1: how much of the upper forehead is covered."""
        return self.mean_cover((np.abs(self.skull.rise + 16) < 9) & (np.abs(degrees_from_front()) < 24))

    @cached_property
    def length(self) -> float:
        """From 0 to 1: how much hair hangs below the nape."""
        return self.mean_cover((np.abs(self.skull.rise + 34) < 12) & (np.abs(degrees_from_front()) > 105))

    @property
    def is_long(self) -> bool:
        around, height = np.abs(degrees_from_front()), self.skull.places[..., 1]
        under_ears = self.mean_cover((np.abs(height + 68) < 10) & (np.abs(around - 112) < 10))
        return self.length > 0.45 or self.bare_ears < 0.4 or under_ears > 0.5

    @cached_property
    def fullness(self) -> float:
        """From 0 for a crop to 1 for hair that is long enough on top to part and to curl."""
        top = (self.skull.places[..., 1] > 75) & (self.cover > 0.5)
        return 1.0 if self.is_long or not top.any() else float(ramp(self.thickness[top].mean() - 16, 12))

    @cached_property
    def crown_thickness(self) -> float:
        """The mm by which the hair stands off the top of the skull."""
        return float((self.outer - self.skull.bare)[self._from_ear_to_ear & (self._aside < 25)].mean())

    @cached_property
    def side_thickness(self) -> float:
        """The same above the ears."""
        return float(np.median((self.outer - self.skull.bare)[self._from_ear_to_ear & (self._aside > 60)]))

    @property
    def _from_ear_to_ear(self) -> np.ndarray:
        return (np.abs(self.skull.places[..., 2] + 15) < 20) & (self.skull.places[..., 1] > 30)

    @property
    def _aside(self) -> np.ndarray:
        return np.abs(self.skull.places[..., 0])

    @cached_property
    def bare_ears(self) -> float:
        return 1 - self.mean_cover(self.skull.ears > 0.5)


def fit_volume(skull: Skull, sightings: Sequence[Sighting], tied: bool = False, curl: float = 0.0) -> Volume:
    """With `tied`, the hair lies on the scalp, and whatever stands out behind is left to the tail."""
    values, weights, limit = np.zeros(SHAPE), np.zeros(SHAPE), np.full(SHAPE, np.inf)
    for sighting in sightings:
        reach, hair, met = sighting.outline
        limit = np.minimum(limit, np.where(met, reach, np.inf))
        weight = np.exp(-((sighting.facing / _RIM) ** 2)) * met * ((hair > 0) | (skull.rise > 0))
        values, weights = values + weight * hair, weights + weight
    values = np.minimum(values / np.maximum(weights, 1e-9), limit)
    if tied:
        _, y, z = np.moveaxis(skull.places, -1, 0)
        crown = (weights > 0.3) & (z > -25) & (y > 25) & (skull.rise > 8)
        usual = float(np.median(values[crown])) if crown.any() else _USUAL_MM
        broad = ndimage.grey_opening(values, (_BUN_ROWS, 1))  # what is left without a bun
        values = np.minimum(
            values, np.clip(broad, usual, usual + 12) + 3 + 25 * ramp(z + 15, 50) * ramp(y, 40)
        )
        weights *= skull.rise > -5
    # Each side stands in for the other, until its own outline is seen.
    both = weights + _MIRRORED * weights[:, ::-1]
    values = (values * weights + _MIRRORED * (values * weights)[:, ::-1]) / np.maximum(both, 1e-9)
    beside_neck = both * (np.abs(skull.places[..., 1] + 80) < 20) * _behind()
    hangs = float(ramp((values * beside_neck).sum() / (beside_neck.sum() + 3) - 12, 12)) * (not tied)
    usual_cut = _usual_cut(skull, hangs) ** np.interp(curl, (0.5, 0.9), (1, 0.65))
    thickness = usual_cut * _smooth_through(skull, values / usual_cut, both)
    outer = skull.bare + thickness
    if not tied:
        outer += (blur(draped(outer, 3.0 - 1.5 * hangs), 1) - outer) * ramp(-skull.rise - 10, 30)
    outer = skull.bare + np.maximum(blur(np.minimum(outer - skull.bare, limit + 1), 0.6), THINNEST_MM)
    return Volume(skull, _cover(skull, sightings, outer, tied), outer)


def evened(volume: Volume) -> Volume:
    """Return the volume with each side hanging as far, and standing as far out, as the other."""
    below = ramp(-volume.skull.rise, 20) * _behind()
    cover, outer = (one + below * np.maximum(one[:, ::-1] - one, 0) for one in (volume.cover, volume.outer))
    return Volume(volume.skull, cover, outer)


def _usual_cut(skull: Skull, hangs: float) -> np.ndarray:
    """Thickness as a share of that from ear to ear: less over the brow, behind, and at a short cut's nape."""
    _, y, z = np.moveaxis(skull.places, -1, 0)
    brow = 1 - ramp(z - 55, 80) * (0.5 + 0.25 * ramp(55 - y, 50))
    behind = 1 - (0.45 - 0.1 * hangs) * ramp(-z - 58 - 20 * hangs, 80 - 35 * hangs)
    nape = 1 - (0.5 - 0.35 * hangs) * ramp(-y - 20, 80) * ramp(-z - 40 - 30 * hangs, 40)
    dome = 1 - 0.25 * ramp(np.abs(z + 12) - 42, 50) * ramp(y - 65, 40)  # or the top is flat from the side
    return brow * behind * nape * dome


def _smooth_through(skull: Skull, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Gaussian process regression with a Matérn kernel, which leaves no ridge along an outline."""
    places = (skull.chart.surface(np.full(SHAPE, 100.0)) / _SMOOTH_MM).reshape(-1, 3)
    used = np.flatnonzero(weights.ravel() > 0.04)
    if not len(used):
        return np.full(SHAPE, _USUAL_MM)
    patches = np.unique(np.rint(places[used] * 4.5), axis=0, return_inverse=True)[1].ravel()
    weight = weights.ravel()[used]
    sums = group_means(
        weight[:, None] * np.column_stack([places[used], values.ravel()[used], np.ones(len(used))]), patches
    )
    centres, seen, trust = sums[:, :3] / sums[:, 4:], sums[:, 3] / sums[:, 4], sums[:, 4]

    def kernel(points: np.ndarray) -> np.ndarray:
        distances = cdist(points, centres).astype(np.float32)
        return (1 + distances) * np.exp(-distances)

    mean = np.average(seen, weights=trust)
    shares = np.linalg.solve(kernel(centres) + np.diag(0.002 / trust), seen - mean)
    coarse = (kernel(places.reshape(*SHAPE, 3)[::2, ::2].reshape(-1, 3)) @ shares).reshape(ROWS // 2, -1)
    fine = np.roll(coarse.repeat(2, 0).repeat(2, 1), -1, 1)[np.minimum(np.arange(ROWS) + 1, ROWS - 1)]
    return np.clip(mean + blur((fine + coarse.repeat(2, 0).repeat(2, 1)) / 2, 0.8), 0, seen.max())


def _cover(skull: Skull, sightings: Sequence[Sighting], outer: np.ndarray, tied: bool) -> np.ndarray:
    seen, weights = _votes(skull, sightings, outer)
    guess = _grown(skull, seen, weights)
    if not tied:
        guess = np.maximum(guess, _hung(skull, seen, weights))
    trust = weights / (weights + 0.02)
    cover = trust * seen + (1 - trust) * guess
    cover *= 1 - _tucked(skull, sightings)
    if tied:
        cover *= ramp(skull.rise + np.where(_behind(), 6, 40), 10) * skull.off_ears
    return blur(cover * _joined_to_scalp(skull, cover) * _clear_of_face(skull), 0.5)


def _tucked(skull: Skull, sightings: Sequence[Sighting]) -> np.ndarray:
    """From 0 to 1: an ear that shows, and the cheek before it. Hair seen beside it hangs behind it."""
    around, height = degrees_from_front(), skull.places[..., 1]
    left, right = (max(one.view.ears.get(side, 0.0) for one in sightings) for side in ("left", "right"))
    shows = ramp(np.where(around > 0, left, right) - _EAR_SHOWS, 0.1)
    on_ear = skull.ears > 0.5
    back = np.abs(around * on_ear).max() - 7 - 14 * ramp(height[on_ear].min() - 15 - height, 40)
    zone = (
        ramp(back - np.abs(around), 8)
        * ramp(np.abs(around) - 55, 10)
        * ramp(height[on_ear].max() - height, 12)
    )
    zone *= np.maximum(ramp(-skull.rise - 2, 8), 1 - skull.off_ears)
    from_the_side = np.max([ramp(one.facing - 0.6, 0.2) for one in sightings], 0)
    return shows * zone * (1 - from_the_side)


def _behind() -> np.ndarray:
    return np.abs(degrees_from_front()) > 62


def _votes(skull: Skull, sightings: Sequence[Sighting], outer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of hair that the photos see at each node, and how well they see it.

    A photo votes where it faces the skin, and where it would see hair hang free beside the neck.
    """
    on_skin = skull.chart.surface(np.where(skull.ears > 0.5, skull.with_ears - 2, skull.bare) + 1)
    hanging = skull.chart.surface(0.4 * skull.bare + 0.6 * np.maximum(outer, skull.bare + 15))
    free = ramp(-skull.places[..., 1] - 55, 20) * ramp(-skull.rise - 5, 20) * _behind()
    votes, weights = np.zeros(SHAPE), np.zeros(SHAPE)
    for sighting in sightings:
        near, far = sighting.at(on_skin), sighting.at(hanging)
        squarely = ramp(sighting.facing - 0.25, 0.4) * (0.1 + sighting.facing**2)
        aside = 0.5 * ramp(0.4 - np.abs(sighting.facing), 0.3) * free
        votes += squarely * near.hair * (1 - far.empty * free) + aside * far.hair
        # Scalp that falls on the backdrop shows that the fitted skull is too large, not that it is bald.
        weights += squarely * (near.hair + np.where(skull.rise > 0, near.bare, near.empty))
        weights += aside * (far.hair + far.empty)
    unseen = _MIRRORED * np.exp(-weights / 0.03)
    votes, weights = votes + unseen * votes[:, ::-1], weights + unseen * weights[:, ::-1]
    return votes / np.maximum(weights, 1e-9), weights


def _grown(skull: Skull, seen: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Unseen scalp is as hairy as the seen scalp near it, and keeps its hair longest low at the back."""
    telling = weights * ramp(skull.rise - np.where(_behind(), 8, 26), 10) * (1 - dilate(skull.ears, 1))
    usual = 0.0003 + 0.02 * ramp(60 - skull.places[..., 1], 30) * _behind()
    both = 5 * telling + usual
    return ramp(interpolate((5 * telling * seen + usual) / both, both) - 0.45, 0.4) * skull.scalp


def _hung(skull: Skull, seen: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Below the scalp, unseen hair hangs as far as it does where it is seen, and has hair above it."""
    telling = weights * (np.abs(degrees_from_front()) > 80) * (skull.rise < -10)
    hung = ramp(blur(interpolate(seen, 5 * telling, level=60), (1.5, 0)) - 0.45, 0.4)
    height = skull.places[..., 1]
    at_jaw = np.abs(height + 72) < 12
    hangs = ramp((hung * at_jaw).sum(0) / np.maximum(at_jaw.sum(0), 1) - 0.4, 0.2)
    return np.minimum.accumulate(np.where(height > -75, 1, hung)) * hangs * _behind()


def _joined_to_scalp(skull: Skull, cover: np.ndarray) -> np.ndarray:
    """Leaves out islands, such as a beard's or a collar's shadow."""
    labels = ndimage.label(cover > 0.5)[0]
    rooted = np.unique(labels[(skull.rise > 0) & (labels > 0)])
    return dilate(np.isin(labels, rooted), 2)


def _clear_of_face(skull: Skull) -> np.ndarray:
    """Hair may fall over an eye, but does not hang before the mouth and throat."""
    return 1 - ramp(38 - np.abs(degrees_from_front()), 10) * ramp(-skull.places[..., 1] - 25, 15)

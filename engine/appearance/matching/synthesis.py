"""Gauss–Newton on colour and light, and the evidence that the pixels then give about shape and cameras.

A real face's albedo differs from the model's at every point. That difference is the same in all photos, so
it is an unknown at each sample, and is eliminated in closed form. With one photo it is just noise; with
several, what remains asks the photos to agree with each other, as in stereo.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ...fitting.solver import CAMERA_PARAMETERS, ViewState
from ...threads import in_parallel
from ..colour import ColourModel, Swatch
from ..light import (
    CONTRAST,
    DIRECTION,
    GAIN,
    LIMITS,
    OPPONENTS,
    SHARE,
    SPREAD,
    TINT,
    USUAL,
    Appearance,
    Light,
)
from .comparison import FLOOR, Basis, Comparison, Difference
from .equations import Channel, Linearisation, ViewRows, normal_products
from .samples import FaceSamples

_PATCH_MM2 = 220.0  # misses within about this much skin are one miss
_LEAST_NOISE = 0.02
_VIEW_SHARE = 0.45  # of the noise; the rest is albedo, which the photos share
_FEATURE_NOISE = 2.5
_OUTLIER = 3.5
_DAMPING = 0.02
_FAINT = 0.002  # an emphasis that is not worth the arithmetic
_LAMP_ANGLES = np.radians([(yaw, pitch) for yaw in range(-75, 76, 25) for pitch in range(-35, 66, 25)])
_LAMP_SHARES = np.array([0.35, 0.65, 0.85])
_TO_OPPONENTS = np.linalg.inv(OPPONENTS)


class Equations(NamedTuple):
    hessian: np.ndarray
    gradient: np.ndarray


Geometry = tuple[list[ViewState], Basis]  # the solver's views; the identity components and the expressions


class Synthesis:
    def __init__(self, colours: ColourModel, comparisons: list[Comparison], samples: FaceSamples) -> None:
        self.colours, self.comparisons = colours, comparisons
        self.colour = np.zeros(colours.count)
        self.lights = [Light() for _ in comparisons]
        self.noises = np.full(len(comparisons), np.inf)
        self.use(samples)

    @property
    def appearance(self) -> Appearance:
        return Appearance(self.colour.copy(), tuple(self.lights))

    def use(self, samples: FaceSamples) -> None:
        """Every comparison must have been sampled at these points."""
        self.samples, (self._swatch, self._pattern) = samples, _albedo_at(self.colours, samples)
        self._blotches = np.zeros(sum(basis.shape[-1] for basis in (*samples.blotches, self._pattern)))

    def guess(self) -> None:
        """A start that half the face may contradict: each lamp by least median miss, and then the tone."""
        log_albedo, levels = self._swatch.log_albedo(self.colour).mean(1), []
        yaw, pitch = _LAMP_ANGLES.T
        lamps = np.column_stack([np.sin(yaw) * np.cos(pitch), np.sin(pitch), np.cos(yaw) * np.cos(pitch)])
        shares = _LAMP_SHARES[:, None, None]
        for number, view in enumerate(self.comparisons):
            plain = view.trust * (1 - self.samples.features[view.seen])
            rows = plain >= np.quantile(plain, 0.3)
            seen = np.log(np.maximum(np.exp(view.observed[rows]) - FLOOR, FLOOR / 4)).mean(1)
            shading = np.log(1 - shares + shares * np.maximum(lamps @ view.normals[rows].T, 0))
            misses = seen - log_albedo[view.seen[rows]] - shading
            level = np.median(misses, 2)
            spread = np.median(np.abs(misses - level[:, :, None]), 2)
            share, lamp = np.unravel_index(spread.argmin(), spread.shape)
            values = USUAL.copy()
            values[DIRECTION], values[CONTRAST] = _LAMP_ANGLES[lamp], not view.greyscale
            values[SHARE] = np.log(_LAMP_SHARES[share] / (1 - _LAMP_SHARES[share]))
            self.lights[number] = Light(values)
            levels.append(level[share, lamp])
        tone = self._swatch.slopes(self.colour).mean((0, 1))
        self.colour = tone * np.mean(levels) / (tone @ tone + SPREAD[GAIN][0] ** 2)
        for light, own in zip(self.lights, levels, strict=True):
            light.parameters[GAIN][0] = own - tone @ self.colour

    def step(self, tolerance: float = 1.0) -> None:
        """Improve colour and lights, with the geometry as it is."""
        hessian, gradient = self.equations(tolerance)
        hessian[np.diag_indices_from(hessian)] *= 1 + _DAMPING * (tolerance > 1)
        self.move(cho_solve(cho_factor(hessian), gradient))

    def move(self, change: np.ndarray) -> None:
        colour, blotches, lights = np.split(change, np.cumsum([len(self.colour), len(self._blotches)]))
        self.colour = self.colour + colour
        self._blotches = self._blotches + blotches
        steps = np.clip(lights.reshape(len(self.lights), -1), -0.8, 0.8)
        self.lights = [
            Light(np.clip(light.parameters + step, *LIMITS))
            for light, step in zip(self.lights, steps, strict=True)
        ]

    def equations(self, tolerance: float = 1.0, geometry: Geometry | None = None) -> Equations:
        """The normal equations in colour, blotches and lights, with their priors.

        With `geometry` the solver's unknowns come first, in its order and with no prior.
        """
        return self.weighted(self.linearise(tolerance, geometry), np.ones(len(self.samples)))

    def linearise(self, tolerance: float = 1.0, geometry: Geometry | None = None) -> Linearisation:
        count, size = len(self.comparisons), len(USUAL)
        components, keys = len(self.colours.model.identity), len(self.colours.model.expressions)
        first = components + count * (CAMERA_PARAMETERS + keys) if geometry else 0
        lights = first + len(self.colour) + len(self._blotches)
        total = lights + count * size
        shared = np.r_[total, : components if geometry else 0]
        log_albedo, channels = self._albedo(first)

        def measure(number: int) -> tuple[Difference, np.ndarray, np.ndarray]:
            """The photo's difference, its rows, and the unknowns of those that are its own."""
            view = self.comparisons[number]
            difference = view.difference(log_albedo[view.seen], self.lights[number])
            own = lights + number * size + np.arange(size)
            if geometry:
                face, lens = first - (count - number) * keys, components + number * CAMERA_PARAMETERS
                own = np.r_[face : face + keys, lens : lens + CAMERA_PARAMETERS, own]
            rows = np.empty((len(view.seen), 3, len(shared) + len(own)), np.float32)
            rows[..., 0], rows[..., -size:] = difference.residual, difference.light
            if geometry:
                shape, camera = np.split(rows[..., 1:-size], [components + keys], 2)
                camera[:] = view.geometry_rows(difference, geometry[0][number], geometry[1], shape)[1]
            return difference, rows, own

        measured = in_parallel(measure, range(count))
        precisions, albedo_variance = self._precisions([one[0] for one in measured], tolerance)
        albedo_precisions, views = 1 / albedo_variance, []
        for view, (difference, rows, own), precision in zip(
            self.comparisons, measured, precisions, strict=True
        ):
            albedo_precisions[view.seen] += precision
            if count == 1:
                precision = precision / (1 + precision * albedo_variance[view.seen])
            by_albedo = (difference.log_albedo.reshape(-1, 3) @ OPPONENTS).astype(np.float32)
            views.append(ViewRows(view.seen, precision, by_albedo.reshape(-1, 3, 3), rows, own))
        return Linearisation(first, total, shared, channels, views, albedo_precisions if count > 1 else None)

    def _albedo(self, first: int) -> tuple[np.ndarray, list[Channel]]:
        """The samples' log albedo, and its opponent channels' slopes by the unknowns from `first` on."""
        bases = self.samples.blotches
        ends = np.cumsum([basis.shape[1] for basis in bases])
        *amounts, pattern = np.split(self._blotches.astype(np.float32), ends)
        *unknowns, of_pattern = np.split(first + len(self.colour) + np.arange(len(self._blotches)), ends)
        blotches = np.column_stack([basis @ amount for basis, amount in zip(bases, amounts, strict=True)])
        log_albedo = self._swatch.log_albedo(self.colour) + blotches @ OPPONENTS.T + self._pattern @ pattern
        broad = np.concatenate([self._swatch.slopes(self.colour), self._pattern], 2, dtype=np.float32)
        broad = _TO_OPPONENTS.astype(np.float32) @ broad
        of_broad = np.r_[first : first + len(self.colour), of_pattern]
        return log_albedo, [
            Channel(np.r_[of_broad, own], np.hstack([broad[:, channel], basis]))
            for channel, (own, basis) in enumerate(zip(unknowns, bases, strict=True))
        ]

    def weighted(self, linearisation: Linearisation, emphasis: np.ndarray) -> Equations:
        """`emphasis` weighs each sample."""
        first, total = linearisation.geometric, linearisation.unknowns
        worth = self.samples.area / _PATCH_MM2 * np.where(emphasis > _FAINT, emphasis, 0)
        products = normal_products(linearisation, worth)
        offsets, prior = self._prior()
        hessian, gradient = products[:-1, :-1], products[:-1, -1]
        own = np.arange(first, total)
        hessian[own, own] += prior
        gradient[own] -= prior * offsets
        return Equations(hessian, gradient)

    def _precisions(
        self, differences: list[Difference], tolerance: float
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """Of each view's own noise at its samples, and the variance of each sample's albedo."""
        samples, precisions = self.samples, []
        scale = 1 + (_FEATURE_NOISE - 1) * samples.features
        misses = [
            np.sqrt((difference.residual**2).mean(1)) / scale[view.seen]
            for view, difference in zip(self.comparisons, differences, strict=True)
        ]
        # The lower third is skin even when half the face is covered.
        self.noises = np.array([max(1.6 * np.quantile(miss, 0.35), _LEAST_NOISE) for miss in misses])
        albedo_variance = (1 - _VIEW_SHARE**2) * (self.noises.min() * scale) ** 2
        for view, miss, noise in zip(self.comparisons, misses, self.noises, strict=True):
            everywhere = np.zeros(len(samples))
            everywhere[view.seen] = np.minimum(miss / noise, 3 * _OUTLIER)
            # Hair, glasses and hands come in patches, so a sample is judged with its neighbours.
            deviation = np.maximum(miss / noise, 1.3 * everywhere[samples.neighbours[view.seen]].mean(1))
            belief = view.trust / (1 + (deviation / (_OUTLIER * tolerance)) ** 2) ** 3
            precisions.append(
                belief / ((noise * scale[view.seen]) ** 2 - belief * albedo_variance[view.seen])
            )
        return precisions, albedo_variance

    def _prior(self) -> tuple[np.ndarray, np.ndarray]:
        """How far colour, blotches and lights are from their usual values, and the precision of each."""
        offsets, precisions = [self.colour, self._blotches], [np.ones(len(self.colour) + len(self._blotches))]
        for view, light in zip(self.comparisons, self.lights, strict=True):
            offset, precision = light.parameters - USUAL, SPREAD**-2.0
            if view.greyscale:
                offset[CONTRAST] = light.parameters[CONTRAST]
                precision[CONTRAST] = precision[TINT] = precision[GAIN][1:] = 1e8
            offsets.append(offset)
            precisions.append(precision)
        return np.concatenate(offsets), np.concatenate(precisions)


@lru_cache(maxsize=8)
def _albedo_at(colours: ColourModel, samples: FaceSamples) -> tuple[Swatch, np.ndarray]:
    """The colour model, and (n, 3, segments): the photos' pattern in each segment."""
    pattern = colours.photo_pattern(samples.layout)[:, :, None] * samples.layout.segments()[:, None]
    return colours.at(samples.points), pattern.astype(np.float32)

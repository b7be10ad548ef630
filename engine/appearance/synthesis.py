"""Gauss–Newton on colour and light, and the evidence that the pixels then give about shape and cameras.

A real face's albedo differs from the model's at every point. That difference is the same in all photos, so
it is an unknown at each sample, and is eliminated in closed form. With one photo it is just noise; with
several, what remains asks the photos to agree with each other, as in stereo.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, cho_factor, cho_solve

from ..fitting.solver import CAMERA_PARAMETERS, ViewState
from .colour import ColourModel, Swatch
from .comparison import FLOOR, Comparison, Difference
from .light import CONTRAST, DIRECTION, GAIN, LIMITS, SHARE, SPREAD, TINT, USUAL, Light
from .samples import Samples

_PATCH_MM2 = 220.0  # misses within about this much skin are one miss
_LEAST_NOISE = 0.02
_VIEW_SHARE = 0.45  # of the noise; the rest is albedo, which the photos share
_FEATURE_NOISE = 2.5
_OUTLIER = 3.5
_DAMPING = 0.02
_FAINT, _NOTHING = 0.002, 1e-9  # an emphasis and a weight that are not worth the arithmetic
_CHUNK = 256  # samples, few enough for the processor's cache
_LAMP_ANGLES = np.radians([(yaw, pitch) for yaw in range(-75, 76, 25) for pitch in range(-35, 66, 25)])
_LAMP_SHARES = np.array([0.35, 0.65, 0.85])
_ROUNDING = 2e-5  # more than single precision loses, so that the equations stay positive definite


@dataclass(frozen=True, eq=False)
class Appearance:
    colour: np.ndarray  # the colour model's coefficients
    lights: tuple[Light, ...]  # one for each photo


class Equations(NamedTuple):
    hessian: np.ndarray
    gradient: np.ndarray


class _Part(NamedTuple):
    """Linear measurements at some of the samples."""

    samples: np.ndarray
    columns: np.ndarray  # the unknown that each is for; the one after them all is the residual
    rows: np.ndarray  # (samples, 3, columns)
    precisions: np.ndarray

    def gram(self, worth: np.ndarray) -> np.ndarray:
        """Σ worth · precision · rowᵀ row."""
        weights = worth[self.samples] * self.precisions
        total = np.zeros((len(self.columns),) * 2, np.float32, order="F")
        used = np.flatnonzero(weights > _NOTHING)
        for start in range(0, len(used), _CHUNK):
            chunk = used[start : start + _CHUNK]
            rows = self.rows[chunk]
            rows *= np.sqrt(weights[chunk]).astype(np.float32)[:, None, None]
            total = blas.ssyrk(1.0, rows.reshape(-1, rows.shape[2]).T, 1.0, total, overwrite_c=True)
        return (total + np.triu(total, 1).T).astype(float)


class Linearisation(NamedTuple):
    geometric: int  # how many of the unknowns are the solver's
    unknowns: int
    views: list[_Part]
    shared: _Part | None  # what the albedo that several photos have in common explains


Geometry = tuple[list[ViewState], np.ndarray]  # the solver's views, and a basis of identity then expressions


class Synthesis:
    def __init__(self, colours: ColourModel, comparisons: list[Comparison], samples: Samples) -> None:
        self.colours, self.comparisons = colours, comparisons
        self.colour = np.zeros(colours.count)
        self.lights = [Light() for _ in comparisons]
        self.noises = np.full(len(comparisons), np.inf)
        self.use(samples)

    @property
    def appearance(self) -> Appearance:
        return Appearance(self.colour.copy(), tuple(self.lights))

    def use(self, samples: Samples) -> None:
        """Every comparison must have been sampled at these points."""
        self.samples, (self._swatch, self._blotch_basis) = samples, _albedo_at(self.colours, samples)
        self._blotches = np.zeros(self._blotch_basis.shape[2])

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
        log_albedo = self._swatch.log_albedo(self.colour) + self._blotch_basis @ self._blotches.astype(
            np.float32
        )
        slopes = self._swatch.slopes(self.colour).astype(np.float32)
        blotches = first + len(self.colour)
        lights = blotches + len(self._blotches)
        total = lights + count * size
        differences = [
            view.difference(log_albedo[view.seen], light)
            for view, light in zip(self.comparisons, self.lights, strict=True)
        ]
        precisions, albedo_variance = self._precisions(differences, tolerance)
        pooled = np.zeros((len(self.samples), 3, total + 1), np.float32) if count > 1 else None
        pooled_precision, parts = 1 / albedo_variance, []
        for number, (view, difference, precision) in enumerate(
            zip(self.comparisons, differences, precisions, strict=True)
        ):
            by_albedo = difference.log_albedo.astype(np.float32)
            blocks = {
                first: by_albedo @ slopes[view.seen],
                blotches: by_albedo @ self._blotch_basis[view.seen],
                lights + number * size: difference.light,
                total: difference.residual[..., None],
            }
            if geometry:
                shape, camera = view.geometry_rows(difference, geometry[0][number], geometry[1])
                blocks |= {0: shape[..., :components], components + number * CAMERA_PARAMETERS: camera}
                if keys:
                    blocks[first - (count - number) * keys] = shape[..., components:]
            if pooled is None:
                precision = precision / (1 + precision * albedo_variance[view.seen])
            else:
                pooled_precision[view.seen] += precision
                weights = precision.astype(np.float32)[:, None, None]
                for start, block in blocks.items():
                    pooled[view.seen, :, start : start + block.shape[2]] += block * weights
            columns = np.concatenate([start + np.arange(block.shape[2]) for start, block in blocks.items()])
            parts.append(
                _Part(
                    view.seen, columns, np.concatenate(list(blocks.values()), 2, dtype=np.float32), precision
                )
            )
        everywhere = np.arange(len(self.samples))
        shared = (
            None if pooled is None else _Part(everywhere, np.arange(total + 1), pooled, 1 / pooled_precision)
        )
        return Linearisation(first, total, parts, shared)

    def weighted(self, linearisation: Linearisation, emphasis: np.ndarray) -> Equations:
        """`emphasis` weighs each sample."""
        first, total, parts, shared = linearisation
        worth = self.samples.area / _PATCH_MM2 * np.where(emphasis > _FAINT, emphasis, 0)
        products = np.zeros((total + 1, total + 1))
        for part in parts:
            products[np.ix_(part.columns, part.columns)] += part.gram(worth)
        products[np.diag_indices_from(products)] *= 1 + _ROUNDING
        if shared:
            products -= shared.gram(worth)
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
def _albedo_at(colours: ColourModel, samples: Samples) -> tuple[Swatch, np.ndarray]:
    """The colour model, and (n, 3, k) further changes of log albedo to allow for."""
    pattern = colours.photo_pattern(samples.layout)[:, :, None] * samples.layout.segments()[:, None]
    return colours.at(samples.points), np.dstack([samples.blotches, pattern]).astype(np.float32)

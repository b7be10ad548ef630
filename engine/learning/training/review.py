"""Finds bad correspondence, which Basso et al. left to a person looking at caricatures and anti-faces."""

from typing import NamedTuple

import numpy as np

from ...errors import LikenessError
from ...models.morphable import MorphableModel
from ...progress import Job, Progress, stage
from ...scans.scan import thinned
from ...scans.surface import MAD_TO_SIGMA
from ...scans.template import Template
from ..statistics.learner import Learned, learn_components
from ..statistics.seams import Seams
from .examples import Examples

FACTORS = (1.0, 2.0, -1.0)  # of a head's difference from the mean: itself, its caricature, its anti-face
_MOST_STRETCH = 1.6  # of a triangle in any direction, apart from the head's size
# Lids and lips fold in the caricatures of sound heads too, so strain counts from this multiple of the usual.
_UNUSUAL_STRAIN = 3.2
_FEWEST_HEADS = 6  # with fewer, none is flagged
_USUAL_FROM = 100  # heads, at most, that give the usual strain
_OFF_FACE = 0.1  # the weight of ears, scalp and neck
_WORST_SHARE = 0.02  # of the vertices, over which the residual is averaged
_LEAST_MISS_MM = 0.3  # below which no place's usual miss is taken to be
_SPREADS = 5.0  # robust standard deviations above the median, for a flag


class _Limit(NamedTuple):
    floor: float  # up to which all is well
    multiple: float  # of the median head's value, up to which it is too
    message: str


_LIMITS = (  # for folds, stretch and residual
    _Limit(floor=15, multiple=5, message="{:.0f} mm² fold over in it, its caricature or its anti-face"),
    _Limit(floor=120, multiple=5, message="{:.0f} mm² are badly stretched or squeezed"),
    _Limit(3, 1.5, "a part is {:.1f} times as far as usual from what the other heads explain"),
)


class Review(NamedTuple):
    folds: float  # mm²
    stretch: float  # mm²
    residual: float  # the miss where it is worst, as a multiple of the usual one there
    measured: float  # the share of the face that is not holes
    faults: tuple[str, ...]
    suspects: np.ndarray  # the vertices at fault


def learn_and_review(examples: Examples, count: int) -> Job[tuple[Learned, list[Review]]]:
    """Learn at most `count` components, filling the examples' holes in place, and review each head."""
    seams = Seams(examples.mesh.mean, examples.mesh.triangles)
    job = learn_components(examples.vertices, examples.seen, count, seams, examples.guessed)
    learned = yield from stage(job, 0, 0.7)
    return learned, (yield from stage(review_examples(examples, learned), 0.7, 1))


def review_examples(examples: Examples, learned: Learned) -> Job[list[Review]]:
    """Review each head. It is flagged if a measure is large in itself, and far beyond the others'."""
    faceness = _faceness(examples.mesh)
    usual = examples.vertices[thinned(len(examples.names), _USUAL_FROM)]
    meter = _StrainMeter(learned.components.mean, examples.mesh.part_triangles("skin"), faceness, usual)
    known = np.ma.masked_invalid(learned.validation.misses)
    misses = (known / np.maximum(np.ma.median(known, axis=0), _LEAST_MISS_MM)).filled(0)
    misses *= np.maximum(faceness[learned.sample], 0.5)
    # These only follow the skin, and the tip of a lash would magnify its every error.
    counted = ~examples.mesh.part_mask("lashes", "tears", "gums", "tongue")[learned.sample]
    worst = np.argsort(misses * counted)[:, -max(round(_WORST_SHARE * counted.sum()), 1) :]
    rows, places = [], []
    for number, (head, seen) in enumerate(zip(examples.vertices, examples.seen, strict=True)):
        yield Progress(number / len(examples.names), "Looking for bad correspondence")
        areas, vertices = zip(*meter.measure(head, seen), strict=True)
        rows.append((*areas, misses[number, worst[number]].mean()))
        places.append((*vertices, learned.sample[worst[number]]))

    values = np.array(rows)
    middle = np.median(values, axis=0)
    floors, multiples = np.array([(limit.floor, limit.multiple) for limit in _LIMITS]).T
    spread = MAD_TO_SIGMA * np.median(np.abs(values - middle), axis=0)
    over = values > np.max([floors, middle * multiples, middle + _SPREADS * spread], axis=0)
    over &= len(values) >= _FEWEST_HEADS
    face = examples.seen.any(0) * faceness * meter.vertex_areas
    return [
        Review(
            float(row[0]),
            float(row[1]),
            float(row[2]),
            float(face @ seen / max(face.sum(), 1e-9)),
            tuple(_LIMITS[kind].message.format(row[kind]) for kind in np.flatnonzero(flags)),
            np.concatenate([own[0][:0], *(own[kind] for kind in np.flatnonzero(flags))]),
        )
        for row, flags, own, seen in zip(values, over, places, examples.seen, strict=True)
    ]


def _faceness(mesh: MorphableModel) -> np.ndarray:
    try:
        return Template(mesh).faceness
    except LikenessError:  # no landmarks
        return np.ones(len(mesh.mean))


class _StrainMeter:
    """Folds and stretch against the mean, by each triangle's first fundamental form."""

    def __init__(
        self, mean: np.ndarray, triangles: np.ndarray, faceness: np.ndarray, heads: np.ndarray
    ) -> None:
        self._corners = np.ascontiguousarray(triangles.T)
        self._first, self._second = self._sides(mean)
        self._normals = np.cross(self._first, self._second, axis=0)
        self._form = _fundamental_form(self._first, self._second)
        self._squares = np.maximum(_dot(self._normals, self._normals), 1e-12)
        areas = np.sqrt(self._squares) / 2
        self.vertex_areas = np.bincount(triangles.ravel(), np.repeat(areas / 3, 3), len(mean))
        self._areas = areas * np.maximum(faceness[triangles].mean(1), _OFF_FACE)
        # Two lines whose products with a triangle's sides give its area along the mean's normal.
        self._duals = [
            np.cross(self._second, self._normals, axis=0),
            np.cross(self._normals, self._first, axis=0),
        ]
        usual = np.median([self._strain(*self._sides(head)) for head in heads], axis=0)
        self._limit = _UNUSUAL_STRAIN * (1 + 3 / len(heads)) * usual  # the median of a few is unsure

    def measure(self, head: np.ndarray, seen: np.ndarray) -> list[tuple[float, np.ndarray]]:
        """The area and the vertices of what is folded, then of what is stretched."""
        first, second = self._sides(head)
        # The map from the mean's triangle to the head's, seen along the mean's normal, less the identity.
        (a, b), (c, d) = (
            [_dot(side, dual) / self._squares for dual in self._duals]
            for side in (first - self._first, second - self._second)
        )
        folded = np.any([1 + t * (a + d) + t * t * (a * d - b * c) < 0 for t in FACTORS], axis=0)

        e, f, g = _fundamental_form(first, second)
        half = self._trace(e, f, g) / 2
        gap = np.sqrt(np.maximum(half**2 - (e * g - f * f) / self._squares, 0))
        size = float(np.median(half[::16]))
        stretched = (half + gap > size * _MOST_STRETCH**2) | (half - gap < size / _MOST_STRETCH**2)
        counted = seen[self._corners].all(0) & (self._strain(first, second) > self._limit)
        return [
            (float(self._areas[bad & counted].sum()), np.unique(self._corners[:, bad & counted]))
            for bad in (folded, stretched)
        ]

    def _strain(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The norm of the gradient of the head's difference from the mean."""
        return np.sqrt(np.abs(self._trace(*_fundamental_form(first - self._first, second - self._second))))

    def _trace(self, e: np.ndarray, f: np.ndarray, g: np.ndarray) -> np.ndarray:
        """The trace of a fundamental form relative to the mean's: the sum of the squared stretches."""
        return (e * self._form[2] - 2 * f * self._form[1] + g * self._form[0]) / self._squares

    def _sides(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second, third = (np.ascontiguousarray(vertices.T).take(corner, 1) for corner in self._corners)
        return second - first, third - first


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("dn,dn->n", first, second)


def _fundamental_form(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return _dot(first, first), _dot(first, second), _dot(second, second)

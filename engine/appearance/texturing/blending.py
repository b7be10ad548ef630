"""Several layers into one: aligned on the skin, at one exposure, each texel from its best photo."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...geometry.fades import ramp
from ...geometry.sampling import remapped
from ...opencv import cv2
from .grid import Grid
from .projection import Layer

_SEAM_BLUR_MM = 7.0
_FAINT = 0.03  # shares below this are dropped
_DECISIVENESS = 10  # how decidedly the better photo wins; two photos of one lash never quite coincide
_FLOW_DETAIL_MM, _FLOW_BLUR_MM, _FARTHEST_FLOW_MM = 5.0, 5.0, 6.0
_FLOW_CONTRAST = 160.0  # bytes for each unit of log albedo


class Blend(NamedTuple):
    """The layers' weighted means, as planes."""

    albedo: np.ndarray  # (3, ...): its logarithm
    hair: np.ndarray
    beard: np.ndarray
    covered: np.ndarray  # how far the layers together show each texel, from 0 to 1
    shares: list[np.ndarray]  # each layer's part in the means


def blend(layers: list[Layer], decisiveness: int = _DECISIVENESS) -> Blend:
    """Average the layers by their trust, and by their merit to the power `decisiveness`."""
    missing = np.prod([1 - layer.trust for layer in layers], 0)
    covered = np.clip((1 - missing - _FAINT) / (1 - 2 * _FAINT), 0, 1)
    best = np.max([layer.merit * (layer.trust > 0) for layer in layers], 0) + 1e-6
    weights = np.array([one.trust**2 * np.clip(one.merit / best, 0.01, 1) ** decisiveness for one in layers])
    weights = np.maximum(weights - _FAINT * weights.max(0), 0)
    shares = list(weights / (weights.sum(0) + np.float32(1e-30)))
    means = (
        np.sum([share * getattr(layer, name) for layer, share in zip(layers, shares, strict=True)], 0)
        for name in ("albedo", "hair", "beard")
    )
    return Blend(next(means), next(means), next(means), covered, shares)


def aligned(grid: Grid, layer: Layer, reference: Layer) -> Layer:
    """Slide a layer over the skin until its marks lie on the reference's, by optical flow (Kroeger 2016).

    Where the fitted head is deeper or flatter than the person, two photos put one mark in two places.
    """
    both = np.minimum(layer.trust, reference.trust)

    def marks(one: Layer) -> np.ndarray:
        detail = one.albedo[1] - grid.blur(one.albedo[1], _FLOW_DETAIL_MM, one.trust)
        return np.clip(128 + _FLOW_CONTRAST * detail * both, 0, 255).astype(np.uint8)

    finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    finder.setFinestScale(1)
    flow = np.array(
        cv2.split(finder.calc(marks(reference), marks(layer), np.zeros((*both.shape, 2), np.float32)))
    )
    plausible = ramp(_FARTHEST_FLOW_MM - np.hypot(*flow) / grid.texels_per_mm, 2.0)
    flow = grid.blur(flow, _FLOW_BLUR_MM, both * plausible) + np.indices(both.shape, np.float32)[::-1]
    return _resampled(layer, lambda planes: remapped(planes, flow))


def yielding_features(grid: Grid, layer: Layer, front: Layer) -> Layer:
    """Distrust a layer on the eyes, nose and mouth that `front` shows. A wrong depth moves them."""
    features = np.minimum(2 * grid.blur(grid.openings * (1 - grid.ears) * grid.face, _SEAM_BLUR_MM / 2), 1)
    shown = np.minimum(2 * grid.blur(front.trust, _SEAM_BLUR_MM), 1)
    return replace(layer, trust=layer.trust * (1 - features * shown))


def equally_exposed(layers: list[Layer], front: Layer) -> list[Layer]:
    """Give the layers their mean exposure, and the white balance of `front`, where it was best judged."""
    gaps = np.array([weighted_mean(front.albedo - one.albedo, front.trust * one.trust) for one in layers])
    gaps -= gaps[:, 1].mean()
    return [replace(layer, albedo=layer.albedo + gap) for layer, gap in zip(layers, gaps, strict=True)]


def weighted_mean(planes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return (d, 1, 1) from planes (d, ...); zero where there is next to no weight."""
    return (planes * weights).sum((1, 2), keepdims=True) / (weights.sum() + np.float32(1))


def with_broad_colour(grid: Grid, layer: Layer, target: np.ndarray, known: np.ndarray) -> Layer:
    """Give a layer the broad colour of the log albedo `target`, as far as that is `known`."""
    gaps = target - layer.albedo
    weights = layer.trust * known / (1 + (gaps**2).sum(0)) ** 2
    return replace(layer, albedo=layer.albedo + grid.blur(gaps, _SEAM_BLUR_MM, weights))


def mirror_image(grid: Grid, layer: Layer) -> Layer:
    """Return the layer with the head's left and right swapped."""
    return _resampled(layer, grid.mirrored)


def _resampled(layer: Layer, move: Callable[[np.ndarray], np.ndarray]) -> Layer:
    shot, *planes = vars(layer).values()
    return Layer(shot, *map(move, planes))

"""The normal equations of several photos' pixels, with each sample's own albedo eliminated.

Colour and blotches reach a photo only through the three numbers of a sample's log albedo, and a blotch moves
only one of those. So their rows are never written out: the 3 × 3 products are summed over the photos first.
"""

from functools import partial
from itertools import combinations_with_replacement, pairwise
from typing import NamedTuple

import numpy as np

from ...threads import in_parallel

_CHUNK = 1800  # samples, few enough for the processor's cache
_NOTHING = 1e-9  # a weight that is not worth the arithmetic
_ROUNDING = 2e-5  # more than single precision loses, so that the equations stay positive definite


class Channel(NamedTuple):
    """How the albedo's unknowns move one of its three channels."""

    unknowns: np.ndarray  # (k,)
    slopes: np.ndarray  # (samples, k)


class ViewRows(NamedTuple):
    """One photo's three linear measurements at each sample that it shows, in single precision."""

    samples: np.ndarray  # (n,), rising
    precisions: np.ndarray  # (n,)
    by_albedo: np.ndarray  # (n, 3, 3), by the channels
    rows: np.ndarray  # (n, 3, k): the columns that all photos share, and then those of `own`
    own: np.ndarray  # the unknowns of this photo alone


class Linearisation(NamedTuple):
    geometric: int  # how many of the unknowns are the solver's
    unknowns: int  # the number of all, which as a column's number stands for the residual
    shared: np.ndarray  # the unknowns of every photo's first columns
    albedo: list[Channel]
    views: list[ViewRows]
    albedo_precisions: np.ndarray | None  # (samples,), given all photos; None if it is part of their noise

    def without_own(self) -> "Linearisation":
        """With every photo's own unknowns held: its camera, expression and light."""
        kept = len(self.shared)
        return self._replace(views=[v._replace(rows=v.rows[..., :kept], own=v.own[:0]) for v in self.views])


def normal_products(linearisation: Linearisation, worth: np.ndarray) -> np.ndarray:
    """Σ worth · precision · rowᵀ row over the samples: the Hessian, bordered by the gradient."""
    used = np.flatnonzero(worth)
    chunks = np.array_split(used, -(-len(used) // _CHUNK) or 1)
    albedo = np.unique(np.concatenate([channel.unknowns for channel in linearisation.albedo]))
    places = [np.searchsorted(albedo, channel.unknowns) for channel in linearisation.albedo]
    parts = in_parallel(partial(_chunk_products, linearisation, worth), chunks)
    direct, crossed, paired = zip(*parts, strict=True)

    columns = np.concatenate([albedo, linearisation.shared, *(view.own for view in linearisation.views)])
    products, first = np.zeros((len(columns),) * 2), len(albedo)
    for part in direct:
        products[first:, first:] += part
    for channel, rows in enumerate(places):
        products[rows, first:] += sum(part[channel] for part in crossed)
    products[first:, :first] = products[:first, first:].T
    for number, (one, other) in enumerate(_PAIRS):
        block = np.sum([part[number] for part in paired], 0)
        products[np.ix_(places[one], places[other])] += block
        if one != other:
            products[np.ix_(places[other], places[one])] += block.T
    products[np.diag_indices(first)] *= 1 + _ROUNDING

    # Unknowns with no column take a row and a column of zeros.
    order = np.full(linearisation.unknowns + 1, len(columns))
    order[columns] = np.arange(len(columns))
    return np.pad(products, (0, 1)).take(order, 0).take(order, 1)


_PAIRS = tuple(combinations_with_replacement(range(3), 2))


def _chunk_products(
    linearisation: Linearisation, worth: np.ndarray, samples: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
    """Of the written rows with themselves, of each channel with those, and of each of _PAIRS of channels."""
    views, shared, pooling = linearisation.views, len(linearisation.shared), linearisation.albedo_precisions
    ends = np.cumsum([shared, *(len(view.own) for view in views)]).tolist()
    slopes = [channel.slopes.take(samples, 0) for channel in linearisation.albedo]
    direct = np.zeros((ends[-1],) * 2, np.float32)
    crossed = [np.zeros((channel.shape[1], ends[-1]), np.float32) for channel in slopes]
    albedo_products = np.zeros((len(samples), 3, 3), np.float32)
    view_chunks = [_view_chunk(view, samples, worth, pooling) for view in views]

    if pooling is not None:  # what the albedo that the photos have in common explains is taken away
        pooled = np.zeros((len(samples), 3, ends[-1]), np.float32)
        pooled_albedo = np.zeros_like(albedo_products)
        for seen in view_chunks:
            pooled_albedo[seen.places] += seen.by_albedo * seen.share
        albedo_products -= pooled_albedo.transpose(0, 2, 1) @ pooled_albedo
    for view, seen, (start, end) in zip(views, view_chunks, pairwise(ends), strict=True):
        rows, by_albedo = view.rows[seen.rows], seen.by_albedo
        rows *= seen.root
        spans = ((slice(shared), slice(shared)), (slice(start, end), slice(shared, None)))
        gram = _gram(rows)
        gram[np.diag_indices_from(gram)] *= 1 + _ROUNDING
        for into, source in spans:
            for across, columns in spans:
                direct[into, across] += gram[source, columns]
        albedo_products[seen.places] += by_albedo.transpose(0, 2, 1) @ by_albedo
        if pooling is not None:
            by_albedo = by_albedo - pooled_albedo[seen.places] * seen.share
        in_channels = np.ascontiguousarray(by_albedo.transpose(0, 2, 1)) @ rows
        for channel, total in enumerate(crossed):
            product = slopes[channel].take(seen.places, 0).T @ in_channels[:, channel]
            for into, source in spans:
                total[:, into] += product[:, source]
        if pooling is not None:
            rows *= seen.share
            pooled[seen.places, :, :shared] += rows[..., :shared]
            pooled[seen.places, :, start:end] = rows[..., shared:]
    if pooling is not None:
        direct -= _gram(pooled)
    paired = [slopes[a].T @ (albedo_products[:, a, b, None] * slopes[b]) for a, b in _PAIRS]
    return direct, crossed, paired


class _ViewChunk(NamedTuple):
    """The samples of a chunk that one photo shows."""

    places: np.ndarray  # in the chunk
    rows: np.ndarray  # in the photo's `ViewRows`
    root: np.ndarray  # (n, 1, 1): the square root of worth · precision
    share: np.ndarray  # (n, 1, 1): the square root of the photo's part in the albedo's precision
    by_albedo: np.ndarray  # times `root`


def _view_chunk(
    view: ViewRows, samples: np.ndarray, worth: np.ndarray, pooling: np.ndarray | None
) -> _ViewChunk:
    weights = worth[view.samples] * view.precisions
    rows = np.flatnonzero(np.isin(view.samples, samples) & (weights > _NOTHING))
    shares = np.zeros(len(rows)) if pooling is None else view.precisions[rows] / pooling[view.samples[rows]]
    root, share = np.sqrt([weights[rows], shares]).astype(np.float32)[:, :, None, None]
    places = np.searchsorted(samples, view.samples[rows])
    return _ViewChunk(places, rows, root, share, view.by_albedo[rows] * root)


def _gram(rows: np.ndarray) -> np.ndarray:
    flat = rows.reshape(-1, rows.shape[2])
    return flat.T @ flat

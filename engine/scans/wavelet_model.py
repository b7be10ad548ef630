"""A small multilinear model for each wavelet coefficient of the face (Brunton et al. 2014, section 4)."""

import contextlib
import zlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..errors import LikenessError
from ..files.storage import read_archive, write_archive
from ..geometry.mesh import SurfacePoints
from ..geometry.wavelets import analyse, level_basis, node_levels, synthesise
from ..models.expressions import expression_spreads, partner
from ..models.morphable import MorphableModel
from .grid import FaceGrid
from .multilinear import Multilinear, hosvd
from .template import template_of

FORMAT = "Likeness wavelet model"
VERSION = 1
RANKS = (3, 3)
_IDENTITIES, _EXPRESSIONS = 48, 20
_CHUNK = 512  # coefficients trained at once, which bounds the memory


class Level(NamedTuple):
    """The coefficients of one scale."""

    members: np.ndarray
    models: Multilinear
    basis: sparse.csr_array  # (nodes, members)
    overlap: sparse.csr_array  # (members, nodes): see `overlap_bound`
    bending: np.ndarray  # (members,): the same bound for the smoothing energy


@dataclass(frozen=True, eq=False)
class WaveletModel:
    grid: FaceGrid
    models: Multilinear  # one for each node's coefficient

    def nodes(self, identity: np.ndarray, expression: np.ndarray) -> np.ndarray:
        """The surface (nodes, 3) that these weights give."""
        coefficients = self.models.values(identity, expression).reshape(*self.grid.shape, 3)
        return synthesise(coefficients, self.grid.levels).reshape(-1, 3)

    @cached_property
    def smoother(self) -> sparse.csr_array:
        return self.grid.bilaplacian()

    @cached_property
    def levels(self) -> list[Level]:
        """Coarse to fine."""
        shape, depth = self.grid.shape, self.grid.levels
        levels = []
        for level in range(depth + 1):
            members = np.flatnonzero(node_levels(shape, depth) == level)
            basis = level_basis(shape, depth, level)
            bending = overlap_bound(self.smoother @ basis).sum(1)
            levels.append(Level(members, self.models.select(members), basis, overlap_bound(basis), bending))
        return levels


def overlap_bound(matrix: sparse.csr_array) -> sparse.csr_array:
    """B with Σ wᵢ (matrix · s)ᵢ² ≤ Σ (B · w)ₖ sₖ², so that every sₖ can be solved for alone, all at once."""
    sizes = abs(matrix)
    return sparse.csr_array((sparse.diags_array(sizes.sum(1)) @ sizes).T)


def train_wavelets(grid: FaceGrid, faces: np.ndarray, ranks: tuple[int, int] = RANKS) -> WaveletModel:
    """Learn from registered `faces` (identities, expressions, vertices, 3), in mm and rigidly aligned."""
    if faces.ndim != 4 or faces.shape[2:] != (len(grid.places), 3) or len(faces) < 2:
        raise LikenessError(
            f"Training needs two or more people, in the same expressions, with {len(grid.places)} vertices"
        )
    return train_on_nodes(grid, grid.nodes.on(faces), ranks)


def train_on_nodes(grid: FaceGrid, nodes: np.ndarray, ranks: tuple[int, int] = RANKS) -> WaveletModel:
    """The same for faces that are on the grid already: (identities, expressions, nodes, 3)."""
    samples = nodes.astype(np.float32, copy=False).transpose(2, 3, 0, 1)
    samples = np.ascontiguousarray(samples).reshape(*grid.shape, *samples.shape[1:])
    coefficients = analyse(samples, grid.levels).reshape(-1, *samples.shape[2:])
    parts = [hosvd(coefficients[at : at + _CHUNK], ranks)[0] for at in range(0, len(coefficients), _CHUNK)]
    return WaveletModel(grid, Multilinear(*map(np.concatenate, zip(*parts, strict=True))))


def training_nodes(model: MorphableModel, points: SurfacePoints) -> np.ndarray:
    """Random people of a linear model, each in the same expressions, the first of them neutral."""
    rng = np.random.default_rng(0)
    people = rng.standard_normal((_IDENTITIES, len(model.identity)))
    names = model.expression_names
    keys = np.zeros((_EXPRESSIONS if names else 1, len(names)))
    if names:
        used = rng.random(keys.shape) < 0.25
        used |= used[:, [names.index(partner(name)) if partner(name) in names else 0 for name in names]]
        keys[1:] = np.minimum(used * rng.uniform(0, 2, keys.shape) * expression_spreads(names), 1)[1:]
    neutral = points.on(model.mean) + np.tensordot(people - people.mean(0), points.on(model.identity), 1)
    moves = np.tensordot(keys, points.on(model.expressions), 1)
    return neutral.astype(np.float32)[:, None] + moves.astype(np.float32)


@lru_cache(maxsize=2)
def wavelets_of(model: MorphableModel, cache: Path | None = None) -> WaveletModel:
    """Trained once for each model, and kept in the folder `cache` if there is one."""
    path = cache / f"wavelets-{_fingerprint(model)}.npz" if cache else None
    if path:
        with contextlib.suppress(LikenessError):
            return load_wavelets(path)
    grid = FaceGrid.over(template_of(model))
    wavelets = train_on_nodes(grid, training_nodes(model, grid.nodes))
    if path:
        with contextlib.suppress(LikenessError):  # a cache that cannot be written only costs time
            save_wavelets(wavelets, path)
    return wavelets


def _fingerprint(model: MorphableModel) -> str:
    checksum = 0
    for array in (model.mean, model.identity, model.expressions, model.corners, model.landmarks.corners):
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    return f"{VERSION}-{len(model.mean)}-{checksum:08x}"


def save_wavelets(wavelets: WaveletModel, path: Path) -> None:
    grid = wavelets.grid
    arrays = {
        "corners": grid.nodes.corners,
        "weights": grid.nodes.weights,
        "on_skin": grid.on_skin,
        "places": grid.places,
    }
    write_archive(path, FORMAT, VERSION, {"levels": grid.levels}, arrays | wavelets.models._asdict())


def load_wavelets(path: Path) -> WaveletModel:
    header, arrays = read_archive(path, FORMAT, VERSION)
    try:
        nodes = SurfacePoints(arrays["corners"], arrays["weights"])
        grid = FaceGrid(header["levels"], nodes, arrays["on_skin"], arrays["places"])
        return WaveletModel(grid, Multilinear(*(arrays[name] for name in Multilinear._fields)))
    except KeyError as error:
        raise LikenessError(f"{path.name} is an incomplete wavelet model; train it again") from error

"""A small multilinear model for each wavelet coefficient of the face (Brunton et al. 2014, section 4)."""

import contextlib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..errors import LikenessError
from ..files.storage import check_version, holds_numbers, read_archive, write_archive
from ..geometry.mesh import SurfacePoints
from ..geometry.wavelets import analyse, level_basis, node_levels, synthesise
from ..models.expressions import expression_spreads, partner
from ..models.morphable import MorphableModel
from .grid import FaceGrid
from .multilinear import Multilinear, hosvd
from .template import template_of

FORMAT = "Likeness wavelet model"
VERSION = 1
RANKS = (3, 3)  # of identity and expression for each coefficient, as in the paper
_IDENTITIES, _EXPRESSIONS = 48, 20  # in a training set that is drawn from a linear model
_SHARE_OF_KEYS = 0.25  # that each of those expressions uses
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
        """Synthesise the surface (nodes, 3), in mm, from each coefficient's weights (nodes, rank)."""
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


def train_wavelets(grid: FaceGrid, nodes: np.ndarray, ranks: tuple[int, int] = RANKS) -> WaveletModel:
    """Learn from rigidly aligned faces on the grid, `nodes` (identities, expressions, nodes, 3) in mm.

    Each face is split into wavelet coefficients, and each coefficient gets a multilinear model by HOSVD.
    """
    samples = nodes.astype(np.float32, copy=False).transpose(2, 3, 0, 1)
    samples = np.ascontiguousarray(samples).reshape(*grid.shape, *samples.shape[1:])
    coefficients = analyse(samples, grid.levels).reshape(-1, *samples.shape[2:])
    parts = [hosvd(coefficients[at : at + _CHUNK], ranks)[0] for at in range(0, len(coefficients), _CHUNK)]
    return WaveletModel(grid, Multilinear(*map(np.concatenate, zip(*parts, strict=True))))


def training_expressions(names: tuple[str, ...], rng: np.random.Generator) -> np.ndarray:
    """Draw key values (expressions, keys) for a training set. The first expression is neutral."""
    if not names:
        return np.zeros((1, 0))
    used = rng.random((_EXPRESSIONS, len(names))) < _SHARE_OF_KEYS
    used |= used[:, [names.index(partner(name)) if partner(name) in names else 0 for name in names]]
    used[0] = False
    return np.minimum(used * rng.uniform(0, 2, used.shape) * expression_spreads(names), 1)


def training_nodes(model: MorphableModel, points: SurfacePoints) -> np.ndarray:
    """Draw (identities, expressions, points, 3) from a linear model: random people, same expressions."""
    rng = np.random.default_rng(0)
    people = rng.standard_normal((_IDENTITIES, len(model.identity)))
    neutral = points.on(model.mean) + np.tensordot(people - people.mean(0), points.on(model.identity), 1)
    moves = np.tensordot(training_expressions(model.expression_names, rng), points.on(model.expressions), 1)
    return neutral.astype(np.float32)[:, None] + moves.astype(np.float32)


@lru_cache(maxsize=2)
def wavelets_of(model: MorphableModel, cache: Path | None = None) -> WaveletModel:
    """Give the wavelets that were learned with the model, or else train some on its random faces.

    Those are kept in the folder `cache`, if there is one.
    """
    if model.wavelets:
        return _restored(model.wavelets, model)
    path = cache / f"wavelets-{model.fingerprint}.npz" if cache else None
    if path:
        with contextlib.suppress(LikenessError):
            return _restored(read_archive(path, FORMAT, VERSION)[1], model)
    grid = FaceGrid.over(template_of(model))
    wavelets = train_wavelets(grid, training_nodes(model, grid.nodes))
    if path:
        with contextlib.suppress(LikenessError):  # a cache that cannot be written only costs time
            write_archive(path, FORMAT, VERSION, {}, stored_wavelets(wavelets, model))
    return wavelets


def stored_wavelets(wavelets: WaveletModel, model: MorphableModel) -> dict[str, np.ndarray]:
    """Lay out the wavelets as named arrays, with their version and the mesh that they were built for."""
    grid = wavelets.grid
    numbers = {"version": VERSION, "mesh": _mesh_checksum(model), "levels": grid.levels}
    arrays = {"corners": grid.nodes.corners, "weights": grid.nodes.weights, "places": grid.places}
    arrays |= {"on_skin": grid.on_skin.astype(np.uint8), **wavelets.models._asdict()}
    return arrays | {name: np.array(number, np.int32) for name, number in numbers.items()}


def _restored(arrays: Mapping[str, np.ndarray], model: MorphableModel) -> WaveletModel:
    damaged = LikenessError(f"The wavelets of {model.name} are damaged, or of another mesh; learn it again")
    try:
        check_version(arrays["version"].item(), VERSION, f"The wavelet model of {model.name}")
        nodes = SurfacePoints(arrays["corners"], arrays["weights"])
        grid = FaceGrid(min(int(arrays["levels"].item()), 9), nodes, arrays["on_skin"] > 0, arrays["places"])
        models = Multilinear(*(arrays[name] for name in Multilinear._fields))
        # Evaluating both proves that the arrays agree with each other and with the mesh.
        wavelets = WaveletModel(grid, models)
        gaps = wavelets.nodes(models.identity, models.expression) - nodes.on(model.mean)
        whole = (grid.vertex_moves(gaps * grid.on_skin[:, None]) + model.mean).shape == model.mean.shape
        if whole and arrays["mesh"] == _mesh_checksum(model) and all(map(holds_numbers, arrays.values())):
            return wavelets
    except LikenessError:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise damaged from error
    raise damaged


def _mesh_checksum(model: MorphableModel) -> int:
    return zlib.crc32(model.mean.astype("<f4").tobytes() + model.corners.astype("<i4").tobytes()) % 10**9

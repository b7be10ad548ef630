"""Heads in correspondence whose truth is known: with holes, with planted faults, and as files."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from ...engine.learning.training.examples import Examples
from ...engine.models.morphable import MorphableModel

FAULTS = ("slid", "folded", "pinched")


def patchy(places: np.ndarray, heads: int, share: float, seed: int = 0) -> np.ndarray:
    """(heads, places): false in three round holes in each head, which take `share` of the places."""
    random = np.random.default_rng([5, seed])
    seen = np.ones((heads, len(places)), bool)
    for row in seen:
        distances = np.linalg.norm(places[:, None] - random.choice(places, 3), axis=2).min(1)
        row[np.argsort(distances)[: round(share * len(places))]] = False
    return seen


def spoiled(model: MorphableModel, vertices: np.ndarray, fault: str) -> np.ndarray:
    """A bad registration: the mouth slid 8 mm, a cheek doubled over, or the forehead drawn together."""
    mouth, eye, brow = model.landmark_points("lip_upper", "eye_outer_left", "glabella").on(vertices)
    centre, width = {
        "slid": (mouth, 22.0),
        "folded": ((mouth + eye) / 2 + (16, -4, 0), 7.0),
        "pinched": (brow + np.array([0, 15, 0]), 18.0),
    }[fault]
    arms = vertices - centre
    reach = np.exp(-(arms**2).sum(1, keepdims=True) / (2 * width**2))
    moves = {
        "slid": np.array([8.0, 0, 0]),
        "folded": np.array([0, 14.0, 0]),
        "pinched": arms * (-0.6, -0.6, 0),
    }
    return vertices + reach * moves[fault]


def examples_of(model: MorphableModel, vertices: np.ndarray, seen: np.ndarray | None = None) -> Examples:
    seen = np.ones(vertices.shape[:2], bool) if seen is None else seen
    names = [f"head{number}" for number in range(len(vertices))]
    return Examples(names, model, vertices, seen, vertices[:0], np.zeros(0, int))


def write_obj(
    path: Path, model: MorphableModel, vertices: np.ndarray, seen: np.ndarray | None = None
) -> Path:
    """With the model's polygons and UVs, but for the polygons that touch a vertex which is not `seen`."""
    starts = np.cumsum(model.sizes) - model.sizes
    whole = (
        np.ones(len(starts), bool) if seen is None else np.logical_and.reduceat(seen[model.corners], starts)
    )
    uvs, slots = _uv_table(model)
    pairs = np.column_stack([model.corners, slots])[np.repeat(whole, model.sizes)] + 1
    polygons = "".join(f"f{' %d/%d' * size}\n" for size in model.sizes[whole].tolist())
    path.write_text(
        "v %.7g %.7g %.7g\n" * len(vertices) % tuple(vertices.ravel().tolist())
        + "vt %.6f %.6f\n" * len(uvs) % tuple(uvs.ravel().tolist())
        + polygons % tuple(pairs.ravel().tolist())
    )
    return path


@lru_cache(maxsize=2)
def _uv_table(model: MorphableModel) -> tuple[np.ndarray, np.ndarray]:
    uvs = np.zeros((len(model.corners), 2)) if model.uvs is None else model.uvs
    table, slots = np.unique(uvs, axis=0, return_inverse=True)
    return table, slots.ravel()

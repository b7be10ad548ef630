"""Heads on one topology."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import LikenessError
from ...geometry.transforms import Similarity, fit_similarity
from ...models.morphable import MorphableModel
from ...scans.scan import thinned

FEWEST_HEADS = 2
_ALIGNING_VERTICES = 4000


@dataclass(frozen=True, eq=False)
class Examples:
    names: list[str]
    mesh: MorphableModel  # the polygons, landmarks and expressions, with no components
    vertices: np.ndarray  # (heads, vertices, 3), mm
    seen: np.ndarray  # (heads, vertices): false in holes
    colours: np.ndarray  # (coloured heads, vertices, 3), linear RGB
    coloured: np.ndarray  # which heads those are
    guessed: bool = False  # whether the holes hold a template's guess

    def keeping(self, kept: np.ndarray) -> "Examples":
        painted = kept[self.coloured]
        return replace(
            self,
            names=[name for name, keep in zip(self.names, kept, strict=True) if keep],
            vertices=self.vertices[kept],
            seen=self.seen[kept],
            colours=self.colours[painted],
            coloured=(np.cumsum(kept) - 1)[self.coloured[painted]],
        )


def check_enough(count: int, skipped: Mapping[str, str]) -> None:
    if count < FEWEST_HEADS:
        reason = f" ({next(iter(skipped.values()))})" if skipped else ""
        raise LikenessError(
            f"A model needs {FEWEST_HEADS} heads or more, but {count} could be used{reason}; add some"
        )


def average_head(vertices: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Average each vertex over the heads that have it."""
    total = np.zeros(vertices.shape[1:])
    for head, own in zip(vertices, seen, strict=True):
        total += np.where(own[:, None], head, 0)
    return total / np.maximum(seen.sum(0), 1)[:, None]


def align_examples(vertices: np.ndarray, used: np.ndarray, start: np.ndarray) -> None:
    """Generalised Procrustes analysis in place, by the `used` vertices, from `start`. Sizes are kept."""
    pool = np.flatnonzero(used.any(0))
    sample = pool[thinned(len(pool), _ALIGNING_VERTICES)]
    points, used, target = vertices[:, sample].astype(float), used[:, sample], start[sample]
    for _ in range(3):
        poses = [
            fit_similarity(head[own], target[own], False) for head, own in zip(points, used, strict=True)
        ]
        target = average_head(
            np.array([pose.apply(head) for pose, head in zip(poses, points, strict=True)]), used
        )
    for head, pose in zip(vertices, poses, strict=True):
        head[:] = pose.apply(head)


def move_examples(vertices: np.ndarray, placement: Similarity) -> None:
    for head in vertices:
        head[:] = placement.apply(head)

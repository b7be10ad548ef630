"""Taking a model apart and adding pieces to it."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...engine.models.expressions import other_side
from ...engine.models.morphable import PARTS, MorphableModel
from .pieces import Piece

_FLIP = np.array([-1, 1, 1])
_SAME_MM = 0.01


def first_vertices(model: MorphableModel, count: int) -> MorphableModel:
    """The quad model cut down to its first `count` vertices. Landmarks beyond them must be placed anew."""
    assert model.uvs is not None and model.mirror is not None and model.colours is not None
    kept = model.corners.reshape(-1, 4).max(1) < count
    return replace(
        model,
        mean=model.mean[:count].astype(float),
        identity=model.identity[:, :count].astype(float),
        expressions=model.expressions[:, :count].astype(float),
        corners=model.corners[np.repeat(kept, 4)],
        sizes=model.sizes[kept],
        parts=model.parts[kept],
        uvs=model.uvs[np.repeat(kept, 4)],
        mirror=model.mirror[:count],
        colours=model.colours[:count],
    )


def with_piece(
    model: MorphableModel, piece: Piece, identity: np.ndarray, expressions: np.ndarray
) -> MorphableModel:
    """Append a piece that is symmetric in x, with its offsets (components or expressions, vertices, 3)."""
    assert model.uvs is not None and model.mirror is not None and model.colours is not None
    start = len(model.mean)
    return replace(
        model,
        mean=np.vstack([model.mean, piece.vertices]),
        identity=np.concatenate([model.identity, identity], 1),
        expressions=np.concatenate([model.expressions, expressions], 1),
        corners=np.r_[model.corners, piece.quads.ravel() + start],
        sizes=np.r_[model.sizes, np.full(len(piece.quads), 4)],
        parts=np.r_[model.parts, np.full(len(piece.quads), PARTS.index(piece.part))],
        uvs=np.vstack([model.uvs, piece.uvs.reshape(-1, 2)]).astype(np.float32),
        mirror=np.r_[model.mirror, mirror_table(piece.vertices) + start].astype(np.int32),
        colours=np.vstack([model.colours, piece.colours]).astype(np.float32),
    )


def with_pair(
    model: MorphableModel,
    piece: Piece,
    identity: np.ndarray,
    expressions: np.ndarray | None = None,
    twin: Piece | None = None,
) -> MorphableModel:
    """Append a piece of the left side and its mirror image, which moves as the right side does."""
    if expressions is None:
        expressions = np.zeros((len(model.expressions), *piece.vertices.shape))
    others = [model.expression_names.index(other_side(name)) for name in model.expression_names]
    return with_piece(
        model,
        joined(piece, twin or piece.mirrored()),
        np.concatenate([identity, mirrored_components(model, identity)], 1),
        np.concatenate([expressions, expressions[others] * _FLIP], 1),
    )


def mirrored_components(model: MorphableModel, offsets: np.ndarray) -> np.ndarray:
    """The right side's offsets (components, n, 3) from the left's. Each component is even or odd in x."""
    parity = np.sign((model.identity * model.identity[:, model.twins] * _FLIP).sum((1, 2)))
    return offsets * _FLIP * parity[:, None, None]


def joined(*pieces: Piece) -> Piece:
    """Pieces of one part as one piece."""
    starts = np.cumsum([0, *(len(piece.vertices) for piece in pieces[:-1])])
    return Piece(
        np.vstack([piece.vertices for piece in pieces]),
        np.vstack([piece.quads + start for piece, start in zip(pieces, starts, strict=True)]),
        np.vstack([piece.uvs for piece in pieces]),
        np.vstack([piece.colours for piece in pieces]),
        pieces[0].part,
    )


def mirrored_left(model: MorphableModel, vertices: np.ndarray) -> np.ndarray:
    """`vertices` with the right half made the left's mirror image."""
    share = (np.sign(model.mean[:, :1].round(2)) + 1) / 2
    return share * vertices + (1 - share) * vertices[model.twins] * (-1, 1, 1)


def mirror_table(vertices: np.ndarray) -> np.ndarray:
    """Each vertex's twin across x = 0."""
    distances, twins = cKDTree(vertices).query(vertices * (-1, 1, 1))
    if distances.max() > _SAME_MM or (twins[twins] != np.arange(len(twins))).any():
        raise ValueError("The mesh is not symmetric")
    return twins

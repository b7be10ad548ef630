"""Builds built-in-2 from built-in-1: the same skin with finer forms, and new eyes, mouth and keys."""

import argparse
from pathlib import Path

import numpy as np

from ...engine.models.files import built_in_model, save_model
from ...engine.models.morphable import PARTS, MorphableModel
from .assembly import first_vertices, with_piece
from .flesh import with_reworked_keys
from .mouth import with_mouth
from .pieces import Piece

SHARED_VERTICES = 4510  # skin, sockets, the mouth's lining and the tongue


def build() -> MorphableModel:
    first = built_in_model()
    model = first_vertices(first, SHARED_VERTICES)
    model = _with_old(model, first, "eyes", SHARED_VERTICES)
    return with_reworked_keys(with_mouth(model, first))


def _with_old(model: MorphableModel, first: MorphableModel, part: str, start: int) -> MorphableModel:
    """Append built-in-1's quads of this part, from the vertex `start` on."""
    assert first.uvs is not None and first.colours is not None
    quads = first.corners.reshape(-1, 4)
    chosen = (first.parts == PARTS.index(part)) & (quads.min(1) >= start)
    own, quads = np.unique(quads[chosen], return_inverse=True)
    uvs = first.uvs.reshape(-1, 4, 2)[chosen]
    piece = Piece(first.mean[own], quads.reshape(-1, 4), uvs, first.colours[own], part)
    return with_piece(model, piece, first.identity[:, own], first.expressions[:, own])


def main() -> None:
    parser = argparse.ArgumentParser(description="Build the model built-in-2")
    parser.add_argument("-o", "--output", type=Path, required=True)
    save_model(build(), parser.parse_args().output)


if __name__ == "__main__":
    main()

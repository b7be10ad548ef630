"""A built-in model of some later release, made for tests: the same skin, and other vertices after it."""

from dataclasses import replace

import numpy as np

from likeness.engine.models import bundles
from likeness.engine.models.files import built_in_model, save_model
from likeness.engine.models.morphable import PARTS, Control
from likeness.tools.response_builder.inherit import inherit_response

NAME = "built-in-99"


def later_model():
    """Eyes and teeth are numbered backwards, lashes are added, the smile is wider, and it is subdivided."""
    first = built_in_model(bundles.FIRST)
    kept = np.flatnonzero(first.part_mask("eyes", "teeth"))[0]
    order = np.r_[:kept, len(first.mean) - 1 : kept - 1 : -1]  # its own inverse
    roots = first.corners[:4]
    source = np.r_[order, roots]
    mean = first.mean[source]
    mean[-4:, 2] += 0.5
    expressions = first.expressions[:, source]
    expressions[first.expression_names.index("mouthSmileLeft")] *= 1.25
    lashes = np.arange(len(order), len(source))
    longer = np.zeros_like(mean)
    longer[lashes, 2] = 2
    return replace(
        first,
        mean=mean,
        identity=first.identity[:, source],
        expressions=expressions,
        corners=np.r_[order[first.corners], lashes],
        sizes=np.r_[first.sizes, 4],
        parts=np.r_[first.parts, PARTS.index("lashes")],
        landmarks=replace(first.landmarks, corners=order[first.landmarks.corners]),
        uvs=np.vstack([first.uvs, np.zeros((4, 2), np.float32)]),
        mirror=np.r_[order[first.mirror[order]], lashes],
        colours=first.colours[source],
        controls={"lashLength": Control(longer, -1, 1)},
        smooth_parts=("skin", "sockets", "mouth", "eyes"),
    )


def register(folder, patch):
    """As the newest built-in model, for as long as the monkeypatch lasts."""
    files = bundles.bundle(bundles.FIRST)._replace(shapes=folder / "later.npz", response=folder / "seen.npz")
    patch.setitem(bundles.BUNDLES, NAME, files)
    patch.setattr(bundles, "NEWEST", NAME)
    if not files.shapes.exists():
        save_model(later_model(), files.shapes)
        inherit_response(NAME)
    return built_in_model(NAME)

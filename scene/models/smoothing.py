"""The Subdivision modifier of a head whose model is meant to be drawn smooth."""

import numpy as np
from bpy.types import Object

from ...engine.models.morphable import PARTS, MorphableModel
from ..base.arrays import read_attribute
from ..base.cage import has_cage, mark_cage

_CREASES = "crease_edge"
_VIEWPORT_LEVELS, _RENDER_LEVELS = 1, 2


def make_smooth(head: Object, model: MorphableModel) -> None:
    """Set the head up for the model's smooth parts, if it has any. Write its vertices and keys afterwards.

    A Subdivision modifier that the head has already keeps its levels.
    """
    modifier = next((one for one in head.modifiers if one.type == "SUBSURF"), None)
    if not model.smooth_parts:
        if has_cage(head) and modifier:  # without the cage it would shrink the head
            head.modifiers.remove(modifier)
        mark_cage(head, None)
        return
    flat = ~np.isin(model.parts, [PARTS.index(part) for part in model.smooth_parts])
    mark_cage(head, flat)
    mesh = head.data
    if flat.any():
        edges = read_attribute(mesh, ".corner_edge", "value", 1, np.int32)[np.repeat(flat, model.sizes)]
        creases = np.zeros(len(mesh.edges), np.float32)
        creases[edges] = 1
        layer = mesh.attributes.get(_CREASES) or mesh.attributes.new(_CREASES, "FLOAT", "EDGE")
        layer.data.foreach_set("value", creases)
    if modifier is None:
        modifier = head.modifiers.new("Subdivision", "SUBSURF")
        modifier.levels, modifier.render_levels = _VIEWPORT_LEVELS, _RENDER_LEVELS
    modifier.boundary_smooth = "PRESERVE_CORNERS"
    # The surface passes through the fitted vertices, so their UVs must stay too, or the texture would slide.
    modifier.uv_smooth = "NONE"

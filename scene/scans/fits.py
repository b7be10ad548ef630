"""A head's place on its scan, and its distance to it."""

import numpy as np
from bpy.types import Object
from mathutils import Matrix

from ...engine.geometry.transforms import Similarity
from ..base.frame import head_frame
from ..base.keys import head_unit
from ..base.units import AXES
from .captures import DISTANCE_MAP

# Blue on the scan, green at 0.5 mm, yellow at 1 and red from 2; linear RGB.
_RAMP_MM = (0.0, 0.5, 1.0, 2.0)
_RAMP = np.array([(0.02, 0.1, 0.6), (0.02, 0.55, 0.2), (0.9, 0.75, 0.02), (0.8, 0.02, 0.02)])
_FILLED_IN = (0.35, 0.35, 0.35)


def placement_matrix(head: Object, placement: Similarity) -> Matrix:
    """The object matrix of a head that `placement` takes from the engine's head space to the world."""
    matrix = np.eye(4)
    matrix[:3, :3] = placement.scale / head_unit(head) * placement.rotation @ AXES.T
    matrix[:3, 3] = placement.translation
    return Matrix((matrix @ np.linalg.inv(head_frame(head))).tolist())


def write_distances(head: Object, distances: np.ndarray) -> None:
    """Store the mm to the scan as a colour attribute, beside the one that shows the skin."""
    colours = np.column_stack(
        [*(np.interp(distances, _RAMP_MM, channel) for channel in _RAMP.T), np.ones(len(distances))]
    )
    colours[np.isnan(distances), :3] = _FILLED_IN
    layers = head.data.color_attributes
    layer = layers.get(DISTANCE_MAP) or layers.new(DISTANCE_MAP, "BYTE_COLOR", "POINT")
    layer.data.foreach_set("color", colours.astype(np.float32).ravel())

"""A fit's uncertainty as colours on its head, and as a record for the panel."""

import numpy as np
from bpy.types import Object

from ...engine.fitting.uncertainty import Uncertainty
from ..base.records import record
from ..photos.viewport import viewports

UNCERTAINTY_MAP = "Uncertainty"
VERSION = 1
# Blue is known and orange is guessed, which the colour-blind can tell apart too; linear RGB.
_RAMP_MM = (1.0, 1.8, 3.0, 5.0)
_RAMP = np.array([(0.02, 0.12, 0.6), (0.3, 0.55, 0.8), (0.9, 0.7, 0.3), (0.85, 0.18, 0.01)])


def write_uncertainty(head: Object, uncertainty: Uncertainty) -> None:
    """Add a colour attribute beside the skin's, and make it the one that Solid mode shows."""
    shades = [np.interp(uncertainty.vertices, _RAMP_MM, channel) for channel in _RAMP.T]
    layers = head.data.color_attributes
    layer = layers.get(UNCERTAINTY_MAP) or layers.new(UNCERTAINTY_MAP, "BYTE_COLOR", "POINT")
    layer.data.foreach_set("color", np.column_stack([*shades, np.ones(len(layer.data))]).astype("f4").ravel())
    layers.active_color_name = UNCERTAINTY_MAP
    record(head, "head")["uncertainty"] = {"version": VERSION, **uncertainty.summary()}
    head.data.update()
    for area in viewports():
        area.spaces.active.shading.type, area.spaces.active.shading.color_type = "SOLID", "VERTEX"


def clear_uncertainty(head: Object) -> None:
    layers = head.data.color_attributes
    if layer := layers.get(UNCERTAINTY_MAP):
        layers.remove(layer)
        layers.active_color_name = layers.default_color_name
        head.data.update()
        for area in viewports() if record(head, "head").get("texture") else ():
            area.spaces.active.shading.color_type = "TEXTURE"
    record(head, "head").pop("uncertainty", None)

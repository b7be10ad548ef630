"""A hair object's settings, and which of them the artist has changed since it was grown."""

from typing import Any

import numpy as np
from bpy.types import Object

from ..base.records import KEY
from .graph import read_input, write_input
from .nodes import GROOM_INPUTS
from .records import GREYING, ROOT_COLOUR, TIP_COLOUR, modifier_of

DYE = (ROOT_COLOUR, TIP_COLOUR, GREYING)
_CUT = [name for name in GROOM_INPUTS if name not in ("Millimetre", "Material")]
_GROWN = "grown"  # in the record: the settings as they were made


def read_settings(hair: Object) -> dict[str, Any]:
    settings = {name: np.array(hair[name]).tolist() for name in DYE if name in hair}
    if groom := modifier_of(hair, "groom"):
        settings |= {name: read_input(groom, name) for name in _CUT}
    return settings


def write_settings(hair: Object, settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        if name in DYE:
            hair[name] = value
        else:
            write_input(modifier_of(hair, "groom"), name, value)
    show_colour(hair)


def show_colour(hair: Object) -> None:
    """Set what the Solid view shows: the material's colour, or beside vertex colours the object's."""
    hair.color = (*np.mean([hair[ROOT_COLOUR], hair[TIP_COLOUR]], 0), 1)
    for material in filter(None, hair.data.materials):
        material.diffuse_color = hair.color


def note_as_grown(hair: Object) -> None:
    hair[KEY][_GROWN] = read_settings(hair)


def artists_settings(hair: Object) -> dict[str, Any]:
    """Return the settings that differ from those that the hair was grown with."""
    settings = read_settings(hair)
    grown = hair[KEY][_GROWN].to_dict() if _GROWN in hair[KEY] else _guess_grown(hair, settings)
    return {
        name: value
        for name, value in settings.items()
        if name not in grown or not np.allclose(value, grown[name], 0, 1e-5)
    }


def _guess_grown(hair: Object, settings: dict[str, Any]) -> dict[str, Any]:
    """Return what is known of hair from before that was noted. The rest is the artist's."""
    grown = {name: GROOM_INPUTS[name].default for name in _CUT if name != "Curl"}
    grown |= {name: settings[name] for name in ("Density", "Thickness") if name in settings}
    material, colours = (
        next(filter(None, hair.data.materials), None),
        [settings.get(name, []) for name in DYE[:2]],
    )
    # The panel leaves the material's own colour as it was grown, and `set_hair` gives both ends one colour.
    if material and all(colours) and colours[0] != colours[1]:
        undyed = np.allclose(material.diffuse_color[:3], np.mean(colours, 0), 0, 1e-5)
        grown |= dict(zip(DYE, colours, strict=False)) if undyed else {}
    return grown

"""How the parts of a modelled mouth reflect light."""

from typing import NamedTuple

from bpy.types import Node

from ...engine.models.morphable import MorphableModel
from ...engine.models.mouth import has_detailed_mouth


class _Finish(NamedTuple):
    roughness: float
    specular: float  # Blender's Specular IOR Level, where 0.5 is the material's own


# Real-time renderers reflect the whole sky in a mouth, which turns its darkness grey. So the deeper a part
# lies, the less it reflects.
_FINISHES = {
    "teeth": _Finish(0.18, 0.9),
    "gums": _Finish(0.25, 0.3),
    "tongue": _Finish(0.38, 0.1),
    "mouth": _Finish(0.5, 0.0),
}


def finish_mouth(model: MorphableModel, part: str, shader: Node) -> None:
    """Set up the Principled shader of `part`, if it belongs to a mouth with gums and a tongue of its own."""
    if part in _FINISHES and has_detailed_mouth(model):
        shader.inputs["Roughness"].default_value = _FINISHES[part].roughness
        shader.inputs["Specular IOR Level"].default_value = _FINISHES[part].specular

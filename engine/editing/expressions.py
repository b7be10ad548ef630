"""Expression keys made to fit one face, and named mixes of them."""

from collections.abc import Mapping

import numpy as np

from ..errors import LikenessError
from ..models.morphable import MorphableModel
from ..models.mouth import has_detailed_mouth
from .eyelids import fit_eyelids, follow_lids
from .untangling import untangle

# A name without a side stands for both.
PRESETS: dict[str, dict[str, float]] = {
    "neutral": {},
    "smile": {"mouthSmile": 0.75, "cheekSquint": 0.35, "eyeSquint": 0.2, "mouthDimple": 0.1},
    "laugh": {
        "mouthSmile": 0.9,
        "jawOpen": 0.22,
        "mouthUpperUp": 0.55,
        "mouthLowerDown": 0.25,
        "cheekSquint": 0.55,
        "eyeSquint": 0.4,
        "browOuterUp": 0.1,
    },
    "frown": {"mouthFrown": 0.7, "browDown": 0.75, "mouthShrugLower": 0.3, "eyeSquint": 0.15},
    "sadness": {"browInnerUp": 0.7, "mouthFrown": 0.85, "mouthShrugLower": 0.5, "eyeLookDown": 0.25},
    "surprise": {"browInnerUp": 0.7, "browOuterUp": 0.7, "eyeWide": 0.7, "jawOpen": 0.4, "mouthFunnel": 0.15},
    "fear": {
        "browInnerUp": 0.7,
        "browDown": 0.25,
        "eyeWide": 0.9,
        "mouthStretch": 0.8,
        "mouthLowerDown": 0.4,
        "jawOpen": 0.18,
    },
    "anger": {
        "browDown": 1.0,
        "eyeSquint": 0.35,
        "eyeWide": 0.3,
        "noseSneer": 0.6,
        "mouthUpperUp": 0.4,
        "mouthLowerDown": 0.55,
        "mouthFrown": 0.35,
    },
    "disgust": {"noseSneer": 1.0, "mouthUpperUp": 0.6, "browDown": 0.6, "eyeSquint": 0.5, "mouthFrown": 0.6},
    "kiss": {"mouthPucker": 1.0, "eyeBlink": 0.25, "browInnerUp": 0.1},
    "wink": {"eyeBlinkLeft": 1.0, "cheekSquintLeft": 0.4, "mouthSmileLeft": 0.6, "mouthSmileRight": 0.25},
    "sleep": {"eyeBlink": 1.0},
}
# The keys of built-in-2, and of models learned on it, move the lips further and carry the cheeks along.
_FLESH_PRESETS = PRESETS | {
    # The average of the real smiles that show teeth, a little wider, as the detector finds too narrow a gap.
    # The average of all is this at about 0.5.
    "smile": {
        "mouthSmile": 0.72,
        "mouthUpperUp": 0.39,
        "mouthLowerDown": 0.3,
        "jawOpen": 0.07,
        "cheekSquint": 0.45,
    },
    "laugh": {
        "mouthSmile": 1.0,
        "jawOpen": 0.2,
        "mouthUpperUp": 0.35,
        "mouthLowerDown": 0.6,
        "cheekSquint": 0.8,
        "eyeSquint": 0.25,
        "eyeBlink": 0.1,
        "browOuterUp": 0.1,
    },
    "fear": PRESETS["fear"] | {"mouthStretch": 0.7, "mouthLowerDown": 0.35, "mouthUpperUp": 0.1},
    "anger": PRESETS["anger"] | {"noseSneer": 0.45, "mouthUpperUp": 0.25, "mouthLowerDown": 0.5},
    "disgust": PRESETS["disgust"] | {"noseSneer": 0.9, "mouthUpperUp": 0.45, "mouthFrown": 0.45},
}


def presets_of(model: MorphableModel) -> dict[str, dict[str, float]]:
    """The names of PRESETS, with the mixes that suit the model's keys."""
    return _FLESH_PRESETS if has_detailed_mouth(model) else PRESETS


def preset_values(model: MorphableModel, name: str, strength: float = 1.0) -> dict[str, float]:
    """A value for every expression key of the model."""
    if name not in PRESETS:
        raise LikenessError(f"There is no preset {name!r}; choose from {', '.join(PRESETS)}")
    return {key: strength * value for key, value in mix_values(model, presets_of(model)[name]).items()}


def mix_values(model: MorphableModel, mix: Mapping[str, float]) -> dict[str, float]:
    """A value for every expression key of the model. In `mix`, a name without a side stands for both."""
    return {
        key: mix.get(key, mix.get(key.removesuffix("Left").removesuffix("Right"), 0.0))
        for key in model.expression_names
    }


def fitted_expressions(model: MorphableModel, vertices: np.ndarray) -> np.ndarray:
    """(expressions, vertices, 3) mm: the model's keys, adapted to the resting face `vertices`."""
    vertices = vertices.astype(np.float32)
    keys = model.expressions.astype(np.float32)
    fit_eyelids(model, vertices, keys)
    untangle(model, vertices, keys)
    follow_lids(model, keys)
    if {"jawOpen", "mouthClose"} <= set(model.expression_names):
        jaw, close = map(model.expression_names.index, ("jawOpen", "mouthClose"))
        keys[close] -= keys[jaw] - model.expressions[jaw]  # the pair must still shut the lips
    return keys

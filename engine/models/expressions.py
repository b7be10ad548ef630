"""The 52 ARKit expressions, and how likely each is in a photo."""

from functools import cache

import numpy as np


def _names(text: str) -> tuple[str, ...]:
    """A trailing * stands for Left and Right."""
    return tuple(
        word.replace("*", side)
        for word in text.split()
        for side in (("Left", "Right") if "*" in word else ("",))
    )


GROUPS = {
    "Brows": _names("browInnerUp browOuterUp* browDown*"),
    "Eyes": _names("eyeBlink* eyeSquint* eyeWide*"),
    "Gaze": _names("eyeLookUp* eyeLookDown* eyeLookIn* eyeLookOut*"),
    "Cheeks and Nose": _names("cheekPuff cheekSquint* noseSneer*"),
    "Jaw": _names("jawOpen jawForward jaw* mouthClose tongueOut"),
    "Mouth": _names("mouthSmile* mouthFrown* mouthDimple* mouthStretch* mouth*"),
    "Lips": _names(
        "mouthFunnel mouthPucker mouthUpperUp* mouthLowerDown* mouthPress* "
        "mouthRollUpper mouthRollLower mouthShrugUpper mouthShrugLower"
    ),
}
ARKIT_NAMES = tuple(name for group in GROUPS.values() for name in group)

# Typical size in portraits. The rest are rare, and look much like identity, so they are held tightly.
_SPREADS = {
    "mouthSmile": 0.5,
    "jawOpen": 0.3,
    "eyeBlink": 0.35,
    "eyeLook": 0.4,
    "eyeSquint": 0.25,
    "eyeWide": 0.2,
    "mouthUpperUp": 0.3,
    "mouthLowerDown": 0.3,
    "browInnerUp": 0.5,
    "browOuterUp": 0.6,
    "browDown": 0.15,
    "cheekSquint": 0.12,
    "mouthStretch": 0.12,
    "mouthPucker": 0.12,
    "mouthClose": 0.01,
    "tongueOut": 0.01,
    "jawForward": 0.03,
    "cheekPuff": 0.03,
}
_RARE_SPREAD = 0.07
_SIDES_CORRELATION = 0.85


@cache
def expression_spreads(names: tuple[str, ...]) -> np.ndarray:
    return np.array(
        [next((s for stem, s in _SPREADS.items() if name.startswith(stem)), _RARE_SPREAD) for name in names]
    )


def other_side(name: str) -> str:
    """The key that is this one's mirror image."""
    return name.replace("Left", "Right") if name.endswith("Left") else name.replace("Right", "Left")


def partner(name: str) -> str:
    """The key that usually moves with this one: both eyes look the same way."""
    if name in ("jawLeft", "jawRight", "mouthLeft", "mouthRight"):
        return name
    twin = other_side(name)
    return twin.replace("LookIn", "LookOut") if "LookIn" in twin else twin.replace("LookOut", "LookIn")


@cache
def expression_precision(names: tuple[str, ...]) -> np.ndarray:
    """The inverse covariance of the Gaussian part of the prior."""
    partners = np.array([[partner(first) == second for second in names] for first in names]).reshape(
        len(names), len(names)
    )
    correlation = np.maximum(np.eye(len(names)), partners * _SIDES_CORRELATION)
    spreads = expression_spreads(names)
    return np.linalg.inv(correlation * np.outer(spreads, spreads))

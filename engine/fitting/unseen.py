"""What a fit may not conclude from the parts of a face that a photo does not show."""

from collections.abc import Collection, Sequence

import numpy as np

# The parts in which each family of keys shows, by how its name begins. `{side}` is the key's own, or both.
_SHOWN_IN = {
    "eye": ("{side} eye",),
    "brow": ("{side} brow", "{side} eye"),  # a brow's height is read against its eye
    "cheekSquint": ("{side} cheek", "{side} eye", "mouth"),
    "cheekPuff": ("{side} cheek", "mouth"),
    "nose": ("nose",),
    "mouth": ("mouth",),
    "tongue": ("mouth",),
    "jaw": ("mouth",),
    # Under shut lips these show in the chin alone.
    "jawForward": ("chin",),
    "jawLeft": ("chin",),
    "jawRight": ("chin",),
    "mouthClose": ("chin",),
    "mouthShrugLower": ("chin",),
    "mouthRollLower": ("chin",),
}


def unseen_keys(names: Sequence[str], unseen_parts: Collection[str]) -> np.ndarray:
    """(keys,) bool: the expression keys that cannot be read, given `Visibility.unseen_parts`."""
    return np.array(
        [bool(unseen_parts) and not _parts(name).isdisjoint(unseen_parts) for name in names], bool
    )


def _parts(key: str) -> set[str]:
    sides = [side for side in ("left", "right") if key.lower().endswith(side)] or ["left", "right"]
    families = (parts for start, parts in _SHOWN_IN.items() if key.startswith(start))
    return {part.format(side=side) for parts in families for part in parts for side in sides}

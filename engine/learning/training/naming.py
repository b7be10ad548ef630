"""Which keys and files are expressions."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ...models.expressions import ARKIT_NAMES

_ARKIT = {name.lower(): name for name in ARKIT_NAMES}


def expression_name(name: str, patterns: Sequence[str] = ()) -> str | None:
    """An ARKit name in any common spelling (`eyeBlink_L`, `Eye Blink Left`), or a pattern's match."""
    plain = re.sub(r"[._ -]([lr])$", lambda side: {"l": "left", "r": "right"}[side[1]], name.lower())
    for spelling in (plain, plain.rpartition(".")[2]):  # Maya puts the deformer's name first
        if known := _ARKIT.get(re.sub(r"[._ -]", "", spelling)):
            return known
    if re.sub(r"[._ -]", "", plain).removesuffix("left").removesuffix("right") in (
        "browinnerup",
        "cheekpuff",
    ):
        return name  # some rigs split these two by side
    matched = any(name == pattern or fnmatchcase(name.lower(), pattern.lower()) for pattern in patterns)
    return name if matched else None

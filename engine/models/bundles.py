"""The built-in models by name, oldest first, and the files of each. Panels use it, so it imports no numpy."""

from pathlib import Path
from typing import NamedTuple

from ..errors import LikenessError

ASSETS = Path(__file__).resolve().parents[2] / "assets"
BUILT_IN = "built-in"  # stands for NEWEST. It is never stored, since its meaning changes
FIRST = "built-in-1"
NEWEST = "built-in-2"


class Bundle(NamedTuple):
    """The files of one model. They never change once they are released."""

    shapes: Path  # mesh, components, expressions and landmarks
    response: Path  # of the detector; records the fingerprint of the shapes
    colour: Path  # statistics by region; records the regions


BUNDLES = {
    "built-in-1": Bundle(ASSETS / "head.npz", ASSETS / "head.response.npz", ASSETS / "colour.npz"),
    "built-in-2": Bundle(ASSETS / "head-2.npz", ASSETS / "head-2.response.npz", ASSETS / "colour.npz"),
}


def is_built_in(choice: object) -> bool:
    """Whether it has the form of a built-in model's name, be it one of a later release."""
    return isinstance(choice, str) and (
        choice == BUILT_IN or (choice.startswith(f"{BUILT_IN}-") and choice.rpartition("-")[2].isdecimal())
    )


def versioned(name: str) -> str:
    """The lasting name of the built-in model that `name` stands for."""
    name = NEWEST if name == BUILT_IN else name
    if name not in BUNDLES:
        raise LikenessError(f"This Likeness has no model {name}; update it, or use {' or '.join(BUNDLES)}")
    return name


def bundle(name: str = BUILT_IN) -> Bundle:
    return BUNDLES[versioned(name)]


def is_outdated(source: str) -> bool:
    """Whether a head that stores this model could be upgraded."""
    names = list(BUNDLES)
    return stored_source(source) in names[: names.index(NEWEST)]


def stored_source(source: str) -> str:
    """The model that a saved head means. Heads from before there were versions say `built-in`."""
    return FIRST if source == BUILT_IN else source

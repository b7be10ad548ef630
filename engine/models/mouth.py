"""Which kind of mouth a model has."""

from .morphable import MorphableModel


def has_detailed_mouth(model: MorphableModel) -> bool:
    """Whether it is built-in-2's: crowns on gums of their own, its colours, and the keys made for it."""
    return "gums" in model.part_names

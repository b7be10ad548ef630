"""A video, or a run of pictures, as the tracker reads it."""

from collections.abc import Callable
from dataclasses import dataclass

from ..photos import Photo


@dataclass(frozen=True)
class Clip:
    name: str
    count: int
    fps: float
    size: tuple[int, int]  # upright, in square pixels
    read: Callable[[int, int], Photo]  # a frame, counting from zero, with its sides divided by a whole number
    turns: int = 0  # the clockwise quarter turns that `read` gives a stored frame

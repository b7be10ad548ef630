"""A video, or a run of pictures, as the tracker reads it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..photos import Photo
from .display import Display


@dataclass(frozen=True)
class Clip:
    name: str
    count: int
    fps: float
    size: tuple[int, int]  # upright, in square pixels
    read: Callable[[int, int], Photo]  # a frame, counting from zero, with its sides divided by a whole number
    display: Display = field(default_factory=Display)  # what `read` does to Blender's frames

"""A video, or a run of pictures, as the tracker reads it."""

from collections.abc import Callable, Iterator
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
    stream: Callable[[int], Iterator[Photo]] | None = None  # a quicker way to `frames`

    def frames(self, shrink: int) -> Iterator[Photo]:
        """All of them in order, as `read` gives them."""
        return self.stream(shrink) if self.stream else (self.read(at, shrink) for at in range(self.count))

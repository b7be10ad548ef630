"""Going through a landmark set one point at a time."""

from bpy.types import Object

from ...engine.landmarks.names import SETS
from ...scene.landmarks import empty_pixel, is_detected, landmark_empties, place_landmarks, remove_landmarks
from ...scene.photos.stand import is_shown, photo_size


class Placing:
    """Starts at the set's first landmark that has no empty; at its first if all have one."""

    def __init__(self, photo: Object, landmark_set: str) -> None:
        self.photo, self.names = photo, SETS[landmark_set]
        size = photo_size(photo)
        self._before = {
            name: (empty_pixel(empty, size), is_detected(empty, size))
            for name, empty in landmark_empties(photo)
            if is_shown(empty)
        }
        self.placed = set(self._before)
        self.index = next((index for index, name in enumerate(self.names) if name not in self.placed), 0)

    @property
    def current(self) -> str | None:
        """None after the last."""
        return self.names[self.index] if self.index < len(self.names) else None

    def place(self, pixel: tuple[float, float]) -> None:
        place_landmarks(self.photo, {self.names[self.index]: pixel})
        self.placed.add(self.names[self.index])
        self.skip()

    def skip(self) -> None:
        self.index += 1

    def back(self) -> None:
        """Return to the landmark before, and take back what this run did to it."""
        self.index = max(self.index - 1, 0)
        name = self.names[self.index]
        if name in self._before:
            pixel, detected = self._before[name]
            place_landmarks(self.photo, {name: pixel}, detected)
        elif name in self.placed:
            remove_landmarks(self.photo, {name})
            self.placed.remove(name)

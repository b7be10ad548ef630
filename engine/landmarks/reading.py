"""All that the networks find in one photo. The fit, the texture and the hair take from the same reading."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
from PIL import Image

from ..errors import LikenessError
from ..geometry.camera import Camera
from ..photos import Photo
from .cues import condensed_cues, read_cues
from .detection import Detection
from .networks import BUNDLED, Detector, Window
from .outline import Outline, person_mask, trace_outline
from .parts import Parts, find_parts, serves_for, window_from_camera, window_from_detection
from .recognition import recognisable
from .visibility import Visibility, completed_visibility, face_visibility

T = TypeVar("T")
_MOST_KEPT = 24  # an artist who paints masks or drags a camera asks new questions without end


@dataclass(frozen=True, eq=False)
class Reading:
    """A photo and what it shows. Each answer is computed when first asked for, and then kept."""

    photo: Photo
    detector: Detector = BUNDLED
    face: Detection | None = None  # the one that is fitted
    _known: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def parts(self, camera: Camera | None = None) -> Parts:
        """Return what each pixel round the head is, and what the head is like.

        `camera` is the photo's fitted one. It is needed where no face was detected, and it gives a profile
        a better window.
        """
        wanted = camera and window_from_camera(camera)
        window = window_from_detection(self.face) if self.face else None
        if wanted and not (window and serves_for(window, wanted)):
            read = (key[1] for key in list(self._known) if isinstance(key, tuple) and key[0] == "parts")
            window = next((one for one in read if serves_for(one, wanted)), wanted)
        if window is None:
            raise ValueError("A photo without a detected face needs a camera")
        return self._parts_in(window)

    def person(self, window: Window) -> np.ndarray:
        """Return (256, 256): the probability that each pixel of the window shows a person."""
        return self._once(("person", window), lambda: person_mask(self.photo, window, self.detector))

    def outline(self, window: Window) -> Outline:
        """Return the head's outline, traced in an upright window of about twice the face's height."""
        return self._once(("outline", window), lambda: trace_outline(self.photo, window, self.person(window)))

    def visibility(self, face: Detection, mask: Image.Image | None) -> Visibility:
        """Return which of the face's points are in the picture, uncovered, and not black in `mask`."""
        key = "visibility", face.points.tobytes(), mask and (mask.size, mask.tobytes())

        def compute() -> Visibility:
            parts = self._parts_in(window_from_detection(face))
            try:
                return completed_visibility(self.photo, face, mask, parts, self.detector)
            except LikenessError:  # a stored detection still fits where the detector's weights are missing
                return face_visibility(self.photo, face, mask, parts)

        return self._once(key, compute)

    def cues(self, face: Detection) -> np.ndarray | None:
        """Return the face's condensed cues of depth, or None if the weights are missing."""
        try:
            return self._once(
                ("cues", face.points.tobytes()),
                lambda: condensed_cues(read_cues(self.photo.image, face, self.detector)),
            )
        except LikenessError:  # a stored detection still fits
            return None

    def recognisable(self, face: Detection) -> bool:
        """Return whether enough of the face shows to tell who it is."""
        key = "recognisable", face.points.tobytes()
        return self._once(key, lambda: recognisable(self.photo.image, face, self.detector))

    def _parts_in(self, window: Window) -> Parts:
        def compute() -> Parts:
            try:
                person = self.person(window)
            except LikenessError:  # the detector's weights are missing, and the reader does without
                person = None
            return find_parts(self.photo, window, person)

        return self._once(("parts", window), compute)

    def _once(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._known:
            if len(self._known) >= _MOST_KEPT:
                self._known.pop(next(iter(self._known)), None)
            self._known[key] = compute()
        return self._known[key]

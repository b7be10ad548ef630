"""What goes into a photo fit, and what comes out."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from PIL import Image

from ..choices import FIT_METHODS, SEXES
from ..errors import LikenessError
from ..geometry.camera import Camera
from ..landmarks.detection import Detection
from ..landmarks.files import Landmarks
from ..landmarks.names import SETS
from ..landmarks.naming import named_landmarks
from ..landmarks.networks import Detector
from ..landmarks.reading import Reading
from ..landmarks.visibility import Visibility
from ..models.morphable import Face
from ..photos import Photo
from .pins import Pin
from .response import bearing
from .solver import Prior

FULL_PROFILE_DEGREES = 68.0  # past this the detector's points are worse than none
ALL_SEEN = Visibility()
FOCAL_RANGE_MM = (8.0, 1200.0)
_FACE_MIDDLE = np.array([0.0, 17.0, 87.0])  # mm, in any model's head space to within a centimetre or two


@dataclass(frozen=True, eq=False)
class View:
    """One photo's evidence. With neither landmarks nor a detection it is taken for a profile."""

    name: str
    size: tuple[int, int]
    focal: float | None = None  # pixels
    landmarks: Landmarks = field(default_factory=dict)  # placed by a person; they outweigh the detection
    detection: Detection | None = None
    ignored: frozenset[str] = frozenset()  # detected landmarks around which the detection is not to be used
    photo: Photo | None = None  # the pixels, for the outline
    mask: Image.Image | None = None  # the artist's: mode L, any size, over the whole photo; black is left out
    visibility: Visibility | None = None  # of the detection; see `with_visibility`
    pins: tuple[Pin, ...] = ()
    is_profile: bool = False  # known from an earlier fit, so the detection is false
    reading: Reading | None = None  # of `photo`; by the bundled detector unless one is given

    def __post_init__(self) -> None:
        if self.photo is not (self.reading and self.reading.photo):
            object.__setattr__(self, "reading", self.photo and Reading(self.photo, face=self.detection))

    @property
    def all_landmarks(self) -> Landmarks:
        """The given ones, over those detected and not ignored."""
        detected = named_landmarks(self.detection) if self.detection and not self.is_profile else {}
        return {name: at for name, at in detected.items() if name not in self.ignored} | self.landmarks

    @property
    def best_detection(self) -> Detection | None:
        """Of a partly unseen face, the one measured again without the unseen pixels."""
        completion = self.detection and self.visibility and self.visibility.completion
        return completion.detection if completion else self.detection

    @property
    def seen_landmarks(self) -> Landmarks:
        """Like `all_landmarks`, from `best_detection` and without those that the detector only guessed."""
        unseen = self.visibility.unseen_landmarks if self.visibility else frozenset()
        return replace(self, detection=self.best_detection, ignored=self.ignored | unseen).all_landmarks

    @property
    def has_face(self) -> bool:
        return bool(self.landmarks or self.detection)

    def usable_pixels(self, camera: Camera | None = None) -> Image.Image | None:
        """A mask like `mask`, also black where something covers the face. None if every pixel may be used.

        Give the fitted `camera`: in a full profile the detection is false, and so is any cover found on it.
        """
        in_profile = camera is not None and abs(bearing(camera, _FACE_MIDDLE)) > FULL_PROFILE_DEGREES
        return self.visibility.usable_pixels(self.mask) if self.visibility and not in_profile else self.mask


def view_of(photo: Photo, detector: Detector, face: Detection | None = None) -> View:
    """Return the view of a photo and its detected face, read by `detector`."""
    reading = Reading(photo, detector, face)
    return View(photo.name, photo.size, photo.focal, detection=face, photo=photo, reading=reading)


def with_visibility(view: View) -> View:
    """The view with its `visibility` worked out from its pixels and mask, unless it has one."""
    if view.visibility or not (view.reading and view.detection):
        return view
    return replace(view, visibility=view.reading.visibility(view.detection, view.mask))


@dataclass(frozen=True, eq=False)
class FitOptions:
    method: str = "auto"
    eta: float | None = None  # the noise variance, where 1 is a careful click; None cross-validates
    age: float | None = None  # years
    sex: str | None = None  # "female" or "male"
    prior: Prior | None = None  # in place of the model's own
    focal: float | None = None  # mm on a 35 mm camera, for every photo and in place of EXIF

    def __post_init__(self) -> None:
        if self.method not in FIT_METHODS:
            raise LikenessError(f"Unknown method {self.method!r}; use one of {', '.join(FIT_METHODS)}")
        if self.eta is not None and not 0 <= self.eta < math.inf:
            raise LikenessError(
                f"eta cannot be {self.eta}; give a number from 0 up, where 1 suits careful clicks"
            )
        if self.age is not None and not 0 < self.age <= 120:
            raise LikenessError(f"The age cannot be {self.age}; give years, above 0 and up to 120")
        if self.focal is not None and not FOCAL_RANGE_MM[0] <= self.focal <= FOCAL_RANGE_MM[1]:
            raise LikenessError(
                f"The focal length cannot be {self.focal}; give its 35 mm equivalent, from "
                f"{FOCAL_RANGE_MM[0]:g} to {FOCAL_RANGE_MM[1]:g} mm (a phone's is about 26), or leave it out"
            )
        if self.sex not in (None, *SEXES):
            raise LikenessError(f"Unknown sex {self.sex!r}; use female or male, or leave it out")


@dataclass(frozen=True, eq=False)
class FittedView:
    name: str
    camera: Camera | None  # None if the view was left out
    expression: np.ndarray
    problem: str | None = None  # why it was left out, with the cure
    landmarks: Landmarks = field(default_factory=dict)  # where the fitted face's landmarks fall in the photo
    misses: dict[str, float] = field(default_factory=dict)  # pixels, for each landmark given or detected
    outliers: tuple[str, ...] = ()  # landmarks that disagree with the rest, worst first
    error: float | None = None  # the mean miss, as a share of the distance between the outer eye corners
    unseen: dict[str, str] = field(default_factory=dict)  # parts of the face, as `Visibility.unseen_parts`
    doubted_focal: bool = False  # whether the face overruled the focal length that the photo gave

    @property
    def profile_landmarks(self) -> Landmarks:
        """The fitted face's landmarks of the near side's profile set; none unless this is a full profile."""
        if self.camera is None or abs(turn := bearing(self.camera, _FACE_MIDDLE)) <= FULL_PROFILE_DEGREES:
            return {}
        names = SETS["profile_left" if turn > 0 else "profile_right"]
        return {name: self.landmarks[name] for name in names if name in self.landmarks}


@dataclass(frozen=True, eq=False)
class PhotoFit:
    face: Face  # with the expression of the first view that was fitted
    views: tuple[FittedView, ...]  # in the order given
    method: str
    eta: float
    focal: float | None = None  # as `FitOptions.focal`; updates of this fit keep to it
    warning: str | None = None  # if the faces contradict that focal length

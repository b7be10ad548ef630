"""What the steps of making a head are asked for, and what they pass on to each other."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..accessories.accessory import Accessory
from ..accessories.finding import NOTHING_WORN, Worn
from ..appearance.balance import NO_GRADE, Grade
from ..appearance.eyes.look import EyeLook
from ..appearance.light import Appearance
from ..appearance.shots import Shot
from ..appearance.texturing.baking import DELIGHT, Texture
from ..fitting.gathering import LandmarkSource
from ..fitting.views import FitOptions, PhotoFit, View
from ..hair.finding import FoundHair
from ..hair.groom import Hair
from ..landmarks.networks import BUNDLED, Detector
from ..models.morphable import Face

_NO_FIT = PhotoFit(Face(np.zeros(0), np.zeros(0)), (), "auto", 1.0)


@dataclass(frozen=True, eq=False)
class HeadOptions(FitOptions):
    """Which steps run, and their settings."""

    fit: bool = True
    refine: bool | None = None  # None refines detected faces where it can, unless a method or η is given
    colour: bool = True
    hair: bool = False
    accessories: bool = False  # make them even if they were taken off; otherwise they come with the hair
    texture: bool = False

    detector: Detector = BUNDLED
    face: int = 1  # which face to detect, counting from the largest
    neutral: bool = False  # drop the photos' expression from the head
    back: str = "auto"  # one of `choices.HAIR_BACKS`
    keep_combed: bool = False  # hair that the artist combed stays, and follows the new shape
    texture_size: int = 2048
    delight: float = DELIGHT  # the share of the photos' light to remove
    paint_hair: bool = True
    grade: Grade = NO_GRADE


class Source(NamedTuple):
    """A photo that is still to be read."""

    file: Path
    landmarks: LandmarkSource | None = None  # None detects them
    still: View | None = None  # if the file is a clip: the frame to use


@dataclass(frozen=True, eq=False)
class Solution:
    """A head as arrays. Each step reads some fields and fills in others."""

    options: HeadOptions
    sources: Sequence[Source] = ()
    views: Sequence[View] = ()  # given, or one for each source
    faces: Sequence[int] = ()  # how many each source shows

    # What an artist has done to a head in the scene.
    shape_only: Collection[int] = ()  # views that give their landmarks and outline, but no colour
    hair_masks: Sequence[Image.Image | None] = ()  # one for each view; see `find_hair`
    sculpt: np.ndarray | None = None  # (vertices, 3) mm on top of the fitted face
    uvs: np.ndarray | None = None  # (corners, 2), in place of the model's
    present_colour: np.ndarray | None = None  # painted if there is no photo
    taken_off: Collection[str] = ()  # kinds of accessory
    under_strands: bool = False  # whether the head has hair from its photos already

    fit: PhotoFit = _NO_FIT
    wears: Sequence[Sequence[str]] = ()  # the kinds of accessory that each view shows
    refinement: np.ndarray | None = None  # (components,): what Refine added to the landmarks' identity
    warnings: tuple[str, ...] = ()  # about the fit as a whole
    appearance: Appearance | None = None  # as Refine found it, with a light for each of `pictured`
    shots: Sequence[Shot] = ()  # one for each of `pictured`
    colour: np.ndarray | None = None  # the colour model's coefficients, if measured
    eyes: EyeLook | None = None
    found_hair: FoundHair | None = None
    worn: Worn = NOTHING_WORN
    accessories: dict[str, Accessory] | None = None  # by kind
    hair: Hair | None = None
    texture: Texture | None = None

    @property
    def pictured(self) -> list[int]:
        """The numbers of the views that are fitted and give colour."""
        return [n for n, view in enumerate(self.fit.views) if view.camera and n not in self.shape_only]

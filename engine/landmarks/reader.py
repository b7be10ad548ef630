"""The network that reads a photo of a head. `tools/reader_builder` trains it.

Its trunk is the first blocks of DINOv2-small (Oquab et al. 2023), unchanged. A small decoder joins their
tokens with the picture's own edges. It sees the window through `fovea`.
"""

import threading
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from ..errors import LikenessError
from ..models.files import ASSETS
from ..opencv import cv2

PATH, VERSION = ASSETS / "reader.onnx", 1
VIEW_PIXELS, TRUNK_PIXELS = 320, 224
OUTPUTS = ("chances", "frame", "strands", "facts")
HAIR_KINDS = ("bald", "straight", "wavy", "curly", "coiled", "plaits")


class Part(IntEnum):
    BACKGROUND = 0
    SKIN = 1  # of the face and of a bare scalp; stubble is skin
    LIPS = 2
    TEETH = 3  # and all else between the lips
    EYES = 4
    BROWS = 5
    BEARD = 6
    HAIR = 7
    EAR = 8
    NECK = 9  # and all bare skin below it
    CLOTHES = 10
    HEADWEAR = 11
    GLASSES = 12  # the frame; a clear lens reads as what is behind it
    JEWELLERY = 13
    COVER = 14  # a hand, a mask, a dark lens, or anything else before the face


class Outputs(NamedTuple):
    """Maps over the view, each with its own number of cells."""

    chances: np.ndarray  # (n, n, parts): the probability of each `Part`, as if no glasses were worn
    frame: np.ndarray  # (n, n): the share that a spectacle frame covers
    strands: np.ndarray  # (n, n, 2): the cosine and sine of twice their angle, times their coherence
    facts: np.ndarray  # years; the log odds of female, glasses, headwear and tied; the logits of HAIR_KINDS


_running = threading.Lock()


def read_view(view: np.ndarray) -> Outputs:
    """Run the network on a picture (VIEW_PIXELS, VIEW_PIXELS, 3) of bytes."""
    small = cv2.resize(view, (TRUNK_PIXELS, TRUNK_PIXELS), interpolation=cv2.INTER_AREA)
    with _running:
        network = load_reader()
        for name, picture in (("view", view), ("small", small)):
            network.setInput(cv2.dnn.blobFromImage(picture), name)
        *maps, facts = network.forward(OUTPUTS)
        chances, frame, strands = (one[0].transpose(1, 2, 0).copy() for one in maps)
        return Outputs(chances, frame[..., 0], strands, facts.flatten())


@cache
def load_reader() -> cv2.dnn.Net:
    try:
        # From memory, since OpenCV cannot open every path on Windows.
        return cv2.dnn.readNetFromONNX(np.fromfile(PATH, np.uint8))
    except (OSError, cv2.error) as error:
        raise LikenessError(
            f"{PATH.name} is missing from {PATH.parent} or damaged; install Likeness again"
        ) from error

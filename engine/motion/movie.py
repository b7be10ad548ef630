"""The frames of a video file through OpenCV: evenly spaced in time, upright, in square pixels and in sRGB."""

import ctypes
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

from ..errors import LikenessError
from ..opencv import cv2
from ..photos import Photo
from ..photos.hdr import ColourSpace, tone_mapped
from .clip import Clip
from .headers import BT601, Header, read_header

_MOST_PIXELS = 100_000_000
_MOST_SQUEEZE = 4.0  # anamorphic lenses go to 2; a value beyond this is damage
_SEEK_FRAMES = 60  # nearer frames are reached sooner by decoding on
_TABLE_SIDE = 33
_ROTATIONS = {1: cv2.ROTATE_90_CLOCKWISE, 2: cv2.ROTATE_180, 3: cv2.ROTATE_90_COUNTERCLOCKWISE}


class Undecodable(LikenessError):
    """The file is a video, but this platform's OpenCV lacks its codec."""

    def __init__(self, path: Path, turns: int = 0, aspect: float = 1.0) -> None:
        super().__init__(unreadable(path).args[0])
        self.turns, self.aspect = turns, aspect


def unreadable(path: Path) -> LikenessError:
    return LikenessError(f"{path.name} is no video that Blender plays, or is damaged; convert it to MP4")


def cut_short(path: Path, index: int) -> LikenessError:
    return LikenessError(f"{path.name} is damaged or cut short at frame {index + 1}; copy or export it again")


@contextmanager
def open_movie(path: Path, fps: float) -> Iterator[Clip]:
    """Open a video as a clip of `fps` frames a second. If its own rate varies, frames are held or skipped."""
    _silence_decoder()
    with ExitStack() as cleanup:
        # FFmpeg takes UTF-8 on every platform, and would take a colon in a relative name for a protocol's.
        source = str(path.absolute())
        if source != source.encode(errors="replace").decode():  # a name in another encoding crashes OpenCV
            source = f"/dev/fd/{cleanup.enter_context(path.open('rb')).fileno()}"
        capture = cv2.VideoCapture(source, cv2.CAP_FFMPEG)
        cleanup.callback(capture.release)
        stored = int(capture.get(cv2.CAP_PROP_FRAME_WIDTH)), int(capture.get(cv2.CAP_PROP_FRAME_HEIGHT))
        if stored[0] * stored[1] > _MOST_PIXELS:
            raise LikenessError(
                f"{path.name} has frames of over {_MOST_PIXELS // 10**6} megapixels; scale it down"
            )
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)  # it is quicker to turn a frame once it is shrunk
        header = read_header(path)
        turns = round(capture.get(cv2.CAP_PROP_ORIENTATION_META) / 90) % 4 or header.turns
        aspect = capture.get(cv2.CAP_PROP_SAR_NUM) / max(capture.get(cv2.CAP_PROP_SAR_DEN), 1)
        aspect = aspect if 1 / _MOST_SQUEEZE <= aspect <= _MOST_SQUEEZE else 1.0
        if not capture.grab() or (first := capture.retrieve()[1]) is None:
            raise Undecodable(path, turns, aspect)
        decoder = _Decoder(capture, source, path, fps)
        count, missing = decoder.length()
        if missing > 0 and header.cut_short:
            raise cut_short(path, count)
        size = first.shape[1], first.shape[0]
        yield shown_clip(path.name, count, fps, size, turns, aspect, decoder.frame, _to_srgb(header))


def shown_clip(
    name: str,
    count: int,
    fps: float,
    stored_size: tuple[int, int],
    turns: int,
    aspect: float,
    frame: Callable[[int], np.ndarray],
    to_srgb: Callable[[np.ndarray], Image.Image] = Image.fromarray,
) -> Clip:
    """Make a clip of stored frames (rows, columns, 3) whose pixels are `aspect` times as wide as high."""
    width, height = stored_size
    width = width if aspect == 1 else 2 * max(round(width * aspect / 2), 1)  # even, as in any video

    def read(index: int, shrink: int) -> Photo:
        pixels, size = frame(index), (math.ceil(width / shrink), math.ceil(height / shrink))
        if pixels.shape[1::-1] != size:
            pixels = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA if shrink > 1 else cv2.INTER_CUBIC)
        return Photo(name, to_srgb(cv2.rotate(pixels, _ROTATIONS[turns]) if turns else pixels))

    return Clip(name, count, fps, (height, width) if turns % 2 else (width, height), read, turns)


class _Decoder:
    """Finds frames by their time stamps, as Blender does when it plays the clip and its sound."""

    def __init__(self, capture: cv2.VideoCapture, source: str, path: Path, fps: float) -> None:
        """`capture` has opened `source`, and grabbed its first frame."""
        self._capture, self._source, self._path, self._fps = capture, source, path, fps
        self._start = capture.get(cv2.CAP_PROP_POS_MSEC)
        self._stored_per_frame = (capture.get(cv2.CAP_PROP_FPS) or fps) / fps
        self._grabbed = 0.0  # the time of the frame that the capture holds, in frames of the clip
        self._shown: tuple[float, np.ndarray] | None = None  # the newest converted frame, with its time

    def length(self) -> tuple[int, int]:
        """Return the number of frames that can be decoded, and how many more the file claims."""
        claimed = round(max(self._capture.get(cv2.CAP_PROP_FRAME_COUNT), 0) / self._stored_per_frame)
        if claimed > _SEEK_FRAMES:
            self._seek(claimed - 2)
        while self._grab():
            pass
        count, self._grabbed = round(self._grabbed) + 1, math.inf
        return count, claimed - count

    def frame(self, index: int) -> np.ndarray:
        """Return the frame that shows at `index`, as (rows, columns, 3) BGR bytes."""
        earliest = self._shown[0] if self._shown else self._grabbed
        if not earliest - 0.5 <= index <= self._grabbed + _SEEK_FRAMES:
            self._seek(index)
        while self._grabbed < index - 0.5:
            if not self._grab():
                raise cut_short(self._path, index)
        if not (self._shown and (self._shown[0] == self._grabbed or self._grabbed > index + 0.5)):
            if (pixels := self._capture.retrieve()[1]) is None:
                raise cut_short(self._path, index)
            self._shown = self._grabbed, pixels
        return self._shown[1]

    def _seek(self, index: int) -> None:
        """Grab a frame at or before `index`. OpenCV counts frames, so dropped ones make it overshoot."""
        self._shown, margin = None, 0
        while (wanted := int((index - margin) * self._stored_per_frame)) > 0:
            self._capture.set(cv2.CAP_PROP_POS_FRAMES, wanted)
            self._grabbed = index - margin - 1
            if self._grab() and self._grabbed <= index + 0.5:
                return
            margin = 4 * margin + 4
        self._capture.open(self._source, cv2.CAP_FFMPEG)  # a transport stream cannot seek to its very start
        self._capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 0)
        self._capture.grab()
        self._grabbed = 0.0

    def _grab(self) -> bool:
        if not self._capture.grab():
            return False
        time = (self._capture.get(cv2.CAP_PROP_POS_MSEC) - self._start) / 1000 * self._fps
        self._grabbed = time if time > 0 else self._grabbed + 1  # AVI's last frames have none
        return True


def _to_srgb(header: Header) -> Callable[[np.ndarray], Image.Image]:
    """Return the conversion of OpenCV's BGR, which it makes by BT.601 whatever the clip's own matrix is.

    Fully saturated colours were clipped by then, and stay up to 20 levels off. Skin is not affected.
    """
    matrix = np.linalg.solve(_to_ycbcr(*header.luma_shares), _to_ycbcr(*BT601))[:, ::-1].astype(np.float32)
    table = _tone_table(header.space) if header.space.differs_from_srgb else None

    def convert(pixels: np.ndarray) -> Image.Image:
        image = Image.fromarray(cv2.transform(pixels, matrix))
        return image.filter(table) if table else image

    return convert


def _to_ycbcr(red: float, blue: float) -> np.ndarray:
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ((0, 0, 1) - luma) / (2 - 2 * blue), ((1, 0, 0) - luma) / (2 - 2 * red)])


def _tone_table(space: ColourSpace) -> ImageFilter.Color3DLUT:
    """Tabulate the photos' tone mapping. One table serves all frames, so they do not flicker."""
    levels = np.linspace(0, 65535, _TABLE_SIDE).astype(np.uint16)
    lattice = np.stack(np.meshgrid(levels, levels, levels, indexing="ij")[::-1], -1)
    return ImageFilter.Color3DLUT(_TABLE_SIDE, tone_mapped(lattice.reshape(-1, 1, 3), space).ravel() / 255)


def _silence_decoder() -> None:
    """FFmpeg and OpenCV print their complaints, which would bury our one clear line."""
    for name, value in (("OPENCV_FFMPEG_LOGLEVEL", "-8"), ("OPENCV_LOG_LEVEL", "SILENT")):
        value = os.environ.setdefault(name, value)
        if sys.platform == "win32":  # there the decoder is a plug-in that reads another C library's variables
            ctypes.cdll.msvcrt._putenv(f"{name}={value}".encode())

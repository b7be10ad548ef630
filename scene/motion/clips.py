"""Frames of a video, through Blender's own FFmpeg, or of a folder of pictures."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Image
from PIL import Image as Pillow

from ...engine.errors import LikenessError
from ...engine.motion.clip import Clip
from ...engine.motion.display import Display, read_display
from ...engine.photos import Photo, read_photo
from ..base.console import silence
from ..base.paths import natural_order

_KEPT_FRAMES = 2000  # shrunk frames that Blender may hold before they are freed and the file is reopened
_MAX_FRAME_PIXELS = 100_000_000


def numbered_files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    try:
        files = [path for path in folder.iterdir() if path.suffix.lower() in suffixes and path.name[0] != "."]
    except OSError as error:
        raise LikenessError(f"Cannot read {folder}: {error.strerror}; check the path") from error
    return sorted(files, key=lambda path: natural_order(path.name))


def sequence_of(path: Path) -> list[Path]:
    """The files beside this one whose names differ from its own only in their numbers."""
    pattern = re.sub(r"\d+", "#", path.name)
    return [
        one
        for one in numbered_files(path.parent, (path.suffix.lower(),))
        if re.sub(r"\d+", "#", one.name) == pattern
    ]


def picture_clip(name: str, files: list[Path], fps: float) -> Clip:
    size = read_photo(files[0]).size

    def read(index: int, shrink: int) -> Photo:
        photo = read_photo(files[index])
        if photo.size != size:
            raise LikenessError(f"{photo.name} is not the size of {files[0].name}; keep one clip in a folder")
        return Photo(photo.name, photo.image.reduce(shrink))

    return Clip(name, len(files), fps, size, read)


@contextmanager
def movie_clip(path: Path) -> Iterator[Clip]:
    """Leaves nothing in the open file."""
    unreadable = LikenessError(
        f"{path.name} is no video that Blender plays, or is damaged; convert it to MP4"
    )
    try:
        with silence():
            movie = bpy.data.movieclips.load(str(path))
            count, fps, (width, height), source = movie.frame_duration, movie.fps, movie.size, movie.source
    except RuntimeError as error:
        raise unreadable from error
    bpy.data.movieclips.remove(movie)
    if source != "MOVIE" or not (count > 0 and width and fps > 0):
        raise unreadable
    if width * height > _MAX_FRAME_PIXELS:
        raise LikenessError(
            f"{path.name} has frames of over {_MAX_FRAME_PIXELS // 10**6} megapixels; scale it down"
        )
    display = _left_undone(read_display(path), (width, height))
    image = bpy.data.images.load(str(path))
    try:
        image.source = "MOVIE"
        decoder = _Decoder(image, path.name, (width, height), display)
        yield Clip(path.name, count, fps, decoder.shown_size, decoder.read, display)
    finally:
        bpy.data.images.remove(image)


def _left_undone(display: Display, size: tuple[int, int]) -> Display:
    """What remains to be done to Blender's frames of this `size`. From 4.4 it turns them itself."""
    if bpy.app.version < (4, 4):
        return display
    # It also reads turns that MediaInfo does not, as in Matroska; the size gives those away.
    on_its_side = display.turns % 2 or (size != display.stored_size and size[::-1] == display.stored_size)
    return Display(0, display.stretch[::-1] if on_its_side else display.stretch)


class _Decoder:
    """`Image.scale` is the one call that takes a frame without a window; `pixels` then has that frame.

    It is called with the full size, which does nothing else: Blender's scaling is slower than the decoding.
    """

    def __init__(self, image: Image, name: str, size: tuple[int, int], display: Display) -> None:
        self._image, self._name, self._size, self._turns = image, name, size, display.turns
        # To even numbers, as video has them: the stretch is known to three decimals only.
        width, height = (
            side if stretch == 1 else 2 * max(round(side * stretch / 2), 1)
            for side, stretch in zip(size, display.stretch, strict=True)
        )
        self._unsqueezed = width, height
        self.shown_size = (height, width) if display.turns % 2 else (width, height)
        self._pixels = np.empty((size[1], size[0], 4), np.float32)
        self._shrunk: set[int] = set()

    def read(self, index: int, shrink: int) -> Photo:
        image = self._image
        if index in self._shrunk or len(self._shrunk) > _KEPT_FRAMES:
            image.buffers_free()
            self._shrunk.clear()
        self._shrunk.add(index)
        try:
            image.scale(*self._size, frame=index + 1)
            image.pixels.foreach_get(self._pixels.ravel())
            deep = image.is_float
            # Blender keeps every such frame; freeing them would close the file, so they are shrunk.
            image.scale(1, 1, frame=index + 1)
        except (RuntimeError, TypeError) as error:
            raise LikenessError(
                f"{self._name} is damaged or cut short at frame {index + 1}; copy or export it again"
            ) from error
        rows = self._pixels[::-1][shrink // 2 :: shrink]
        levels = np.empty(rows.shape, np.uint8)
        np.multiply(np.clip(rows, 0, 1) ** (1 / 2.2) if deep else rows, 255.4, levels, casting="unsafe")
        picture = Pillow.frombytes("RGB", (self._size[0], len(levels)), levels.data, "raw", "RGBX")
        if self._unsqueezed == self._size:
            picture = picture.reduce((shrink, 1))
        else:
            width, height = (math.ceil(side / shrink) for side in self._unsqueezed)
            picture = picture.resize((width, height), Pillow.Resampling.BICUBIC)
        return Photo(self._name, picture.rotate(-90 * self._turns, expand=True) if self._turns else picture)

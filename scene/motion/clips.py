"""Frames of a video, through Blender's own FFmpeg, or of a folder of pictures."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Image
from PIL import Image as Pillow

from ...engine.errors import LikenessError
from ...engine.motion.mp4 import clockwise_turns
from ...engine.motion.video import Clip
from ...engine.photos import Photo, read_photo
from ..base.console import silence
from ..base.paths import natural_order

_KEPT_FRAMES = 2000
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


def missing_turns(path: Path) -> int:
    """Clockwise quarter turns that Blender's frames need. From 4.4 it turns a phone's video itself."""
    return clockwise_turns(path) if bpy.app.version < (4, 4) else 0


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
    turns = missing_turns(path)
    upright = (height, width) if turns % 2 else (width, height)
    image = bpy.data.images.load(str(path))
    try:
        image.source = "MOVIE"
        yield Clip(path.name, count, fps, upright, _Decoder(image, path.name, (width, height), turns).read)
    finally:
        bpy.data.images.remove(image)


class _Decoder:
    """`Image.scale` is the one call that takes a frame without a window; `pixels` then has that frame.

    It is called with the full size, which does nothing else: Blender's scaling is slower than the decoding.
    """

    def __init__(self, image: Image, name: str, size: tuple[int, int], turns: int) -> None:
        self._image, self._name, self._size, self._turns = image, name, size, turns
        self._pixels = np.empty((size[1], size[0], 4), np.float32)
        self._spoiled: set[int] = set()

    def read(self, index: int, shrink: int) -> Photo:
        image = self._image
        if index in self._spoiled or len(self._spoiled) > _KEPT_FRAMES:
            image.buffers_free()
            self._spoiled.clear()
        self._spoiled.add(index)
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
        picture = picture.reduce((shrink, 1))
        return Photo(self._name, picture.rotate(-90 * self._turns, expand=True) if self._turns else picture)

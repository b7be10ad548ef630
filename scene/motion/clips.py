"""The frames of a video, or of a folder of pictures."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import bpy
import numpy as np
from bpy.types import Image

from ...engine.errors import LikenessError
from ...engine.motion.clip import Clip
from ...engine.motion.movie import Undecodable, cut_short, open_movie, shown_clip, unreadable
from ...engine.photos import Photo, read_photo
from ..base.console import silence
from ..base.paths import natural_order

BLENDER_TURNS_CLIPS = bpy.app.version >= (4, 4)  # whether it shows a phone's video upright by itself
_KEPT_FRAMES = 16  # Blender keeps each frame that it has decoded, and freeing them closes the file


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
    """Open a video at the frame rate at which Blender plays it. Leaves nothing in the open file."""
    try:
        with silence():
            movie = bpy.data.movieclips.load(str(path))
            count, fps, size, source = movie.frame_duration, movie.fps, tuple(movie.size), movie.source
    except RuntimeError as error:
        raise unreadable(path) from error
    bpy.data.movieclips.remove(movie)
    if source != "MOVIE" or not (size[0] and fps > 0):
        raise unreadable(path)
    with ExitStack() as cleanup:
        try:
            clip = cleanup.enter_context(open_movie(path, fps))
        except Undecodable as error:  # AV1 on Linux
            if count < 1:
                raise
            image = bpy.data.images.load(str(path))
            cleanup.callback(bpy.data.images.remove, image)
            image.source, turns, aspect = "MOVIE", error.turns, error.aspect
            if BLENDER_TURNS_CLIPS:
                turns, aspect = 0, 1 / aspect if turns % 2 else aspect
            frame = partial(_frame_from_blender, image, path, size)
            clip = replace(shown_clip(path.name, count, fps, size, turns, aspect, frame), turns=error.turns)
        yield clip


def _frame_from_blender(image: Image, path: Path, size: tuple[int, int], index: int) -> np.ndarray:
    """Return (rows, columns, 3) RGB bytes. `Image.scale` alone takes a frame without a window."""
    pixels = np.empty((size[1], size[0], 4), np.float32)
    if index % _KEPT_FRAMES == 0:
        image.buffers_free()
    try:
        image.scale(*size, frame=index + 1)
        image.pixels.foreach_get(pixels.ravel())
    except (RuntimeError, TypeError) as error:
        raise cut_short(path, index) from error
    colours = pixels[::-1, :, :3].clip(0, 1)
    return (255.4 * (colours ** (1 / 2.2) if image.is_float else colours)).astype(np.uint8)

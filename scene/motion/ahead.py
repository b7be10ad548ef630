"""Decoding a large video in a second process, one frame ahead of the tracker.

Blender takes longer to hand over a frame of 1080p than the tracker takes to measure it, and holds Python's
lock meanwhile, so a thread would gain nothing.
"""

import json
import os
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from PIL import Image

from ...engine.cores import usable_cores
from ...engine.memory import reuse_freed_memory
from ...engine.motion.clip import Clip
from ...engine.photos import Photo
from ..base.processes import serving_command, serving_environment
from .clips import movie_clip

_LEAST_PIXELS = 200_000_000  # of all frames; fewer are decoded before a second Blender has repaid its start
_START = b"Likeness frames\n"  # ends whatever Blender says as it starts
_SIZE = struct.Struct("<II")


@contextmanager
def movie_read_ahead(path: Path, least_pixels: int = _LEAST_PIXELS) -> Iterator[Clip]:
    """A `movie_clip` whose `frames` come from a second process, if it is large and there is a core for it."""
    with movie_clip(path) as clip, ExitStack() as cleanup:
        if usable_cores() > 1 and clip.count * clip.size[0] * clip.size[1] >= least_pixels:
            with suppress(OSError):  # it could not be started
                clip = replace(clip, stream=partial(_frames, clip, path.absolute(), _start(cleanup)))
        yield clip


def _start(cleanup: ExitStack) -> "subprocess.Popen[bytes]":
    scratch = cleanup.enter_context(
        tempfile.TemporaryDirectory(prefix="likeness-", ignore_cleanup_errors=True)
    )
    process = subprocess.Popen(
        serving_command(__name__),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=serving_environment(scratch),
    )
    cleanup.callback(process.communicate)
    cleanup.callback(process.kill)
    return process


def _frames(clip: Clip, path: Path, process: "subprocess.Popen[bytes]", shrink: int) -> Iterator[Photo]:
    """Wherever the other process stops, this one reads on, and so meets and explains any damage itself."""
    assert process.stdin and process.stdout
    done = 0
    with suppress(OSError, ValueError, struct.error):
        os.write(process.stdin.fileno(), json.dumps([str(path), shrink]).encode() + b"\n")
        any(line.endswith(_START) for line in process.stdout)
        while done < clip.count:
            width, height = _SIZE.unpack(process.stdout.read(_SIZE.size))
            yield Photo(
                clip.name, Image.frombytes("RGB", (width, height), process.stdout.read(3 * width * height))
            )
            done += 1
    process.kill()
    yield from (clip.read(index, shrink) for index in range(done, clip.count))


def serve() -> None:
    """What the second process does: a request from standard input, and its frames to standard output."""
    reuse_freed_memory()
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "wb") as output, Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)  # or FFmpeg's remarks would fall among the pixels
        path, shrink = json.loads(sys.stdin.readline())
        output.write(_START)
        with movie_clip(Path(path)) as clip:
            for photo in clip.frames(shrink):
                output.write(_SIZE.pack(*photo.size) + photo.image.tobytes())
                output.flush()

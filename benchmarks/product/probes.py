"""Measures inside a running Blender, of whichever release `likeness` is. A script, which prints JSON."""

import json
import statistics
import sys
import time
import timeit
from importlib import import_module
from pathlib import Path
from typing import Any

import bpy


def live(photo: str) -> list[float]:
    """Median seconds of a live refit step: ours, and then Blender's update of the mesh."""
    api = import_module("likeness.api")
    stand = api.add_photo(photo)
    head = api.reconstruct()
    step = import_module("likeness.tasks.fitting.live").LiveRefit().follow
    times = []
    for _ in range(40):
        x, y = api.get_landmarks(stand)["chin"]
        api.set_landmarks(stand, {"chin": (x, y + 0.1)})
        start = time.perf_counter()
        step(head)
        middle = time.perf_counter()
        bpy.context.view_layer.update()
        times.append((middle - start, time.perf_counter() - middle))
    return [statistics.median(column) for column in zip(*times, strict=True)]


def following(photo: str) -> float:
    """Median seconds to measure a face whose place is known."""
    detector = import_module("likeness.engine.landmarks.detector")
    picture = import_module("likeness.engine.photos").read_photo(Path(photo))
    face = detector.detect_faces(picture)[0]
    return statistics.median(timeit.repeat(lambda: detector.follow_face(picture, face), number=1, repeat=30))


def decoding(movie: str) -> float:
    """Seconds to decode a frame, at half its size."""
    with import_module("likeness.scene.motion.clips").movie_clip(Path(movie)) as clip:
        start = time.perf_counter()
        for index in range(clip.count):
            clip.read(index, 2)
        return (time.perf_counter() - start) / clip.count


def detection(*photos: str) -> float:
    """Seconds to find and measure the face in one photo, after the first."""
    detect = import_module("likeness.engine.landmarks.detector").detect_faces
    read = import_module("likeness.engine.photos").read_photo
    times = []
    for photo in photos:
        start = time.perf_counter()
        detect(read(Path(photo)))
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


if __name__ == "__main__":
    probes: dict[str, Any] = {
        "live": live,
        "following": following,
        "decoding": decoding,
        "detection": detection,
    }
    print(json.dumps(probes[sys.argv[1]](*sys.argv[2:])))

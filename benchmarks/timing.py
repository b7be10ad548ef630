"""Clocks and memory gauges."""

import resource
import statistics
import sys
import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], repeats: int, prepare: Callable[[], object] = tuple) -> float:
    """After one run to warm up. `prepare` runs before each, off the clock."""
    times = []
    for _ in range(repeats + 1):
        prepare()
        times.append(seconds(work))
    return statistics.median(times[1:])


def evaluated_seconds(
    work: Callable[[], object], repeats: int, prepare: Callable[[], object] = tuple
) -> float:
    """The same, with Blender's update of the scene."""
    import bpy

    return median_seconds(lambda: (work(), bpy.context.view_layer.update()), repeats, prepare)


def peak_megabytes(children: bool = False) -> float:
    """Of this process so far, or of the largest that it has waited for."""
    peak = resource.getrusage(resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF).ru_maxrss
    return peak / 1024 ** (2 if sys.platform == "darwin" else 1)

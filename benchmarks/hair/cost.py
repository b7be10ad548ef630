"""What hair adds to a fit, to an export and to a slider's move. Times are of the CPU, over all threads."""

import itertools
import statistics
import time
import timeit
from collections.abc import Callable

import numpy as np

from ..shared_data import DATA
from ..timing import peak_megabytes

_PERSON = "129"  # a bob: among the most points that a groom has


def _cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    import bpy

    from ... import api
    from ...scene.exporting.blend import clear_scene
    from ...scene.hair.game import game_meshes

    for views in (["front"], ["front", "left_3quarter", "right_profile"]):
        clear_scene()
        head = api.fit([DATA / "london" / _PERSON / f"{name}.jpg" for name in views])
        before = peak_megabytes()
        taken = _cpu_seconds(lambda: api.add_hair(head))  # noqa: B023
        print(f"Hair from {len(views)} photos: {taken:.2f} s, {peak_megabytes() - before:.0f} MB more")
    print(f"The mesh for an export: {_cpu_seconds(lambda: game_meshes(head)):.2f} s")
    count = itertools.count()

    def slide() -> None:
        head.data.shape_keys.key_blocks["nose_width"].value = np.sin(next(count))
        bpy.context.view_layer.update()

    def report(name: str) -> None:
        cpu = statistics.median(_cpu_seconds(slide) for _ in range(15))
        waited = min(timeit.repeat(slide, number=1, repeat=25))
        print(f"Slider, {name}: {1000 * cpu:.0f} ms, and {1000 * waited:.0f} ms on the clock at best")

    for curl in (0.0, 0.6):
        api.set_hair(head, curl=curl)
        report(f"curl {curl}")
    api.set_hair(head, curl=0.0)
    head.modifiers["Subdivision"].show_viewport = False
    report("curl 0, Subdivision off in the viewport")
    head.modifiers["Subdivision"].show_viewport = True
    api.remove_hair(head)
    report("bald")


if __name__ == "__main__":
    main()

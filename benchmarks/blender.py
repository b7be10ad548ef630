"""What the artist waits for: enabling, Reconstruct, a live step, and a cold start of the command."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from ..tools.downloads import sample_photo

_ENABLE = """
import time, bpy
start = time.perf_counter()
import likeness
likeness.register()
print(time.perf_counter() - start)
"""


def _median(work: Callable[[], object], repeats: int, prepare: Callable[[], object] = tuple) -> float:
    """Seconds, after one run to warm up."""
    times = []
    for _ in range(repeats + 1):
        prepare()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def _python(*arguments: str | Path) -> str:
    return subprocess.run(
        [sys.executable, "-P", *arguments], capture_output=True, text=True, check=True
    ).stdout


def _in_blender(photo: Path) -> dict[str, float]:
    import bpy

    from ..scene.files import clear_scene
    from ..tasks import fits, heads, photos

    def fresh_photo() -> None:
        clear_scene()
        photos.add_photo(photo)

    def evaluated(work: Callable[[], object]) -> Callable[[], object]:
        return lambda: (work(), bpy.context.view_layer.update())

    times = {"Add a photo, with detection": _median(fresh_photo, 5)}
    times["Reconstruct, building the head"] = _median(evaluated(fits.reconstruct), 5, fresh_photo)
    (head,) = heads.find_heads()
    times["Reconstruct again"] = _median(evaluated(lambda: fits.reconstruct(head)), 5)
    (rig,) = photos.find_photos(head)

    def drag() -> None:
        x, y = photos.get_landmarks(rig)["chin"]
        photos.set_landmarks(rig, {"chin": (x, y + 0.2)})

    times["Live refit step, mesh update included"] = _median(evaluated(lambda: fits.refit(head)), 20, drag)
    return times


def main() -> None:
    photo, command = sample_photo(), Path(sys.executable).with_name("likeness")
    start_up = _median(lambda: _python("-c", "import bpy"), 3)
    times = {
        "Enable the add-on": statistics.median(float(_python("-c", _ENABLE).split()[0]) for _ in range(3))
    }
    times |= _in_blender(photo)
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".glb", ".obj", ".blend"):
            fit = [command, "fit", photo, "--no-refine", "-o", Path(folder, f"head{suffix}")]
            times[f"`likeness fit` to {suffix}, cold"] = _median(lambda fit=fit: _python(*fit), 3)  # type: ignore[misc]
    print(f"| Step | ms | × starting bpy ({start_up * 1000:.0f} ms) |\n|---|---|---|")
    for name, seconds in times.items():
        print(f"| {name} | {seconds * 1000:.0f} | {seconds / start_up:.2f} |")


if __name__ == "__main__":
    main()

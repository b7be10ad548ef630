"""What the artist waits for: enabling, Reconstruct, a live step, and a cold start of the command."""

import statistics
import subprocess
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path

from PIL import Image

from ...tools.downloads import sample_photo
from ..timing import evaluated_seconds, median_seconds

_ENABLE = """
import time, bpy
start = time.perf_counter()
import likeness
likeness.register()
print(time.perf_counter() - start)
"""


def _python(*arguments: str | Path) -> str:
    return subprocess.run(
        [sys.executable, "-P", *arguments], capture_output=True, text=True, check=True
    ).stdout


def _in_blender(photo: Path) -> dict[str, float]:
    from ... import api
    from ...scene.exporting.blend import clear_scene
    from ...tasks.fitting.live import LiveRefit
    from ...tasks.models import heads

    def fresh_photo() -> None:
        clear_scene()
        api.add_photo(photo)

    times = {"Add a photo, with detection": median_seconds(fresh_photo, 5)}
    times["Reconstruct, building the head"] = evaluated_seconds(api.reconstruct, 5, fresh_photo)
    (head,) = heads.find_heads()
    times["Reconstruct again"] = evaluated_seconds(lambda: api.reconstruct(head), 5)
    (stand,) = api.find_photos(head)

    def drag() -> None:
        x, y = api.get_landmarks(stand)["chin"]
        api.set_landmarks(stand, {"chin": (x, y + 0.2)})

    live = LiveRefit()
    times["Live refit step, mesh update included"] = evaluated_seconds(lambda: live.follow(head), 20, drag)
    return times


def main() -> None:
    photo, command = sample_photo(), Path(sys.executable).with_name("likeness")
    start_up = median_seconds(lambda: _python("-c", "import bpy"), 3)
    times = {
        "Enable the add-on": statistics.median(float(_python("-c", _ENABLE).split()[0]) for _ in range(3))
    }
    times |= _in_blender(photo)
    with tempfile.TemporaryDirectory() as folder:
        for flags, suffix in product(((), ("--no-refine",)), (".glb", ".obj", ".blend")):
            fit = partial(_python, command, "fit", photo, *flags, "-o", Path(folder, f"head{suffix}"))
            times[f"`{' '.join(['likeness fit', *flags])}` to {suffix}, cold"] = median_seconds(fit, 5)
        Image.open(photo).convert("RGB").resize((3500, 3500)).save(large := Path(folder, "large.jpg"))
        fit = partial(_python, command, "fit", large, "-o", Path(folder, "head.glb"))
        times["`likeness fit` of 12 megapixels to .glb, cold"] = median_seconds(fit, 5)
    print(f"| Step | ms | × starting bpy ({start_up * 1000:.0f} ms) |\n|---|---|---|")
    for name, seconds in times.items():
        print(f"| {name} | {seconds * 1000:.0f} | {seconds / start_up:.2f} |")


if __name__ == "__main__":
    main()

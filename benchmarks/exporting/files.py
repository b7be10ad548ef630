"""The time and size of each export of a textured head with hair and an armature."""

import tempfile
import time
from pathlib import Path

from ...scene.exporting.blend import clear_scene
from ...tasks.exporting import save_head
from ...tasks.fitting.reconstruct import fit
from ...tasks.rigging import add_armature
from ..shared_data import DATA, london_ids


def main() -> None:
    clear_scene()
    head = fit(DATA / "london" / london_ids()[1] / "front.jpg", texture=True, hair=True)
    add_armature(head)
    with tempfile.TemporaryDirectory() as folder:
        for resolution in ("low", "medium", "high"):
            for suffix in ("glb", "fbx"):
                file, times = Path(folder, resolution + suffix, f"head.{suffix}"), []
                for _ in range(2):  # the first loads the exporter
                    start = time.process_time()
                    save_head(head, file, resolution=resolution)
                    times.append(time.process_time() - start)
                megabytes = sum(one.stat().st_size for one in file.parent.iterdir()) / 1e6
                print(f"{resolution} {suffix}: {times[-1]:.2f} CPU s, {megabytes:.1f} MB")

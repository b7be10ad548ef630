"""Heads a second, and the largest process's memory, for a small and a large batch to OBJ."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

from ..tools.downloads import sample_photo
from .timing import peak_megabytes

COUNTS = (100, 1000)


def main(counts: tuple[int, ...] = COUNTS) -> None:
    picture = Image.open(sample_photo()).convert("RGB").resize((1350, 1350), Image.Resampling.LANCZOS)
    print("| Photos | Seconds | Heads a second | Peak MB of a process |\n|---|---|---|---|")
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            (photos := Path(scratch, "photos")).mkdir()
            picture.save(photos / "0.jpg", quality=90)
            for number in range(1, count):
                (photos / f"{number}.jpg").hardlink_to(photos / "0.jpg")
            command = [
                str(Path(sys.executable).with_name("likeness")),
                "batch",
                str(photos),
                "-o",
                f"{scratch}/heads",
            ]
            start = time.perf_counter()
            subprocess.run([*command, "--format=obj", "--jobs=2"], check=True, stdout=subprocess.DEVNULL)
            seconds = time.perf_counter() - start
        peak = peak_megabytes(children=True)
        print(f"| {count} | {seconds:.1f} | {count / seconds:.1f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    main(tuple(map(int, sys.argv[1:])) or COUNTS)

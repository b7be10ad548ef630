"""Running this checkout and an earlier release alike, each in processes of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any, NamedTuple

from ...tools.downloads import CACHE, ROOT

_COMMAND = "from likeness.cli import run; run()"
# A process starts with its parent's peak of memory, so a small one in between takes the measure.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024 ** (2 if sys.platform == "darwin" else 1)
print(time.perf_counter() - start, peak)
"""
_UNUSUAL = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONDONTWRITEBYTECODE")


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak of the largest process


class Release:
    def __init__(self, root: Path, *packages: Path) -> None:
        self._environment = {name: value for name, value in os.environ.items() if name not in _UNUSUAL}
        self._environment["PYTHONPATH"] = os.pathsep.join(map(str, (root / "tools" / "editable", *packages)))
        self._python("-m", "compileall", "-q", *_sources(root))

    @classmethod
    def of_commit(cls, commit: str, folder: Path) -> "Release":
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        (folder / CACHE.name).symlink_to(CACHE)
        release = cls(folder, _old_packages(folder))
        release.code("from likeness.tools.downloads import fetch_networks; fetch_networks()")
        return release

    def command(self, *arguments: object) -> Cost:
        """Of `likeness` with these arguments, from a cold start."""
        return self.code(_COMMAND, *arguments)

    def code(self, code: str, *arguments: object) -> Cost:
        return Cost(
            *map(float, self._python("-c", _MEASURE, sys.executable, "-P", "-c", code, *arguments).split())
        )

    def probe(self, *arguments: object) -> Any:
        """What `probes.py` finds, which runs inside the release."""
        return json.loads(self._python(Path(__file__).with_name("probes.py"), *arguments).splitlines()[-1])

    def _python(self, *arguments: object) -> str:
        command = [sys.executable, "-P", *map(str, arguments)]
        done = subprocess.run(command, env=self._environment, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout


def _old_packages(root: Path) -> Path:
    """Return a folder with the release's pinned packages that today's environment no longer has."""
    then, now = (
        (folder / "tools" / "requirements.txt").read_text(encoding="utf-8") for folder in (root, ROOT)
    )
    dropped = [line for line in then.splitlines() if "==" in line and line.partition("==")[0] not in now]
    folder = CACHE / "old-packages"
    if dropped and not folder.is_dir():
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", str(folder)]
        subprocess.run([*pip, *dropped], check=True)
    return folder


def _sources(root: Path) -> list[Path]:
    """An installed package is compiled already, and a cold start should not pay for that."""
    return [*root.glob("*.py"), *(file.parent for file in root.glob("*/__init__.py"))]

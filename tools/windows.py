"""Runs the commands on Windows' Python under Wine, with the C++ runtime that Blender 4.2 to 5.0 load there.

It needs `wine` and `micromamba`, and keeps what it installs in `.cache/windows`.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .dev import BLENDERS, DEFAULT_BLENDER
from .downloads import CACHE, ROOT, fetch_networks, sample_clip, sample_photo
from .extension import bundled_pins, package_files

HOME = CACHE / "windows"
RUNTIME = "14.29.30139"
_RUNTIME_FILES = ("msvcp140", "msvcp140_1", "msvcp140_2", "vcruntime140", "vcruntime140_1")
_AWKWARD = "Мои 写真 & é"  # no Windows code page has all of these
_WINE_NOTES = re.compile(r'(?m)^wine: Read access denied.*\n|^it looks like wine32(?s:.*?)wine32:i386"\n')
_SECONDS_A_COMMAND = 300
_RUNTIME_IN_USE = """
import ctypes, bpy, cv2, os
name, kernel = ctypes.create_unicode_buffer(1024), ctypes.WinDLL("kernel32")
kernel.GetModuleHandleW.restype = ctypes.c_void_p
kernel.GetModuleFileNameW(ctypes.c_void_p(kernel.GetModuleHandleW("msvcp140.dll")), name, 1024)
print("found" if "{version}".encode("utf-16-le") in open(name.value, "rb").read() else name.value, flush=True)
os._exit(0)
"""


def set_up() -> None:
    """Install Python, the runtime, a Wine prefix and the Windows wheels, unless they are up to date."""
    bpy, python = BLENDERS[DEFAULT_BLENDER]
    wheels = [f"bpy=={bpy}", "numpy==1.26.4", *bundled_pins()]
    stamp, wanted = HOME / "installed.txt", "\n".join([str(HOME), python, RUNTIME, *wheels])
    if stamp.is_file() and stamp.read_text(encoding="utf-8") == wanted:
        return
    if missing := [program for program in ("wine", "micromamba") if not shutil.which(program)]:
        raise SystemExit(f"The check on Windows' Python needs {' and '.join(missing)} on the PATH")
    print(f"Setting up {HOME.relative_to(ROOT)}", flush=True)
    shutil.rmtree(HOME, ignore_errors=True)
    conda = ["micromamba", "create", "--quiet", "--yes", "--platform=win-64", "--channel=conda-forge", "-p"]
    _quietly(*conda, HOME / "python", f"python={python}")
    _quietly(*conda, HOME / "runtime", "--no-deps", f"vc14_runtime={RUNTIME}")
    for name in (f"{name}.dll" for name in _RUNTIME_FILES):
        (HOME / "runtime" / name).replace(HOME / "python" / name)
    target = ["--platform=win_amd64", f"--python-version={python}", "--only-binary=:all:", "--no-deps"]
    _quietly(sys.executable, "-m", "pip", "install", *target, "--target", HOME / "wheels", *wheels)
    _quietly("wine", "winecfg", "-v", "win10")
    stamp.write_text(wanted, encoding="utf-8")


def _wine_environment() -> dict[str, str]:
    """Wine must prefer Microsoft's runtime to its own, and open no dialog."""
    overrides = f"{','.join(_RUNTIME_FILES)}=n;ucrtbase=n,b;mscoree,mshtml,winedbg.exe="
    settings = {"WINEPREFIX": str(HOME / "prefix"), "WINEDEBUG": "-all", "WINEDLLOVERRIDES": overrides}
    return os.environ | settings | {"LC_ALL": "C.UTF-8"}


def _quietly(*command: str | Path) -> None:
    environment = _wine_environment() | {"WINEDLLOVERRIDES": "mscoree,mshtml="}
    with tempfile.TemporaryFile("w+") as log:  # Wine's server would hold a pipe open
        if subprocess.run(command, env=environment, stdout=log, stderr=log).returncode:
            log.seek(0)
            raise SystemExit(log.read())


def _on_windows(*paths: Path) -> str:
    return ";".join("Z:" + str(path).replace("/", "\\") for path in paths)


class Installation:
    """A copy of the package in a folder with an awkward name, which also holds the temporary files."""

    def __init__(self, parent: Path) -> None:
        self.folder = parent / _AWKWARD
        fetch_networks()
        for file in [*package_files(), ROOT / "blender_manifest.toml"]:
            (copy := self.folder / "likeness" / file.relative_to(ROOT)).parent.mkdir(
                parents=True, exist_ok=True
            )
            shutil.copy(file, copy)
        (self.folder / "temporary").mkdir()

    def python(self, code: str, *arguments: str) -> str:
        """Return what the code printed. It must succeed, with nothing on standard error."""
        environment = _wine_environment() | {
            "WINEPATH": _on_windows(HOME / "python", HOME / "python" / "Library" / "bin"),
            "PYTHONPATH": _on_windows(self.folder, HOME / "wheels"),
            **dict.fromkeys(("WINETEMP", "WINETMP"), _on_windows(self.folder / "temporary")),
            "LIKENESS_CACHE": _on_windows(self.folder / "cache"),
        }
        done = subprocess.run(
            ["wine", HOME / "python" / "python.exe", "-P", "-c", code, *arguments],
            env=environment,
            cwd=self.folder,
            input=b"",
            capture_output=True,
            timeout=_SECONDS_A_COMMAND,
        )
        printed, errors = (stream.decode(errors="replace") for stream in (done.stdout, done.stderr))
        errors = _WINE_NOTES.sub("", errors)
        _expect(not (done.returncode or errors), f"Status {done.returncode}\n{printed}{errors}")
        return printed

    def likeness(self, *arguments: str) -> str:
        print("likeness", *arguments, flush=True)
        printed = self.python("from likeness import cli; cli.run()", *arguments)
        _expect("memory" not in printed, printed)
        return printed

    def expect_file(self, name: str, *contents: bytes) -> None:
        found = (self.folder / name).read_bytes()
        _expect(
            len(found) > 1000 and all(one in found for one in contents), f"{name} lacks one of {contents}"
        )


def _expect(condition: object, problem: str) -> None:
    if not condition:
        raise SystemExit(f"On Windows' Python: {problem}")


def check(windows: Installation) -> None:
    loaded = windows.python(_RUNTIME_IN_USE.format(version=RUNTIME)).splitlines()[0]
    _expect(loaded == "found", f"{loaded} is not the runtime {RUNTIME}")
    _expect("finds the test face" in windows.likeness("doctor"), "The doctor found no face")

    (windows.folder / "фото 1").mkdir()
    for name in ("顔 one.png", "лицо two.png"):
        shutil.copy(sample_photo(), windows.folder / "фото 1" / name)
    photo, head = "фото 1\\顔 one.png", "頭 é"
    windows.likeness("fit", photo, "--full", "-o", f"{head}.glb", "--report", f"{head}.json")
    windows.expect_file(f"{head}.glb", b"jawOpen", b"Hair", b"normalTexture", b"joints")
    (view,) = json.loads((windows.folder / f"{head}.json").read_bytes())["views"]
    _expect(view["fitted"], "The photo was not fitted")

    windows.likeness("fit", photo, "--full", "-o", f"{head}.blend")
    for suffix, content in ((".fbx", b"jawOpen"), (".obj", b"usemtl"), (".gltf", b"jawOpen")):
        windows.likeness("edit", f"{head}.blend", "--set", "age=60y", "-o", head + suffix)
        windows.expect_file(head + suffix, content)

    windows.likeness("batch", "фото 1", "-o", "головы 2", "--texture", "--jobs", "2")
    for name in ("顔 one.glb", "лицо two.glb"):
        windows.expect_file(f"головы 2/{name}", b"normalTexture")

    shutil.copy(sample_clip(), windows.folder / "動画 é.mp4")
    windows.likeness("track", "動画 é.mp4", "-o", "動き é.glb")
    windows.expect_file("動き é.glb", b"animations")
    left = [path.name for path in (windows.folder / "temporary").iterdir()]
    _expect(not left, f"Temporary files were left: {left}")


def main() -> None:
    set_up()
    with tempfile.TemporaryDirectory() as scratch:
        check(Installation(Path(scratch)))
    print(f"All ran on Windows' Python with the C++ runtime {RUNTIME}")


if __name__ == "__main__":
    main()

"""Sets up the environment in `.venv` if need be, then runs one job. Standard library only.

setup       nothing more
demo        reconstruct the astronaut into out/
test        ruff, mypy and pytest; further arguments go to pytest
build       the extension zips and the Python wheel, into dist/; takes --platform and --python
windows     run the commands on Windows' Python under Wine
docs        the manual as a site, into out/site; a broken link fails it
pictures    draw the manual's pictures again; further arguments name the groups
model       rebuild the built-in models and the skin's maps; with further arguments, only built-in-1
benchmark   measure speed and accuracy; further arguments name the benchmarks
"""

import argparse
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DEFAULT_BLENDER = "4.5"
BLENDERS = {"4.2": ("4.2.23", "3.11"), "4.5": ("4.5.18", "3.11"), "5.3": ("5.3.1", "3.13")}  # bpy, Python
_PIP = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
# What benchmarks compare with. They are apart from the rest, as on some platforms they must be compiled.
_BASELINES = ("eos-py==1.5.0", "dlib-bin==20.0.1.post1", "face_recognition_models==0.3.0")
_SPREAD = ("-n", "auto", "--maxprocesses=4", "--dist=loadfile")  # each worker takes over a gigabyte
_NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "assets", "dist", "docs", "out", "tests")
downloads = runpy.run_path(str(ROOT / "tools" / "downloads.py"))


def run(*command: str | Path, cwd: Path = ROOT) -> None:
    if status := subprocess.run(command, cwd=cwd).returncode:
        raise SystemExit(status)


def find_python(version: str) -> str:
    hint = os.environ | {"PYENV_VERSION": version}  # pyenv's shims answer only for the chosen version
    ask = f"import sys; assert sys.version.startswith('{version}.'); print(sys.executable)"
    for launcher in ([sys.executable], [f"python{version}"], ["py", f"-{version}"]):
        if shutil.which(launcher[0]):
            answer = subprocess.run([*launcher, "-c", ask], env=hint, capture_output=True, text=True)
            if answer.returncode == 0:
                return answer.stdout.strip()
    raise SystemExit(f"This Blender needs Python {version}; install it as python{version}")


def set_up(blender: str) -> Path:
    """The environment's Python. Nothing is installed again while the pins stay the same."""
    bpy, version = BLENDERS[blender]
    folder = ROOT / ".venv" if blender == DEFAULT_BLENDER else ROOT / ".cache" / f"venv-{blender}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    requirements, stamp = ROOT / "tools" / "requirements.txt", folder / "installed.txt"
    wanted = f"{ROOT}\nbpy=={bpy}\n{requirements.read_text(encoding='utf-8')}"
    if not stamp.is_file() or stamp.read_text(encoding="utf-8") != wanted:
        print(f"Setting up {folder.relative_to(ROOT)}; the first time takes a few minutes", flush=True)
        if not python.exists():
            run(find_python(version), "-m", "venv", folder)
        run(python, *_PIP, f"bpy=={bpy}", "-r", requirements)
        run(python, *_PIP, "--no-deps", "--no-build-isolation", "--editable", ROOT)
        stamp.write_text(wanted, encoding="utf-8")
    run(python, "-c", "from likeness.tools.downloads import *; fetch_networks(); sample_photo()")
    # As an installed package is, so that timings hold where Python may not write bytecode.
    run(python, "-m", "compileall", "-q", *(path.parent for path in ROOT.glob("*/__init__.py")))
    return python


def demo(python: Path, arguments: list[str]) -> None:
    head, preview = ROOT / "out" / "astronaut.blend", ROOT / "out" / "astronaut.png"
    fit = ("fit", downloads["sample_photo"](), "-o", head, "--preview", preview, "--full")
    run(python.with_name("likeness"), *fit, *arguments)
    print(f"Open {head} in Blender, or look at {preview}")


def check(python: Path) -> None:
    run(python, "-m", "ruff", "check")
    run(python, "-m", "ruff", "format", "--check")
    with tempfile.TemporaryDirectory() as scratch:  # mypy names a package after its folder
        shutil.copytree(ROOT, Path(scratch, "likeness"), ignore=_NOT_SOURCE)
        settings = ("--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache")
        run(python, "-m", "mypy", *settings, "likeness", cwd=Path(scratch))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    parser.add_argument(
        "job", choices=("setup", "demo", "test", "build", "windows", "docs", "pictures", "model", "benchmark")
    )
    parser.add_argument("--blender", choices=BLENDERS, default=DEFAULT_BLENDER, help="the version of bpy")
    options, arguments = parser.parse_known_args()
    python = set_up(options.blender)
    if options.job == "demo":
        demo(python, arguments)
    elif options.job == "test":
        if options.blender == DEFAULT_BLENDER:
            check(python)
        run(python, "-m", "pytest", "-m", "not slow", *_SPREAD, *arguments)
    elif options.job == "build":
        run(python, "-m", "likeness.tools.extension", *arguments)
        run(python, "-m", "build", "--wheel", "--no-isolation")
    elif options.job == "windows":
        run(python, "-m", "likeness.tools.windows")
    elif options.job == "docs":
        run(python, "-m", "mkdocs", "build", "--strict", *arguments)
    elif options.job == "pictures":
        run(python, "-m", "likeness.tools.pictures", *arguments)
    elif options.job == "model":
        run(python, "-m", "likeness.tools.model_builder", downloads["data_wheel"]("anny"), *arguments)
        if not arguments:  # what is derived from it
            run(python, "-m", "likeness.tools.model_builder.second")
            run(python, "-m", "likeness.tools.skin_builder")
    elif options.job == "benchmark":
        run(python, *_PIP, *_BASELINES)
        run(python, "-m", "likeness.benchmarks", *arguments)


if __name__ == "__main__":
    main()

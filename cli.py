"""`likeness …` and `blender --command likeness …`."""

import argparse
import gc
import io
import os
import pkgutil
import shutil
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from . import commands
from .commands.base.options import warn
from .engine.errors import LikenessError, explaining_memory, reporting_warnings
from .engine.memory import reuse_freed_memory

# argparse takes any unambiguous start of a flag. These were so in 0.1, before newer flags shared them.
_SHORTENED = {
    "batch": {"--f": "--format", "--r": "--refine", "--re": "--refine"},
    "edit": {"--s": "--set"},
    "fit": {"--f": "--face"},
    "track": {"--s": "--smoothing"},
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="likeness", description="Reconstruct an editable, rig-ready head from photos."
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.walk_packages(commands.__path__, f"{commands.__name__}."):
        module = import_module(found.name)
        if hasattr(module, "add_parser"):
            module.add_parser(subparsers)
    return parser


def spelled_out(arguments: Sequence[str]) -> list[str]:
    """The arguments, with the shortened flags of earlier releases in full."""
    flags = _SHORTENED.get(arguments[0], {}) if arguments else {}
    end = arguments.index("--") if "--" in arguments else len(arguments)
    split = (argument.partition("=") for argument in arguments[:end])
    return [*(flags.get(flag, flag) + sign + value for flag, sign, value in split), *arguments[end:]]


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 for success, 1 for bad input, 2 for bad usage."""
    try:
        options = build_parser().parse_args(spelled_out(sys.argv[1:] if arguments is None else arguments))
        with explaining_memory(), reporting_warnings(warn):
            return options.run(options) or 0
    except SystemExit as stop:  # from argparse; Blender wants the status returned
        return stop.code if isinstance(stop.code, int) else 2
    except LikenessError as error:
        print("likeness:", *str(error).splitlines(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def run() -> NoReturn:
    """The installed command. It skips the quarter of a second that Python and `bpy` take to tidy up."""
    gc.set_threshold(50_000)  # imports make many objects and no garbage
    reuse_freed_memory()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows cannot take every file's name
        sys.stdout.reconfigure(errors="backslashreplace")
    status = main()
    bpy = sys.modules.get("bpy")
    if bpy and Path(bpy.app.tempdir).name.startswith("blender_"):  # its own folder, not the system's
        shutil.rmtree(bpy.app.tempdir, ignore_errors=True)
    sys.stdout.flush()
    sys.stderr.flush()
    if sys.platform == "win32":  # any other exit runs bpy's destructors, which report its memory as leaked
        import _winapi

        _winapi.TerminateProcess(_winapi.GetCurrentProcess(), status)
    os._exit(status)

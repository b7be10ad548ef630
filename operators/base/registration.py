"""Registers the `CLASSES` of every module in `operators/` and `panels/`, and calls their own hooks."""

import atexit
import sys
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from types import ModuleType

import bpy

from ...scene.base.preferences import ADDON

# This module, and those that draw over the viewport, which import numpy when first shown.
_NOT_SCANNED = ("__init__", "registration", "drawing", "diagram", "clouds")
_registered: list[ExitStack] = []


def _modules() -> list[ModuleType]:
    root = Path(__file__).parents[2]
    files = sorted(file for layer in ("operators", "panels") for file in (root / layer).rglob("*.py"))
    return [
        import_module(".".join([ADDON, *file.relative_to(root).with_suffix("").parts]))
        for file in files
        if file.stem not in _NOT_SCANNED
    ]


def nesting(cls: type, classes: list[type]) -> int:
    """How many panels among `classes` this one lies in."""
    parents = (other for other in classes if other.__name__ == getattr(cls, "bl_parent_id", None))
    return sum(1 + nesting(parent, classes) for parent in parents)


def _command(arguments: list[str]) -> int:
    from ...cli import main

    return main(arguments)


def _have_cleared_at_exit() -> None:
    """An older bpy leaks property callbacks, and crashes at exit if their globals still hold `bpy` then.

    Python clears the globals of each module that is alive at exit, as one that refers to itself is.
    """
    for name, module in list(sys.modules.items()):
        if name.startswith(f"{ADDON}."):
            vars(module)["_itself"] = module


def register() -> None:
    if _registered:
        return
    modules = _modules()
    classes = [cls for module in modules for cls in getattr(module, "CLASSES", ())]
    with ExitStack() as undo:  # a failure half way leaves nothing registered
        for cls in sorted(classes, key=lambda cls: nesting(cls, classes)):  # parent panels first
            bpy.utils.register_class(cls)
            undo.callback(bpy.utils.unregister_class, cls)
        for module in modules:
            if hasattr(module, "register"):
                module.register()
                undo.callback(module.unregister)
        undo.callback(bpy.utils.unregister_cli_command, bpy.utils.register_cli_command("likeness", _command))
        if not bpy.app.binary_path:  # the bpy module crashes at exit with our hooks still in it
            undo.callback(atexit.unregister, atexit.register(unregister))
            if bpy.app.version < (4, 4):
                _have_cleared_at_exit()
        _registered.append(undo.pop_all())


def unregister() -> None:
    while _registered:
        _registered.pop().close()

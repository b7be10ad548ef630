"""Registers the `CLASSES` of every module in `operators/` and `panels/`, and calls their own hooks."""

import atexit
import pkgutil
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

import bpy

from ..scene.preferences import ADDON

_undo: list[Callable[[], object]] = []


def _modules() -> list[ModuleType]:
    root = Path(__file__).parents[1]
    return [
        import_module(f"{ADDON}.{folder}.{found.name}")
        for folder in ("operators", "panels")
        for found in pkgutil.iter_modules([str(root / folder)])
        if f"{ADDON}.{folder}.{found.name}" != __name__
    ]


def _command(arguments: list[str]) -> int:
    from ..cli import main

    return main(arguments)


def register() -> None:
    if _undo:
        return
    modules = _modules()
    classes = [cls for module in modules for cls in getattr(module, "CLASSES", ())]
    for cls in sorted(classes, key=lambda cls: hasattr(cls, "bl_parent_id")):  # parent panels first
        bpy.utils.register_class(cls)
        _undo.append(partial(bpy.utils.unregister_class, cls))
    for module in modules:
        if hasattr(module, "register"):
            module.register()
            _undo.append(module.unregister)
    command = bpy.utils.register_cli_command("likeness", _command)
    _undo.append(partial(bpy.utils.unregister_cli_command, command))
    if not bpy.app.binary_path:  # the bpy module crashes at exit with our hooks still in it
        atexit.register(unregister)
        _undo.append(partial(atexit.unregister, unregister))


def unregister() -> None:
    while _undo:
        _undo.pop()()

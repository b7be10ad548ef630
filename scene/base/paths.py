"""Paths as users write them. Like the preferences, this works without starting Blender."""

import os
import re
import sys
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """Understands `~`, and in Blender `//` for the folder of the .blend."""
    bpy = sys.modules.get("bpy")
    text = bpy.path.abspath(os.fspath(path)) if bpy else os.fspath(path)
    return Path(os.path.expanduser(text)).absolute()  # noqa: PTH111 (Path's raises on a file called ~x)


def natural_order(name: str) -> str:
    """A key that sorts 2 before 10."""
    return re.sub(r"\d+", lambda run: run[0].zfill(20), name.lower())

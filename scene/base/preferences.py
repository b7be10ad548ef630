"""The add-on's preferences and folders, and what stands in for them in a plain Python package."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from .paths import user_path

if TYPE_CHECKING:
    from ...engine.landmarks.networks import Detector

ADDON = (__package__ or "").rsplit(".", 2)[0]


def preferred_path(name: str) -> Path | None:
    """The preference `model` or `networks`, if the add-on is enabled and it is set."""
    bpy = sys.modules.get("bpy")  # without Blender there are no preferences, and no need to start it
    addon = bpy.context.preferences.addons.get(ADDON) if bpy else None
    value = getattr(addon.preferences, name, "") if addon else ""
    return user_path(value) if value else None


def preferred_detector() -> "Detector":
    """Return the detector, with the weights of the user's folder if one is set."""
    from ...engine.landmarks.networks import Detector  # late, so that enabling the add-on loads no numpy

    return Detector(preferred_path("networks"))


def cache_folder() -> Path:
    """For what can be derived or fetched again."""
    if chosen := os.environ.get("LIKENESS_CACHE"):
        return Path(chosen)
    if ADDON.startswith("bl_ext."):
        import bpy

        return Path(bpy.utils.extension_path_user(ADDON, path="cache", create=True))
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    return Path(base) / "likeness"

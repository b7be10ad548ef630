"""Starting another process with this add-on in it: Blender if this is Blender, or else Python."""

import os
import sys

from .preferences import ADDON

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")


def serving_command(module: str) -> list[str]:
    """The command that calls `serve` of the module with this full name."""
    code = f"import importlib; importlib.import_module({module!r}).serve()"
    bpy = sys.modules.get("bpy")
    if bpy and bpy.app.binary_path:
        return [bpy.app.binary_path, "--background", "--addons", ADDON, "--python-expr", code]
    return [sys.executable, "-P", "-c", code]


def serving_environment(scratch: str) -> dict[str, str]:
    """One thread, and temporary files in `scratch`, so that the process can be killed and leave nothing."""
    return os.environ | _ONE_THREAD | dict.fromkeys(("TMPDIR", "TMP", "TEMP"), scratch)

"""The only layer that reads and writes Blender data."""

import atexit
import typing


@atexit.register
def _release_bpy() -> None:
    """Let the `bpy` module shut down, which it does only once nothing refers to it.

    Otherwise the process hangs at exit: scipy.optimize keeps `typing` alive, whose caches keep the glTF
    exporter's classes alive, whose modules keep `bpy` alive.
    """
    for clear_cache in getattr(typing, "_cleanups", ()):
        clear_cache()

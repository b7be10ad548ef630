"""The folder in which each stage keeps its results, so that a stopped run resumes."""

import pickle
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

Kept = TypeVar("Kept")


def kept(path: Path, make: Callable[[], Kept]) -> Kept:
    """Return what is stored at `path`, making and storing it first if need be."""
    if path.exists():
        return pickle.loads(path.read_bytes())
    made, scratch = make(), path.with_suffix(".part")
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch.write_bytes(pickle.dumps(made))
    scratch.replace(path)
    return made

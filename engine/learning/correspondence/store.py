"""Finished work on scans, kept under a digest of all that it depends on, so that a run can resume."""

import hashlib
import time
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...errors import LikenessError
from ...files.storage import read_archive, write_archive
from .capture import Capture
from .target import Registration

FORMAT = "Likeness registration"
VERSION = 1  # raise it when registering would give something else
_KEPT_SECONDS = 30 * 24 * 3600
Work = TypeVar("Work", Capture, Registration)


def digest(*parts: object) -> str:
    """Hash arrays and bytes by their content, and anything else by its `repr`."""
    total = hashlib.sha256(str(VERSION).encode())
    for part in parts:
        content = part.tobytes() if isinstance(part, np.ndarray) else part
        total.update(hashlib.sha256(content if isinstance(content, bytes) else repr(part).encode()).digest())
    return total.hexdigest()[:24]


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        with suppress(OSError):
            for path in folder.glob("*.npz"):
                if path.stat().st_mtime < time.time() - _KEPT_SECONDS:
                    path.unlink()

    def get(self, key: str, kind: type[Work]) -> Work | None:
        """Read an entry; None if it is not there, or damaged."""
        path = self._folder / f"{key}.npz"
        try:
            work = kind(**read_archive(path, FORMAT, VERSION)[1])
        except (LikenessError, TypeError):
            return None
        with suppress(OSError):
            path.touch()
        return work

    def put(self, key: str, work: Work) -> Work:
        with suppress(LikenessError):  # a cache that cannot be written only costs time
            write_archive(self._folder / f"{key}.npz", FORMAT, VERSION, {}, work._asdict())
        return work

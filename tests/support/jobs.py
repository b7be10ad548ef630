"""Work for the tests of worker processes, which must be importable there."""

import ctypes
import os
import time

from likeness.engine.errors import LikenessError, warn_user
from likeness.engine.progress import Progress


def talkative(deliver):
    yield Progress(0.5, "Half")
    warn_user("Mind the gap")
    deliver(bytes(5_000_000))
    return os.getpid()


def refused(deliver):
    yield Progress(0.5, "Half")
    raise LikenessError("Not that; try this")


def crashing(deliver):
    yield Progress(0.5, "Half")
    ctypes.pythonapi.Py_FatalError(b"a library gave up")


def faulty(deliver):
    yield Progress(0.5, "Half")
    return 1 / 0


def endless(deliver):
    deliver(os.getpid())
    yield Progress(0.5, "Half")
    time.sleep(600)

"""Keeping Blender's narration off the console."""

import ctypes
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from io import StringIO
from pathlib import Path


@contextmanager
def silence() -> Iterator[None]:
    """Importers, exporters and decoders talk from native code, which would bury our one clear line."""
    with ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable(logging.ERROR)
        nowhere = stack.enter_context(Path(os.devnull).open("w"))
        _flush()
        for descriptor in (1, 2):
            with suppress(OSError):  # a program with no console
                stack.callback(os.close, kept := os.dup(descriptor))
                stack.callback(os.dup2, kept, descriptor)
                os.dup2(nowhere.fileno(), descriptor)
        stack.callback(_flush)
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            yield


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)

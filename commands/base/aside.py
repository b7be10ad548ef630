"""Runs a job in a second process, so that this one can start Blender meanwhile."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from ...engine.errors import LikenessError, LikenessWarning, explaining_memory, reporting_warnings, warn_user
from ...engine.progress import Job, Progress, T

if TYPE_CHECKING:
    from multiprocessing.connection import Connection


def can_fork() -> bool:
    """Only a process that has started no threads yet, where forking is safe and a core is free."""
    fresh = not {"bpy", "numpy"} & sys.modules.keys()
    return sys.platform == "linux" and fresh and len(os.sched_getaffinity(0)) > 1


@contextmanager
def aside(work: Callable[[], Job[T]]) -> Iterator[Job[T]]:
    """Starts `work` at once. The job that is yielded relays its progress, result, warnings and errors."""
    import multiprocessing

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle ones would spin on the other process's core
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=_serve, args=(work, receiver, sender))
    process.start()
    sender.close()
    try:
        yield _relay(receiver)
    finally:
        process.kill()
        receiver.close()


def _serve(work: Callable[[], Job[T]], receiver: "Connection", sender: "Connection") -> None:
    receiver.close()  # so that sending fails once the command is gone
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(BrokenPipeError):
        try:
            with explaining_memory(), reporting_warnings(lambda text: sender.send(LikenessWarning(text))):
                job = work()
                while True:
                    sender.send(next(job))
        except StopIteration as done:
            sender.send(done.value)
        except LikenessError as error:
            sender.send(error)


def _relay(receiver: "Connection") -> Job[T]:
    try:
        while isinstance(message := receiver.recv(), Progress | LikenessWarning):
            if isinstance(message, Progress):
                yield message
            else:
                warn_user(str(message))
    except (EOFError, OSError):
        raise LikenessError("The work stopped before its end; check that there is enough memory") from None
    if isinstance(message, LikenessError):
        raise message
    return message

"""Running a job in a second Python process, which needs no Blender.

The window stays alive meanwhile, cancelling is a kill, and a library that crashes takes only the worker with
it. Messages are numbered files in a private folder: unlike a pipe, that needs no thread on any platform, and
never holds the worker up while this process is busy.
"""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count
from pathlib import Path
from typing import Any, Generic, NoReturn

from ...engine.errors import LikenessError, explaining_memory, reporting_warnings, warn_user
from ...engine.memory import return_freed_memory, reuse_freed_memory
from ...engine.progress import Job, Progress, T
from .preferences import ADDON, cache_folder

Deliver = Callable[[Any], None]
Work = Callable[[Deliver], Job[T]]  # must pickle; it may hand early results to its argument
_POLL_SECONDS = 0.002
_offloading = ContextVar("offloading", default=False)


@contextmanager
def offloading() -> Iterator[None]:
    """Let `offload` use a worker inside the block."""
    token = _offloading.set(True)
    try:
        yield
    finally:
        _offloading.reset(token)


def offload(work: Work[T], deliver: Deliver = lambda _: None) -> Job[T]:
    """Run `work` in a worker when a button asked for it, and in this process when a script did."""
    if not _offloading.get():
        return (yield from work(deliver))
    with Worker(work) as worker:
        return (yield from worker.follow(deliver))


class Worker(Generic[T]):
    """Starts on `work` at once, and is killed when its `with` block ends."""

    def __init__(self, work: Work[T]) -> None:
        self._work = work
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch: tempfile.TemporaryDirectory[str] | None = None
        try:
            self._start()
        except OSError:  # `follow` then does the work itself
            self.stop()

    def __enter__(self) -> "Worker[T]":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _start(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="likeness-", ignore_cleanup_errors=True)
        self._folder = Path(self._scratch.name)
        _write(self._folder / "work", self._work)
        script = Path(__file__).with_name("worker_start.py")
        with (self._folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable or "", "-P", script, ADDON, self._folder],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                env=_environment(),
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def follow(self, deliver: Deliver) -> Job[T]:
        """Relay the work's progress, early results, warnings, errors and result.

        While there is no news, the last progress is repeated. Where no worker can start, as under a policy
        that forbids it, the work is done in this process.
        """
        progress, started = Progress(0, "Starting"), False
        for number in count():
            path = self._process and self._folder / str(number)
            while path and self._is_running() and not path.exists():
                yield progress
                time.sleep(_POLL_SECONDS)
            if not (path and path.exists()):
                break
            kind, content = _read(path)
            started = True
            if kind == "progress":
                yield (progress := content)
            elif kind == "early":
                deliver(content)
            elif kind == "warning":
                warn_user(content)
            elif kind == "error":
                raise content
            elif kind == "result":
                return content
        if started:
            raise self._crash(progress)
        return (yield from self._work(deliver))

    def _is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def _crash(self, progress: Progress) -> LikenessError:
        assert self._process
        last_words = (self._folder / "log").read_text(errors="replace").strip()
        if last_words:
            print(last_words, file=sys.stderr)
        cause = last_words.rpartition("\n")[2][:200] or f"status {self._process.returncode}"
        return LikenessError(
            f'The work crashed at "{progress.label}" ({cause}), and nothing else was harmed; '
            "check that memory and disk are not full, or report it with the doctor's system report"
        )

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
        if self._scratch is not None:
            self._scratch.cleanup()
        self._process = self._scratch = None


def _environment() -> dict[str, str]:
    """Return this process's environment, with the folders from which it imports, such as Blender's wheels."""
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}  # idle threads would spin on Blender's core
    if sys.flags.ignore_environment:
        environment.pop("PYTHONHOME", None)
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, map(str, sys.path)))
    environment["LIKENESS_CACHE"] = str(cache_folder())
    return environment


def serve(folder: Path) -> NoReturn:
    """Do the work that waits in `folder`. This is all that the worker process does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which kills the worker
    parent = os.dup(1)
    os.dup2(2, 1)
    reuse_freed_memory()
    numbers = count()

    def send(kind: str, content: object) -> None:
        _write(folder / str(next(numbers)), (kind, content))

    def deliver(early: object) -> None:
        send("early", early)
        return_freed_memory()  # the parent needs more from now on

    work = _read(folder / "work")
    send("progress", Progress(0, "Starting"))
    try:
        with explaining_memory(), reporting_warnings(lambda text: send("warning", text)):
            job = work(deliver)
            while True:
                send("progress", next(job))
    except StopIteration as done:
        send("result", done.value)
    except LikenessError as error:
        send("error", error)
    except Exception:  # noqa: BLE001 (the parent reports it as a crash)
        traceback.print_exc()
    try:
        os.write(parent, b".")
    except OSError:  # the parent was killed, and cannot tidy up
        shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def _write(path: Path, content: object) -> None:
    """The file appears whole."""
    with (partial := path.with_suffix(".part")).open("wb") as file:
        pickle.dump(content, file, pickle.HIGHEST_PROTOCOL)
    partial.replace(path)


def _read(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)

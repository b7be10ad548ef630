"""Worker processes. Items go in through a pipe and outcomes come back as files, so no thread is needed."""

import json
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from ...scene.base.processes import serving_command, serving_environment
from .items import Item, Outcome, Outcomes

POLL_SECONDS = 0.005
ITEM_SECONDS = 900


def _command() -> list[str]:
    return serving_command(f"{__package__}.worker")


class BatchWorker:
    """Takes one item at a time. Its process starts when needed, and again after a crash."""

    def __init__(self) -> None:
        self.item: Item | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def begin(self, item: Item) -> None:
        if self._process is None or self._process.poll() is not None:
            self.stop()
            self._start()
        self.item, self._deadline = item, time.monotonic() + ITEM_SECONDS
        assert self._process and self._process.stdin
        with suppress(OSError):  # `outcome` reports a process that has died
            self._process.stdin.write(json.dumps(asdict(item)).encode() + b"\n")

    def _start(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="likeness-", ignore_cleanup_errors=True)
        self._log = Path(self._scratch.name, "log")
        environment = serving_environment(self._scratch.name)
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                _command(), 0, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=log, env=environment
            )

    def outcome(self) -> Outcome | None:
        """How the item ended, a crash or a timeout included; None while it is being worked on."""
        assert self.item and self._process
        status = self._process.poll()
        outcome = self.item.recorded()
        if outcome.get("run") != self.item.run:
            if status is None and time.monotonic() < self._deadline:
                return None
            last_words = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
            self.stop()
            cause = f"took over {ITEM_SECONDS} s" if status is None else f"crashed with status {status}"
            outcome = self.item.record("failed", message=f"The worker {cause}. {last_words}".strip())
        self.item = None
        return outcome

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
            self._scratch.cleanup()
            self._process = None


def run_locally(items: list[Item], jobs: int) -> Outcomes:
    """Yield outcomes as up to `jobs` worker processes finish items."""
    waiting = items[::-1]
    workers = [BatchWorker() for _ in range(min(jobs, len(items)))]
    try:
        while waiting or any(worker.item for worker in workers):
            ended = {}
            for worker in workers:
                if (item := worker.item) and (outcome := worker.outcome()):
                    ended[item.name] = outcome
                if waiting and worker.item is None:
                    worker.begin(waiting.pop())
            yield ended
            time.sleep(POLL_SECONDS)
    finally:
        for worker in workers:
            worker.stop()

"""Long work is a generator that yields progress and returns its result."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class Progress(NamedTuple):
    fraction: float  # 0 to 1
    label: str


Job = Generator[Progress, None, T]


def finish(job: Job[T]) -> T:
    """Run a job to its end."""
    while True:
        try:
            next(job)
        except StopIteration as done:
            return done.value


def stage(job: Job[T], start: float, end: float, title: str | None = None) -> Job[T]:
    """Run a job as the part of a larger one between two fractions. A `title` replaces its labels."""
    try:
        while True:
            fraction, label = next(job)
            yield Progress(start + (end - start) * fraction, title or label)
    except StopIteration as done:
        return done.value
    finally:
        job.close()

"""One BLAS thread for fitting, and brief threads of our own for work that falls into large parts.

numpy and SciPy each bring a thread pool. A fit goes back and forth between them with small matrices, so the
pools spin against each other and it takes up to twice as long.
"""

import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache, wraps
from typing import ParamSpec, TypeVar

import scipy.linalg  # noqa: F401 (loads both libraries, so that the controller finds them)
from threadpoolctl import ThreadpoolController

from .cores import usable_cores
from .progress import Job, Progress, T

P = ParamSpec("P")
Item = TypeVar("Item")
_MOST_THREADS = 4  # more would mostly wait for Python's lock
_THREAD_NAME = "likeness"
_controller = cache(ThreadpoolController)


def in_parallel(work: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
    """`work` on each item, in threads that have ended when this returns or raises the first item's error.

    The results must not depend on the order of the calls, and `work` must neither touch Blender nor warn.
    """
    items = list(items)
    count = min(len(items), _thread_count())
    if count < 2 or threading.current_thread().name.startswith(_THREAD_NAME):
        return [work(item) for item in items]
    with ThreadPoolExecutor(count, _THREAD_NAME) as pool:
        return list(pool.map(work, items))


def parallel_job(
    work: Callable[[Item], T], items: Sequence[Item], label: Callable[[Item], str]
) -> Job[list[T]]:
    """`in_parallel`, in rounds between which the job yields and no thread is left."""
    results: list[T] = []
    for start in range(0, len(items), count := _thread_count()):
        yield Progress(start / len(items), label(items[start]))
        results += in_parallel(work, items[start : start + count])
    return results


def _thread_count() -> int:
    return min(usable_cores(), _MOST_THREADS)


def one_thread() -> AbstractContextManager[object]:
    return _controller().limit(limits=1, user_api="blas")


def on_one_thread(work: Callable[P, Job[T]]) -> Callable[P, Job[T]]:
    """For a job. Between its steps the limit is lifted, as other code may run then."""

    @wraps(work)
    def limited(*arguments: P.args, **named: P.kwargs) -> Job[T]:
        job = work(*arguments, **named)
        try:
            while True:
                with one_thread():
                    progress = next(job)
                yield progress
        except StopIteration as done:
            return done.value
        finally:
            job.close()

    return limited

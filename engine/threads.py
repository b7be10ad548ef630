"""One BLAS thread for fitting.

numpy and SciPy each bring a thread pool. A fit goes back and forth between them with small matrices, so the
pools spin against each other and it takes up to twice as long.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache, wraps
from typing import ParamSpec

import scipy.linalg  # noqa: F401 (loads both libraries, so that the controller finds them)
from threadpoolctl import ThreadpoolController

from .progress import Job, T

P = ParamSpec("P")
_controller = cache(ThreadpoolController)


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

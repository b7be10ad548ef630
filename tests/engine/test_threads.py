import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from likeness.engine.progress import Progress, finish
from likeness.engine.threads import in_parallel, on_one_thread


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_a_job_has_one_thread_and_its_caller_keeps_its_own():
    @on_one_thread
    def work():
        yield Progress(0, "")
        return threads()

    with threadpool_limits(2):
        before, job = threads(), work()
        next(job)
        assert threads() == before
        assert finish(job) <= {1}
        assert threads() == before


def test_parallel_work_keeps_its_order_and_leaves_no_thread(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    before = threading.active_count()
    assert in_parallel(lambda n: sum(in_parallel(abs, range(n))), range(6)) == [0, 0, 1, 3, 6, 10]
    with pytest.raises(ZeroDivisionError):
        in_parallel(lambda n: 1 / n, [1, 0, 2])
    assert threading.active_count() == before


def test_a_batch_worker_stays_on_its_own_thread(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert set(in_parallel(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}

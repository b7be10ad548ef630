from threadpoolctl import threadpool_info, threadpool_limits

from likeness.engine.progress import Progress, finish
from likeness.engine.threads import on_one_thread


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

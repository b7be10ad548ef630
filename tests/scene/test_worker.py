"""Jobs in a worker process."""

import os
import sys
import tempfile
import threading

import pytest
from support import jobs

from likeness.engine.errors import LikenessError, LikenessWarning
from likeness.engine.progress import finish
from likeness.scene.base.worker import offload, offloading


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    threads = threading.active_count()
    with offloading():
        yield
    assert not list(tmp_path.iterdir()) and threading.active_count() == threads


def test_progress_warnings_early_results_and_the_result_come_back():
    early = []
    job = offload(jobs.talkative, early.append)
    assert (0.5, "Half") in job
    with pytest.warns(LikenessWarning, match="Mind the gap"):
        assert finish(job) not in (None, os.getpid())
    assert early == [bytes(5_000_000)]


def test_bad_input_is_the_same_error():
    with pytest.raises(LikenessError, match=r"^Not that; try this$"):
        finish(offload(jobs.refused))


@pytest.mark.parametrize(("work", "cause"), [(jobs.crashing, ""), (jobs.faulty, "ZeroDivisionError")])
def test_a_crash_is_one_line_that_says_where(work, cause):
    with pytest.raises(LikenessError, match=rf'^The work crashed at "Half" \({cause}.*report$'):
        finish(offload(work))


@pytest.mark.skipif(sys.platform == "win32", reason="signal 0 is not a probe there")
def test_a_busy_worker_holds_nobody_up_and_cancelling_ends_it():
    pids = []
    job = offload(jobs.endless, pids.append)
    assert (0.5, "Half") in job
    assert [next(job) for _ in range(3)] == [(0.5, "Half")] * 3
    job.close()
    with pytest.raises(ProcessLookupError):
        os.kill(pids[0], 0)


@pytest.mark.filterwarnings("ignore:Mind the gap")
def test_where_no_worker_can_start_the_work_is_still_done(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    assert finish(offload(jobs.talkative)) == os.getpid()

import threading
import time

import pytest

from hedgemodels.numerics.arrays import exprel
from hedgemodels.numerics.programs import jit
from hedgemodels.numerics.threads import in_threads, out_of_turn, run_compiled


@pytest.mark.parametrize("take_turns", [False, True])
def test_an_error_in_one_thread_ends_the_work_of_the_others(monkeypatch, take_turns):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    program, started, finished = jit(exprel), threading.Event(), []

    def long_job(_):
        for _ in range(1_000_000):
            program(1.0)
            started.set()
        finished.append(True)

    def job(fails):
        if not fails:
            return in_threads(long_job, range(2))
        with out_of_turn():
            started.wait()
        raise ValueError("the first job failed")

    with pytest.raises(ValueError, match="first job"):
        in_threads(job, [True, False], take_turns=take_turns)
    assert not finished


@pytest.mark.parametrize("jobs", [1, 3])
def test_threads_that_take_turns_run_python_one_at_a_time_at_any_depth(monkeypatch, jobs):
    monkeypatch.setattr("os.cpu_count", lambda: 4)
    running = []

    def count_company(_):
        running.append(None)
        time.sleep(0.002)
        count = len(running)
        running.pop()
        return count

    counts = in_threads(lambda _: in_threads(count_company, range(4)), range(jobs), take_turns=True)
    assert counts == [[1] * 4] * jobs


def test_threads_that_take_turns_are_in_compiled_code_together(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    both = threading.Barrier(2, timeout=30)
    places = in_threads(lambda _: run_compiled(both.wait), range(2), take_turns=True)
    assert sorted(places) == [0, 1]

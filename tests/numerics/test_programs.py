import threading

import jax.numpy as jnp
import numpy as np
import pytest

from hedgemodels.numerics.arrays import exprel, in_threads
from hedgemodels.numerics.programs import jit, map_cases


def _scaled_total(case):
    return {"total": case["scale"] * jnp.sum(case["values"])}


def test_cases_of_several_shapes_come_back_in_their_own_order():
    cases = [{"scale": float(n), "values": np.arange(1.0, 2 + n % 3)} for n in range(11)]
    totals = [each["total"] for each in map_cases(_scaled_total, cases, block=2)]
    assert totals == [n * (1, 3, 6)[n % 3] for n in range(11)]
    assert map_cases(_scaled_total, [], block=2) == []


def test_an_error_in_one_thread_ends_the_work_of_the_others(monkeypatch):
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
        started.wait()
        raise ValueError("the first job failed")

    with pytest.raises(ValueError, match="first job"):
        in_threads(job, [True, False])
    assert not finished

import threading

from hedgemodels.core.cached import cached_property
from hedgemodels.numerics.threads import in_threads


def test_two_instances_work_out_a_property_at_the_same_time_and_once_each(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    both_inside = threading.Barrier(2, timeout=30)

    class Waiting:
        @cached_property
        def place(self):
            return both_inside.wait()

    pair = [Waiting(), Waiting()]
    places = in_threads(lambda each: each.place, pair)
    assert sorted(places) == [0, 1]
    assert [each.place for each in pair] == places

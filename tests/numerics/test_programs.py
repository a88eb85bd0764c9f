import jax.numpy as jnp
import numpy as np

from hedgemodels.numerics.programs import map_cases


def _scaled_total(case):
    return {"total": case["scale"] * jnp.sum(case["values"])}


def test_cases_of_several_shapes_come_back_in_their_own_order():
    cases = [{"scale": float(n), "values": np.arange(1.0, 2 + n % 3)} for n in range(11)]
    totals = [each["total"] for each in map_cases(_scaled_total, cases, block=2)]
    assert totals == [n * (1, 3, 6)[n % 3] for n in range(11)]
    assert map_cases(_scaled_total, [], block=2) == []

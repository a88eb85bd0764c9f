"""A record restores prices exactly, and a damaged one is refused."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from hedgemodels.data import Prices

DAYS = pd.bdate_range("2020-01-02", "2020-06-30")
WALKS = 50 * np.exp(np.random.default_rng(0).normal(0, 0.02, (len(DAYS), 4)).cumsum(axis=0))
SPOT, *CURVE = (pd.Series(walk, index=DAYS) for walk in WALKS.T)
CRUDE = {"contract": "CL", "spot_unit": "USD/gal"}
EXAMPLES = {
    "single": lambda: Prices(SPOT, CURVE[0], spot_unit="USD/gal", spot_price=3.0),
    "nearby": lambda: Prices(SPOT, nearby=CURVE, roll_days=3, exclude="2020-04-20", **CRUDE),
    "weekly": lambda: Prices(SPOT, nearby=CURVE, frequency="weekly", futures_price=40, **CRUDE),
    "months": lambda: Prices(SPOT, {"CLK20": CURVE[0], "CLV20": CURVE[1]}, **CRUDE),
    "expiries": lambda: Prices(SPOT, {"2020-04-21": CURVE[0], "2020-09-22": CURVE[1]}),
    "what-if": lambda: Prices(2.0, 70.0, **CRUDE),
}


def stored(prices):
    metadata, arrays = prices.to_record()
    file = io.BytesIO()
    np.savez(file, **arrays)
    file.seek(0)
    return json.loads(json.dumps(metadata, allow_nan=False)), dict(np.load(file))


@pytest.mark.parametrize("example", EXAMPLES)
def test_a_record_restores_everything(example):
    prices = EXAMPLES[example]()
    metadata, arrays = stored(prices)
    assert {str(array.dtype) for array in arrays.values()} <= {"float64", "int64", "datetime64[D]"}
    restored = Prices.from_record(metadata, arrays)
    assert [part.tobytes() for part in restored.steps] == [part.tobytes() for part in prices.steps]
    assert (restored.summary, restored.notices) == (prices.summary, prices.notices)
    pd.testing.assert_frame_equal(restored.to_frame(), prices.to_frame())
    for horizon in ("1W", "1M", "3M", "30Y"):
        assert restored.market(horizon) == prices.market(horizon)
        if prices.summary.steps:
            np.testing.assert_equal(restored.periods(horizon), prices.periods(horizon))


def test_every_field_and_array_is_checked():
    metadata, arrays = stored(EXAMPLES["nearby"]())
    for key in metadata:
        with pytest.raises(ValueError, match=key):
            Prices.from_record({**metadata, key: 1.5}, arrays)
    for key, array in arrays.items():
        for damaged in (array[:-1], array[:0], array.astype("float32"), array[None]):
            with pytest.raises(ValueError, match="damaged"):
                Prices.from_record(metadata, {**arrays, key: damaged})
    for key, damaged in [("step_rows", arrays["step_rows"] + 1), ("spot", arrays["spot"] * np.nan)]:
        with pytest.raises(ValueError, match="damaged"):
            Prices.from_record(metadata, {**arrays, key: damaged})

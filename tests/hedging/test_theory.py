"""The results of Adam-Müller and Nolte (2011), which are for an iid basis, on random markets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hedgemodels as hm
from tests.markets import what_if

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=20)
markets = st.fixed_dictionaries(
    {
        "slope": st.floats(0.2, 5),
        "noise": st.floats(0.02, 0.1),
        "volatility": st.floats(0.1, 0.5),
        "futures": st.floats(1, 500),
    }
)
aversions = st.one_of(st.just(1.0), st.floats(0.3, 10))


def ratios(model, market, aversion, side="sell"):
    """The optimal ratio under each objective, as a multiple of the full hedge."""
    slope, futures = market["slope"], market["futures"]
    futures_lead = model in (hm.A1, hm.M1)
    full = slope if futures_lead else 1 / slope
    spot = full * futures
    unit = {hm.A1: spot, hm.A2: futures}.get(model, 1.0)
    fixed = {
        "slope": slope,
        "sigma_basis": market["noise"] * unit,
        "sigma_futures" if futures_lead else "sigma_spot": market["volatility"],
    }
    fit = what_if(model(basis="iid", fixed=fixed), spot, futures)
    exposure = hm.Exposure(side=side, quantity=10, horizon="1M")
    objectives = [
        hm.MinVariance(),
        hm.MeanVariance(risk_aversion=aversion / (10 * spot)),
        hm.Quadratic(bliss=50 * spot),
        hm.CARA(risk_aversion=aversion / (10 * spot)),
        hm.CRRA(risk_aversion=aversion, wealth=0 if side == "sell" else 25 * spot),
    ]
    return {each.kind: hm.hedge(fit, exposure, each).ratio / full for each in objectives}


@seeded
@given(markets, aversions, st.sampled_from(["buy", "sell"]))
def test_a1_is_a_full_hedge_for_every_utility(market, aversion, side):
    assert list(ratios(hm.A1, market, aversion, side).values()) == pytest.approx([1] * 5, rel=1e-8)


@seeded
@given(markets, aversions)
def test_a2_underhedges(market, aversion):
    assert all(0 < ratio < 1 for ratio in ratios(hm.A2, market, aversion).values())


@seeded
@given(markets, aversions)
def test_proposition_1_a_seller_underhedges_under_m1_only_if_prudent(market, aversion):
    found = ratios(hm.M1, market, aversion)
    assert 0 < found.pop("crra") < 1 - 1e-5
    assert 0 < found.pop("cara") < 1 - 1e-5
    assert list(found.values()) == pytest.approx([1] * 3, rel=1e-8)


@seeded
@given(markets, aversions)
def test_a_prudent_buyer_overhedges_under_m1(market, aversion):
    found = ratios(hm.M1, market, aversion, side="buy")
    assert min(found["crra"], found["cara"]) > 1 + 1e-5


@seeded
@given(markets, aversions)
def test_proposition_2_and_equation_6_for_m2(market, aversion):
    found = ratios(hm.M2, market, aversion)
    assert all(0 < ratio < 1 for ratio in found.values())
    variance = np.expm1(market["volatility"] ** 2 / 12)
    equation_6 = variance / ((1 + variance) * market["noise"] ** 2 + variance)
    assert found["min_variance"] == pytest.approx(equation_6, rel=1e-9)

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import hedgemodels as hm
from tests.markets import AUGUST_2009, what_if

WALKS = hm.TwoGBM(fixed={"sigma_spot": 0.4, "sigma_futures": 0.3, "rho": 0.8})
BETA = 0.8 * 0.4 * 80 / (0.3 * 70)


def owing(payoff, horizon=1.0):
    return hm.Exposure(side="buy", quantity=1, horizon=horizon, payoff=payoff)


def black(forward, strike, sd):
    d = np.log(forward / strike) / sd + sd / 2
    return forward * stats.norm.cdf(d) - strike * stats.norm.cdf(d - sd), stats.norm.cdf(d)


def test_the_call_value_that_the_paper_misprints():
    fit = what_if(hm.OUCointegration(fixed=AUGUST_2009), 70 * np.exp(0.15), 70.0)
    hedge = hm.hedge(fit, owing({"kind": "call", "strike": 85}))
    assert hedge.value == pytest.approx(11.68, abs=0.005)


def test_a_static_hedge_of_a_call_is_its_regression_on_the_futures():
    hedge = hm.hedge(what_if(WALKS, 80.0, 70.0), owing({"kind": "call", "strike": 90}))
    plain, tilted = black(80, 90, 0.4)[0], black(80 * np.exp(0.8 * 0.4 * 0.3), 90, 0.4)[0]
    assert hedge.value == pytest.approx(plain, rel=1e-9)
    assert hedge.ratio == pytest.approx((tilted - plain) / (70 * np.expm1(0.09)), rel=1e-9)


@pytest.mark.extended
def test_any_function_is_valued_and_hedged_with_its_kinks_and_jumps_found():
    def collar_and_digital(price):
        return jnp.clip(price, 70, 95) + jnp.where(price > 100, 10, 0) + price**2 / 100

    hedge = hm.hedge(what_if(WALKS, 80.0, 70.0), owing(collar_and_digital), strategy="dynamic")
    (low, low_delta), (high, high_delta) = black(80, 70, 0.4), black(80, 95, 0.4)
    d, square = np.log(0.8) / 0.4 - 0.2, 64 * np.exp(0.16)
    value = 70 + low - high + 10 * stats.norm.cdf(d) + square
    delta = low_delta - high_delta + 10 * stats.norm.pdf(d) / 32 + 2 * square / 80
    assert hedge.value == pytest.approx(value, rel=1e-7)
    assert hedge.ratio == pytest.approx(BETA * delta, rel=1e-7)


def test_greeks_by_autodiff_are_blacks(float64):
    compiled = hm.compile(WALKS, hm.Prices(80.0, 70.0))
    exposure = owing(lambda price: jnp.maximum(price - 90, 0))
    gamma = jax.jit(jax.grad(jax.grad(lambda spot: compiled.value(spot, 70.0, {}, exposure))))(80.0)
    assert gamma == pytest.approx(stats.norm.pdf(np.log(8 / 9) / 0.4 + 0.2) / 32, rel=1e-6)


def test_equation_18_divides_the_position_by_the_options_delta():
    fit, exposure = what_if(WALKS, 80.0, 70.0), owing("linear")
    futures = hm.hedge(fit, exposure, strategy="dynamic", rate=0.05)
    put = {"kind": "put", "strike": 75, "expiry": 2}
    options = hm.hedge(fit, exposure, strategy="dynamic", rate=0.05, instrument=put)
    call, delta = black(70, 75, 0.3 * np.sqrt(2))
    (position,) = options.positions
    assert position.ratio == pytest.approx(futures.ratio / (np.exp(-0.1) * (delta - 1)))
    assert position.price == pytest.approx(np.exp(-0.1) * (call + 5))
    assert (position.name, position.side) == ("futures 75 put", "short")
    assert options.error_std == pytest.approx(futures.error_std)


@pytest.mark.parametrize(
    ("payoff", "message"),
    [
        (lambda price: max(price - 90, 0), "jnp.where and jnp.maximum"),
        (lambda price: jnp.log(price - 70), "not finite"),
        (lambda price: jnp.floor(jnp.minimum(price, 100) / 4), "kinks or jumps"),
        ({"kind": "put", "strike": -1}, "no risk"),
    ],
)
def test_a_payoff_that_cannot_be_hedged_is_refused(payoff, message):
    with pytest.raises(hm.HedgeModelsError, match=message):
        hm.hedge(what_if(WALKS, 80.0, 70.0), owing(payoff))


@pytest.mark.extended
def test_a_payoff_follows_a_variable_that_it_reads():
    def payoff(price):
        return times * price

    fit, ratios = hm.fit(WALKS, hm.Prices(80.0, 70.0)), []
    for times in (1.0, 3.0):  # noqa: B007
        exposure = hm.Exposure(side="buy", quantity=1, horizon="3M", payoff=payoff)
        ratios.append(hm.hedge(fit, exposure).ratio)
    assert ratios[1] == pytest.approx(3 * ratios[0])

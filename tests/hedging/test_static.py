import numpy as np
import pytest
from scipy import integrate, optimize, stats

import hedgemodels as hm
from tests.markets import known_prices, what_if

SELL = hm.Exposure(side="sell", quantity=1, horizon="1Y")


def m1(volatility=0.35, slope=2.95, noise=0.08):
    fixed = {"slope": slope, "sigma_basis": noise, "sigma_futures": volatility}
    return what_if(hm.M1(basis="iid", fixed=fixed), 221.25, 75.0)


def m1_by_midpoints(volatility):
    z = np.linspace(-5, 5, 801)[:-1] + 5 / 800
    weight = stats.norm.pdf(z) / stats.norm.pdf(z).sum()
    futures = np.exp(volatility * z)
    futures = (75 * futures / (weight @ futures))[:, None]
    return 2.95 * futures * (1 + 0.08 * z), futures - 75, np.outer(weight, weight)


@pytest.mark.parametrize(
    ("objective", "marginal_utility"),
    [
        (hm.CRRA(risk_aversion=1), lambda wealth: 1 / wealth),
        (hm.CRRA(risk_aversion=4, wealth=50), lambda wealth: (wealth + 50) ** -4),
        (hm.CARA(risk_aversion=0.03), lambda wealth: np.exp(-0.03 * wealth)),
    ],
)
def test_utility_optimum_solves_the_first_order_condition(objective, marginal_utility):
    spot, gain, weight = m1_by_midpoints(0.1)
    expected = optimize.brentq(
        lambda ratio: np.sum(weight * gain * marginal_utility(spot - ratio * gain)), 2, 3
    )
    assert hm.hedge(m1(0.1), SELL, objective).ratio == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("floor", "expected"), [(0.1, 2.47), (0.25, 2.69), (0.5, 2.74)])
def test_a_floor_that_decides_the_hedge_is_warned_of(floor, expected):
    hedge = hm.hedge(m1(), SELL, hm.CRRA(risk_aversion=7, floor=floor))
    assert hedge.ratio == pytest.approx(expected, abs=0.005)
    assert [notice.code for notice in hedge.warnings] == ["tail_sensitive"]


def test_a_floor_that_does_not_matter_is_not_warned_of():
    hedge = hm.hedge(m1(0.1), SELL, hm.CRRA(risk_aversion=7, floor=0.5))
    assert hedge.ratio == pytest.approx(2.7859, abs=5e-5)
    assert not hedge.warnings


def test_probability_of_ending_below_the_floor_matches_an_integral():
    hedge = hm.hedge(m1(), SELL, hm.CRRA(risk_aversion=3, floor=0.8))

    def below(z):
        futures = 75 * np.exp(0.35 * z - 0.35**2 / 2)
        basis = (0.8 * 221.25 + hedge.ratio * (futures - 75)) / (2.95 * futures) - 1
        return stats.norm.pdf(z) * stats.norm.cdf(basis / 0.08)

    assert hedge.floor_probability == pytest.approx(integrate.quad(below, -5, 5)[0], rel=0.01)


@pytest.mark.parametrize(
    "objective",
    [hm.CRRA(risk_aversion=3, wealth=1e9), hm.CARA(risk_aversion=1e-9), hm.Quadratic(bliss=1e7)],
)
def test_a_nearly_risk_neutral_hedger_still_gets_the_minimum_variance_hedge(objective):
    assert hm.hedge(m1(), SELL, objective).ratio == pytest.approx(2.95, rel=1e-6)


def test_a_solve_that_cannot_converge_is_not_returned():
    with pytest.raises(hm.HedgeModelsError, match="did not converge"):
        hm.hedge(m1(), SELL, hm.CRRA(risk_aversion=5000))


def test_a_crra_buyer_must_be_able_to_pay():
    buy = hm.Exposure(side="buy", quantity=10, horizon="1M")
    with pytest.raises(hm.HedgeModelsError, match=r"expected cost of up to 2,212\.50"):
        hm.hedge(m1(), buy, hm.CRRA(risk_aversion=3, wealth=2000))


def test_a_mixture_is_hedged_as_one_law_and_not_by_averaging_ratios():
    fits, weights = [m1(0.2, slope=2.0), m1(0.5, slope=3.0)], np.array([0.75, 0.25])
    slopes, variances = np.array([2.0, 3.0]), 75**2 * np.expm1(np.array([0.2, 0.5]) ** 2)
    ratio = weights @ (slopes * variances) / (weights @ variances)
    within = (slopes - ratio) ** 2 * variances + (0.08 * slopes) ** 2 * (variances + 75**2)
    between = 75**2 * 0.75 * 0.25

    hedge = hm.hedge(fits, SELL, weights=[3, 1])
    (position,) = hedge.positions
    assert [position.lower, position.ratio, position.upper] == pytest.approx([2, ratio, 3])
    assert hedge.error_std**2 == pytest.approx(weights @ within + between)


def test_the_utility_hedge_is_optimal_under_the_posterior_predictive():
    """With normal outcomes, E[−exp(−aW)] has a closed form for each draw."""
    fit = hm.fit(hm.PriceChanges(), known_prices("price_changes", steps=12))
    spot, futures, rho = (fit.draws[k].ravel() for k in ("sigma_spot", "sigma_futures", "rho"))

    def loss(ratio):
        variance = spot**2 - 2 * ratio * rho * spot * futures + (ratio * futures) ** 2
        return np.exp(2.0**2 * variance / 2).mean()

    (position,) = hm.hedge(fit, SELL, hm.CARA(risk_aversion=2)).positions
    assert position.ratio == pytest.approx(optimize.minimize_scalar(loss).x, rel=1e-4)
    band = np.quantile(rho * spot / futures, [0.05, 0.95])
    assert [position.lower, position.upper] == pytest.approx(band, rel=2e-3)


@pytest.mark.parametrize(
    ("side", "rho", "direction"),
    [("buy", 0.9, "long"), ("sell", 0.9, "short"), ("buy", -0.9, "short"), ("sell", -0.9, "long")],
)
def test_direction_and_whole_contracts(side, rho, direction):
    model = hm.PriceChanges(fixed={"sigma_spot": 1, "sigma_futures": 1, "rho": rho})
    exposure = hm.Exposure(side=side, quantity=500_000, horizon="1Y")
    hedge = hm.hedge(what_if(model, contract="HO"), exposure, rate=0.05)
    (position,) = hedge.positions
    exact = 0.9 * 500_000 / 42_000 * 0.05 / np.expm1(0.05)
    assert (position.side, position.contracts) == (direction, 10)
    assert position.contracts_exact == pytest.approx(exact)
    assert hedge.value == pytest.approx(500_000 * 2.1 * np.exp(-0.05))


def test_a_ratio_of_zero_is_not_called_tail_sensitive():
    fit = what_if(
        hm.PriceChanges(fixed={"rho": 0, "sigma_spot": 3, "sigma_futures": 3}), 86.0, 70.0
    )
    hedge = hm.hedge(fit, SELL, hm.CARA(risk_aversion=0.1))
    assert hedge.ratio == pytest.approx(0, abs=1e-12)
    assert not hedge.warnings


@pytest.mark.extended
def test_a_few_impossible_draws_are_left_out_and_counted():
    """An intercept above the futures price of 2 would need a negative spot."""
    fixed = {"slope": 1.0, "sigma_basis": 0.1, "sigma_spot": 0.3}
    prior = {"dist": "uniform", "low": 0, "high": 2.04}
    model = hm.A2(basis="iid", intercept=True, fixed=fixed, priors={"intercept": prior})
    fit = what_if(model)
    (notice,) = hm.hedge(fit, SELL).warnings
    assert f"for {np.sum(fit.draws['intercept'] >= 2)} of its 4,000 draws" in notice.message


def test_prices_that_leave_no_unbiased_law_are_refused():
    fixed = {"slope": 1.0, "intercept": 5.0, "sigma_basis": 0.1, "sigma_spot": 0.3}
    fit = what_if(hm.A2(basis="iid", intercept=True, fixed=fixed))
    with pytest.raises(hm.HedgeModelsError, match="An `intercept` near the futures price"):
        hm.hedge(fit, SELL)

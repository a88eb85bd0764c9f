"""CVaR, limits, costs, whole contracts and margin."""

import itertools

import numpy as np
import pytest
from scipy import optimize, stats

import hedgemodels as hm
from tests.markets import known_prices, what_if

BUY = hm.Exposure(side="buy", quantity=4_200_000, horizon="1Y")
NORMAL = hm.PriceChanges(fixed={"sigma_spot": 0.4, "sigma_futures": 0.5, "rho": 0.9})
AVERSE = hm.MeanVariance(risk_aversion=1e-7)
# With 100 contracts to a unit of ratio, a cost of c a contract moves the ratio by c times this.
PER_COST = 100 / (1e-7 * 4.2e6**2 * 0.25)


@pytest.fixture(scope="module")
def fit():
    return what_if(NORMAL, contract="HO")


def two_futures(rho=0.95):
    fixed = {"beta_1": 0.454, "beta_2": 0.354, "sigma_residual": 0.1, "rho_futures_12": rho}
    model = hm.PriceChanges(fixed=fixed | {"sigma_futures_1": 0.5, "sigma_futures_2": 0.5})
    return hm.fit(model, hm.Prices(2.0, [hm.Futures(2.0, contract=name) for name in ("HO", "RB")]))


@pytest.mark.parametrize(("side", "level"), [("sell", 0.95), ("buy", 0.99)])
def test_cvar_agrees_with_sorting_a_fine_sample(side, level):
    fixed = {"slope": 2.95, "sigma_basis": 0.08, "sigma_futures": 0.35}
    z = stats.norm.ppf(stats.qmc.Sobol(2, seed=1).random(2**19))
    futures = np.exp(0.35 * z[:, 0])
    futures *= 75 / futures.mean()
    sign, worst = (1 if side == "buy" else -1), round((1 - level) * 2**19)

    def shortfall(ratio):
        lost = sign * (2.95 * futures * (1 + 0.08 * z[:, 1]) - ratio * futures)
        return np.partition(lost + sign * ratio * 75, -worst)[-worst:].mean()

    expected = optimize.minimize_scalar(shortfall, bounds=(2, 4), options={"xatol": 1e-5}).x
    exposure = hm.Exposure(side=side, quantity=1, horizon="1Y")
    found = hm.hedge(
        what_if(hm.M1(basis="iid", fixed=fixed), 221.25, 75.0), exposure, hm.CVaR(level=level)
    )
    assert abs(expected - 2.95) > 0.2
    assert found.ratio == pytest.approx(expected, rel=2e-3)


def test_cvar_of_normal_outcomes_is_the_minimum_variance_hedge(fit):
    assert hm.hedge(fit, BUY, hm.CVaR()).ratio == pytest.approx(0.72, rel=1e-3)


@pytest.mark.parametrize(
    ("limits", "ratio", "contracts"),
    [
        ({"max_ratio": 0.557}, 0.557, 55),
        ({"min_ratio": 0.801}, 0.801, 81),
        ({"max_contracts": 40}, 0.4, 40),
    ],
)
def test_a_limit_holds_for_whole_contracts_too_and_is_warned_of(fit, limits, ratio, contracts):
    hedge = hm.hedge(fit, BUY, limits=limits)
    assert (hedge.ratio, hedge.positions[0].contracts) == (pytest.approx(ratio), contracts)
    assert "limit_binds" in [notice.code for notice in hedge.warnings]


def test_limits_that_do_not_bind_change_nothing(fit):
    free, limited = hm.hedge(fit, BUY), hm.hedge(fit, BUY, limits={"min_ratio": 0, "max_ratio": 1})
    assert (limited.ratio, limited.warnings) == (pytest.approx(free.ratio), free.warnings)


@pytest.mark.parametrize("existing", [-30, 0, 60, 70, 75, 90])
def test_costs_leave_a_band_in_which_nothing_is_traded(fit, existing):
    hedge = hm.hedge(fit, BUY, AVERSE, cost=200, existing=existing)
    expected = np.clip(existing / 100, 0.72 - 200 * PER_COST, 0.72 + 200 * PER_COST)
    (position,) = hedge.positions
    assert position.ratio == pytest.approx(expected)
    assert position.trade == round(100 * expected) - existing
    assert hedge.cost == 200 * abs(position.trade)


def test_the_answer_is_the_trade_to_make(fit):
    printed = repr(hm.hedge(fit, BUY, existing=100))
    assert "Sell 28 contracts of HO at 2.0000 USD/gal, to be long 72 in all" in printed


def test_limits_and_costs_on_two_futures_agree_with_a_grid():
    held, covariance = np.array([0.7, -0.1]), 0.25 * np.array([[1, 0.95], [0.95, 1]])
    grid = np.array(list(itertools.product(np.arange(0, 601) / 1000, repeat=2)))
    away = grid - [0.454, 0.354]
    loss = 1e-7 / 2 * 4.2e6**2 * np.sum(away @ covariance * away, axis=1) + 3000 * np.abs(
        grid - held
    ).sum(axis=1)
    trading = {
        "cost": 30,
        "existing": {"HO": 70, "RB": -10},
        "limits": {"min_ratio": 0, "max_ratio": 0.6},
    }
    positions = hm.hedge(two_futures(), BUY, AVERSE, **trading).positions
    assert [p.ratio for p in positions] == pytest.approx(grid[loss.argmin()], abs=1.5e-3)
    whole = np.isclose(100 * grid, np.round(100 * grid)).all(axis=1)
    assert [p.contracts for p in positions] == pytest.approx(
        100 * grid[whole][loss[whole].argmin()]
    )


def test_whole_contracts_are_chosen_together():
    """Rounding 45.4 and 35.4 apart would leave the total 0.8 short."""
    assert sum(p.contracts for p in hm.hedge(two_futures(), BUY).positions) == 81


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"existing": 3}, "by name, from: HO, RB"),
        ({"existing": {"CL": 3}}, "no position 'CL'"),
        ({"limits": {"min_ratio": 0.5, "max_contracts": 10}}, "Relax one"),
        ({"limits": {"min_ratio": 0.501, "max_ratio": 0.502}}, "No whole number"),
        ({"cost": 5, "strategy": "dynamic"}, "need `strategy: static`"),
        ({"view": 2.1}, "one price for each of the 2"),
    ],
)
def test_a_desk_that_cannot_be_served_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        hm.hedge(two_futures(), BUY, **keywords)


@pytest.mark.parametrize("strategy", ["static", "dynamic"])
def test_the_peak_of_margin_is_the_maximum_of_a_brownian_motion(fit, strategy):
    """Looking once a day lowers it by 0.5826 daily standard deviations (Siegmund's correction)."""
    table, sd = hm.margin(fit, BUY, strategy=strategy).summary(), 0.72 * 4.2e6 * 0.5
    for name, peak in [("mean", np.sqrt(2 / np.pi)), ("95%", stats.norm.ppf(0.975))]:
        expected = sd * (peak - 0.5826 / np.sqrt(252))
        assert table.peak[name] == pytest.approx(expected, abs=3.5 * table.peak_se[name])


def test_a_short_hedger_of_lognormal_futures_needs_more_cash_than_a_long_one():
    fit = what_if(hm.TwoGBM(fixed={"sigma_spot": 0.4, "sigma_futures": 0.5, "rho": 0.9}))
    long, short = (
        hm.margin(fit, hm.Exposure(side=s, quantity=1, horizon="1Y")) for s in ("buy", "sell")
    )
    assert long.peaks.max() < 2.0 * hm.hedge(fit, BUY).ratio < np.quantile(short.peaks, 0.95)
    assert "99%" in repr(long)


@pytest.mark.extended
@pytest.mark.parametrize("above", [0.002, -0.002])
def test_a_limit_cuts_the_delta_methods_band_and_leaves_its_other_end(above):
    fit = hm.fit(hm.PriceChanges(), known_prices("price_changes"), method="mle")
    exposure = hm.Exposure(side="buy", quantity=1, horizon="3M")
    (free,) = hm.hedge(fit, exposure).positions
    (held,) = hm.hedge(fit, exposure, limits={"max_ratio": free.ratio + above}).positions
    assert free.upper > free.ratio + 0.004
    assert (held.lower, held.upper) == pytest.approx((free.lower, free.ratio + above), rel=1e-6)


def test_a_view_in_the_wrong_unit_is_noticed():
    walks = hm.PriceChanges(fixed={"sigma_spot": 0.4, "sigma_futures": 0.5, "rho": 0.9})
    task = hm.Exposure(side="buy", quantity=1, horizon="1Y"), hm.MeanVariance(risk_aversion=1)
    assert not hm.hedge(what_if(walks, 2.0, 2.0), *task, view=2.5).warnings
    (notice,) = hm.hedge(what_if(walks, 2.0, 2.0), *task, view=250).warnings
    assert notice.code == "view_extreme"
    assert "496 standard deviations" in notice.message


@pytest.mark.extended
def test_a_limit_that_alone_bounds_the_position_is_also_its_band():
    fit = hm.fit(hm.PriceChanges(), known_prices("price_changes"), method="mle")
    exposure, today = hm.Exposure(side="buy", quantity=1, horizon="3M"), fit.prices.market("3M")
    view, limits = today.futures[0].price + 1, {"min_ratio": 0, "max_ratio": 2}
    (held,) = hm.hedge(fit, exposure, hm.CVaR(level=0.5), view=view, limits=limits).positions
    assert (held.ratio, held.lower, held.upper) == pytest.approx((2, 2, 2))

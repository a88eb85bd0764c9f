import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import hedgemodels as hm
from hedgemodels.data import Steps
from hedgemodels.models import State

MONTH = hm.Exposure(side="buy", quantity=420_000, horizon="1M")
FUTURES = {"sigma_futures_1": 0.3, "sigma_futures_2": 0.35, "rho_futures_12": 0.7}
FUTURES |= {"mu_futures_1": 0.05, "mu_futures_2": 0.0}
WALKS = {"beta_1": 0.6, "beta_2": 0.3, "sigma_residual": 0.15, "mu_spot": 0.02}
BASIS = {"slope_1": 0.7, "slope_2": 0.4, "sigma_basis": 0.06, "kappa": 5.0}
SPREAD = {"weight_2": 0.3, "loading_1": 0.2, "loading_2": -0.1, "sigma_residual": 0.2}
KNOWN = {
    hm.PriceChanges: WALKS,
    hm.TwoGBM: WALKS,
    hm.OUCointegration: SPREAD | {"kappa": 5.0, "mean_spread": -0.05},
    hm.A1: BASIS,
    hm.M1: BASIS,
}
TODAY = State(np.float64(2.1), np.array([2.0, 1.9]))
every_kind = pytest.mark.parametrize("kind", KNOWN)


def simulated(kind, steps, **changes):
    model, params = kind().record(2), KNOWN[kind] | FUTURES | changes
    shocks = np.random.default_rng(0).standard_normal((steps + 1, 3))
    with jax.enable_x64(True):
        path = jax.lax.scan(
            lambda now, z: (model.advance(params, now, 1 / 52, z), now), TODAY, shocks
        )[1]
    dates = pd.date_range("2000-01-07", periods=steps + 1, freq="W-FRI")
    spot, *futures = (
        pd.Series(x, dates) for x in np.vstack([path.spot, np.asarray(path.futures).T])
    )
    return hm.Prices(
        spot,
        [
            hm.Futures(f, name=n, contract={"size": 42000})
            for f, n in zip(futures, "AB", strict=True)
        ],
    )


@every_kind
def test_the_density_is_that_of_the_simulator(kind, float64):
    """Prices are a smooth map of three normal shocks, so a change of variables gives it."""
    model, params, z = kind().record(2), KNOWN[kind] | FUTURES, np.array([0.7, -1.2, 0.4])

    def end(z):
        found = model.advance(params, TODAY, 0.25, z)
        return jax.numpy.append(found.spot, found.futures)

    @jax.jit
    def both(z):
        step = Steps(TODAY.spot, TODAY.futures, end(z)[0], end(z)[1:], 0.25)
        mapped = (
            jax.scipy.stats.norm.logpdf(z).sum() - jax.numpy.linalg.slogdet(jax.jacfwd(end)(z))[1]
        )
        return model.log_density(params, (), step)[1], mapped

    found, expected = both(z)
    assert found == pytest.approx(float(expected), rel=1e-10)


@pytest.mark.slow
@every_kind
def test_parameters_are_recovered_and_the_sampler_converges(kind):
    fit = hm.fit(kind(), simulated(kind, 500))
    assert not fit.diagnostics.notices(fit.name, fit.inference)
    for name, truth in (KNOWN[kind] | FUTURES).items():
        assert abs(fit.estimates[name] - truth) < 3.5 * fit.parameters[name].sd, name


@pytest.mark.parametrize(
    ("single", "several"),
    [
        (
            hm.A1(fixed={"slope": 1.1, "sigma_basis": 0.06, "kappa": 5, "sigma_futures": 0.3}),
            BASIS | {"slope_1": 1.1, "slope_2": 0},
        ),
        (
            hm.M1(fixed={"slope": 1.1, "sigma_basis": 0.06, "kappa": 5, "sigma_futures": 0.3}),
            BASIS | {"slope_1": 1.1, "slope_2": 0},
        ),
        (
            hm.TwoGBM(fixed={"sigma_spot": 0.25, "sigma_futures": 0.3, "rho": 0.6}),
            {"beta_1": 0.5, "beta_2": 0, "sigma_residual": 0.2},
        ),
        (
            hm.OUCointegration(
                fixed={
                    "sigma_futures": 0.3,
                    "sigma_spread": 0.25,
                    "rho": 0.6,
                    "kappa": 5,
                    "mean_spread": 0,
                }
            ),
            {
                "weight_2": 0,
                "loading_1": 0.5,
                "loading_2": 0,
                "sigma_residual": 0.2,
                "kappa": 5,
                "mean_spread": 0,
            },
        ),
    ],
    ids=["a1", "m1", "two_gbm", "ou_cointegration"],
)
def test_a_second_futures_with_no_link_leaves_the_earlier_hedge(single, several):
    pair = [hm.Futures(2.0, name="A"), hm.Futures(1.9, name="B")]
    one = hm.hedge(hm.fit(single, hm.Prices(2.1, 2.0)), MONTH)
    fixed = several | FUTURES | {"rho_futures_12": 0}
    two = hm.hedge(hm.fit(type(single)(fixed=fixed), hm.Prices(2.1, pair)), MONTH)
    assert [position.ratio for position in two.positions] == pytest.approx([one.ratio, 0], abs=1e-9)
    assert two.error_std == pytest.approx(one.error_std, rel=1e-9)


@pytest.mark.extended
def test_price_changes_is_multiple_regression_in_fits_backtests_and_rankings():
    prices = simulated(hm.PriceChanges, 150)
    steps = prices.steps
    ols = sm.OLS(
        steps.spot_end - steps.spot_start, sm.add_constant(steps.futures_end - steps.futures_start)
    ).fit()
    hedge = hm.hedge(hm.fit(hm.PriceChanges(), prices, method="mle"), MONTH)
    assert [position.ratio for position in hedge.positions] == pytest.approx(
        ols.params[1:], rel=1e-8
    )
    assert hedge.effectiveness == pytest.approx(ols.rsquared, rel=1e-8)

    week, settings = (
        hm.Exposure(side="buy", quantity=1, horizon="1W"),
        {"method": "mle", "initial": 90},
    )
    found = hm.backtest(hm.PriceChanges(), prices, week, **settings)
    assert list(found.pnl.price_changes) == pytest.approx(list(found.pnl.ols))
    table = hm.rank_futures(hm.PriceChanges(), prices, week, **settings)
    assert (table.index[0], set(table.index)) == ("A + B", {"A", "B", "A + B"})
    assert table.effectiveness["A + B"] == pytest.approx(found.summary().effectiveness["ols"])


@pytest.mark.slow
def test_priors_keep_near_twins_from_huge_opposite_positions():
    prices = simulated(hm.PriceChanges, 100, rho_futures_12=0.99999, sigma_futures_2=0.3)
    plain, shrunk = (
        hm.hedge(hm.fit(hm.PriceChanges(), prices, method=m), MONTH).positions
        for m in ("mle", "nuts")
    )
    assert max(abs(position.ratio) for position in plain) > 3
    assert all(0 < position.ratio < 1 for position in shrunk)
    assert sum(p.ratio for p in shrunk) == pytest.approx(sum(p.ratio for p in plain), abs=0.03)


def test_models_and_names_that_do_not_suit_the_number_of_futures_are_refused():
    prices = simulated(hm.A1, 30)
    with pytest.raises(hm.HedgeModelsError, match="a2 takes at most 1 futures"):
        hm.fit(hm.A2(), prices)
    with pytest.raises(hm.HedgeModelsError, match=r"no parameter 'slope'\. Did you mean 'slope_"):
        hm.fit(hm.A1(fixed={"slope": 1}), prices)

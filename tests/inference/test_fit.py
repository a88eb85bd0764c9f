import logging

import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import hedgemodels as hm
from tests.markets import KNOWN, known_prices, simulate

OU = hm.OUCointegration()


def test_posterior_matches_the_conjugate_closed_form():
    """With the noise known, a normal prior on the slope gives a normal posterior."""
    truth = {"slope": 1.1, "sigma_basis": 0.2, "sigma_futures": 0.2, "mu_futures": 0.0}
    prices = hm.Prices(*simulate(hm.A1(basis="iid"), truth, 30))
    model = hm.A1(
        basis="iid",
        fixed={name: value for name, value in truth.items() if name != "slope"},
        priors={"slope": {"dist": "normal", "loc": 1.0, "scale": 0.02}},
    )
    futures, spot = prices.steps.futures_end[:, 0], prices.steps.spot_end
    precision = 1 / 0.02**2 + futures @ futures / 0.2**2
    exact = stats.norm((1 / 0.02**2 + futures @ spot / 0.2**2) / precision, precision**-0.5)

    fit = hm.fit(model, prices, level=0.8)
    found = fit.parameters["slope"]
    assert [found.lower, found.estimate, found.upper] == pytest.approx(
        exact.ppf([0.1, 0.5, 0.9]), abs=0.15 * exact.std()
    )
    assert fit.draws["slope"].shape == fit.draws["sigma_basis"].shape == (4, 1000)
    assert fit.parameters["sigma_basis"].sd == 0

    # Under A.1 each draw's optimum is its slope, so the band is the slope's interval.
    (position,) = hm.hedge(fit, hm.Exposure(side="buy", quantity=1, horizon="1M")).positions
    assert [position.lower, position.upper] == pytest.approx([found.lower, found.upper], rel=1e-4)
    assert position.ratio == pytest.approx(fit.draws["slope"].mean(), rel=1e-9)


def test_a_what_if_with_a_prior_samples_that_prior():
    fixed = {"sigma_basis": 0.2, "sigma_futures": 0.2}
    prior = {"dist": "uniform", "low": 2, "high": 3}
    fit = hm.fit(hm.A1(basis="iid", fixed=fixed, priors={"slope": prior}), hm.Prices(5.0, 2.0))
    found = fit.parameters["slope"]
    assert [found.lower, found.upper] == pytest.approx([2.05, 2.95], abs=0.02)
    assert fit.log_likelihood is None


def test_maximum_likelihood_and_its_band_match_least_squares():
    prices = known_prices("price_changes")
    steps = prices.steps
    change = steps.futures_end[:, 0] - steps.futures_start[:, 0]
    ols = sm.OLS(steps.spot_end - steps.spot_start, sm.add_constant(change)).fit()
    n = len(change)
    error = ols.bse[1] * np.sqrt((n - 2) / n)

    fit = hm.fit(hm.PriceChanges(), prices, method="mle")
    sigma = fit.parameters["sigma_futures"]
    assert sigma.estimate == pytest.approx(change.std() * np.sqrt(52), rel=1e-9)
    assert sigma.sd == pytest.approx(sigma.estimate / np.sqrt(2 * n), rel=1e-6)
    assert fit.parameters["rho"].sd == pytest.approx((1 - ols.rsquared) / np.sqrt(n), rel=1e-6)

    hedge = hm.hedge(fit, hm.Exposure(side="buy", quantity=1, horizon="1W"))
    (position,) = hedge.positions
    assert position.ratio == pytest.approx(ols.params[1], rel=1e-9)
    assert position.upper - position.ratio == pytest.approx(1.644854 * error, rel=2e-3)
    assert hedge.effectiveness == pytest.approx(ols.rsquared, rel=1e-9)


def test_the_same_seed_gives_the_same_draws_and_another_does_not():
    prices = known_prices("ou_cointegration")
    first, again, other = (hm.fit(OU, prices, seed=seed).draws["kappa"] for seed in (3, 3, 4))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
    assert not np.allclose(first[0], first[1])


@pytest.mark.parametrize(
    ("missing_first", "missing_then"),
    [([], []), ([5, 50, 51], [5, 20, 21, 50, 51, 52])],
    ids=["no gaps", "three step lengths and then four"],
)
def test_new_data_of_any_length_and_new_priors_compile_nothing(missing_first, missing_then, caplog):
    def prices(rows, missing):
        spot, futures = simulate(*KNOWN["ou_cointegration"], rows, frequency="daily")
        return hm.Prices(spot.drop(spot.index[missing]), futures)

    hm.fit(OU, prices(500, missing_first))
    longer = prices(3000, missing_then)
    model = hm.OUCointegration(priors={"kappa": {"dist": "lognormal", "loc": 2, "scale": 0.3}})
    with jax.log_compiles(), caplog.at_level(logging.WARNING):
        hm.fit(model, longer, seed=9, target_accept=0.9)
        assert not caplog.records
        jax.jit(lambda x: x + 1)(1)
        assert caplog.records


def test_poor_sampling_is_warned_of_with_a_remedy():
    with pytest.warns(hm.HedgeModelsWarning, match="Raise") as caught:
        fit = hm.fit(OU, known_prices("ou_cointegration"), target_accept=0.02)
    assert {notice.code for notice in fit.warnings} == {"r_hat", "low_ess", "divergences"}
    assert caught[0].filename == __file__
    assert "NOT RELIABLE" in repr(fit)


def test_a_likelihood_with_no_maximum_is_refused():
    """An alternating spread pushes kappa to infinity."""
    _, futures = simulate(*KNOWN["two_gbm"], 100)
    noise = 0.01 * np.random.default_rng(0).standard_normal(101)
    spot = futures * np.exp(0.05 * (-1) ** np.arange(101) + noise)
    with pytest.raises(hm.HedgeModelsError, match=r"did not converge.*method: nuts"):
        hm.fit(OU, hm.Prices(spot, futures), method="mle")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda spot, futures: (spot[:5], futures), "Too few steps"),
        (lambda spot, futures: (0 * spot + 2, futures), "spot price is constant"),
        (lambda spot, futures: (spot, 0 * futures + 2), "futures price is constant"),
        (lambda spot, futures: (100 * futures, futures), "identical"),
        (lambda spot, futures: (spot - 2.05, futures), "needs positive prices"),
        (lambda spot, futures: (2.0, 2.0), "put sigma_futures, .* under `fixed`"),
    ],
)
def test_a_sample_that_cannot_support_a_fit_is_refused(change, message):
    prices = hm.Prices(*change(*simulate(*KNOWN["two_gbm"], 100)))
    with pytest.raises(hm.HedgeModelsError, match=message):
        hm.fit(OU, prices)


def test_a_parameter_that_the_likelihood_ignores_is_named():
    with pytest.raises(hm.HedgeModelsError, match="does not depend on mean_spread"):
        hm.fit(hm.OUCointegration(fixed={"kappa": 0}), known_prices("two_gbm"), method="mle")


def test_price_changes_takes_negative_prices():
    spot, futures = simulate(*KNOWN["price_changes"], 100)
    exposure = hm.Exposure(side="buy", quantity=1, horizon="1M")
    above, below = (
        hm.hedge(
            hm.fit(hm.PriceChanges(), hm.Prices(spot + c, futures + c), method="mle"), exposure
        )
        for c in (0, -50)
    )
    assert below.ratio == pytest.approx(above.ratio, rel=1e-9)


def test_fitting_leaves_the_callers_precision_alone():
    fit = hm.fit(OU, known_prices("ou_cointegration"), method="mle")
    assert jax.numpy.ones(1).dtype == np.float32
    assert fit.draws["kappa"].dtype == np.float64
    assert isinstance(fit.summary(), pd.DataFrame)

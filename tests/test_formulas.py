import numpy as np
import pandas as pd
import pytest

import hedgemodels as hm
from hedgemodels import formulas
from tests.markets import AUGUST_2009, what_if

IMPLIED = {"half_life": np.log(2) / 9.5437, "sigma_spot": 0.3335938552, "rho_spot": 0.5311926981}


def test_derived_quantities():
    found = what_if(hm.OUCointegration(fixed=AUGUST_2009)).derived()
    assert found["estimate"].to_dict() == pytest.approx(IMPLIED)


def test_lemma_ii_1_gives_the_spreads_volatility_through_the_correlation():
    fixed = {**AUGUST_2009, "rho_spot": IMPLIED["rho_spot"]}
    del fixed["sigma_spread"]
    assert hm.OUCointegration(fixed=fixed).fixed == pytest.approx(AUGUST_2009)
    with pytest.raises(ValueError, match="above −rho"):
        hm.OUCointegration(fixed={**fixed, "rho_spot": -0.5})


def test_the_hedge_factor_runs_from_the_textbook_ratio_to_one():
    textbook = IMPLIED["rho_spot"] * IMPLIED["sigma_spot"] / 0.3321
    assert formulas.hedge_factor(AUGUST_2009, [0, 5]) == pytest.approx([textbook, 1])


def test_approximations_approach_the_exact_error():
    fit = what_if(hm.OUCointegration(fixed=AUGUST_2009), 81.3, 70.0)
    exposure = hm.Exposure(side="buy", quantity=1, horizon=1)
    short, long = hm.sweep(
        fit, exposure, over="horizon", values=[1e-5, 5], strategy="dynamic"
    ).error_std
    assert formulas.short_horizon_error(AUGUST_2009, 1e-5, 81.3) == pytest.approx(short, rel=1e-4)
    assert formulas.long_horizon_error(AUGUST_2009, 5, 70.0) == pytest.approx(long, rel=0.005)


def test_spurious_kappa_has_the_dickey_fuller_law_when_the_spread_is_uncorrelated():
    """Fuller's table gives −11.3 and −14.1 as the 10% and 5% points of n(φ − 1)."""
    walks = {"sigma_spot": 0.05, "sigma_futures": 0.04, "rho": 0.8}
    found = formulas.spurious_kappa(walks, steps=1000, samples=4000)
    assert np.quantile(found * 1000 / 252, [0.9, 0.95]) == pytest.approx([11.3, 14.1], rel=0.05)


def test_spurious_kappa_is_what_a_fit_finds():
    shared, own = np.random.default_rng(1).standard_normal((2, 500)) / np.sqrt(52)
    changes = {"spot": 0.4 * (0.6 * shared + 0.8 * own) - 0.08 / 52, "f": 0.3 * shared - 0.045 / 52}
    dates = pd.date_range("2000-01-07", periods=501, freq="W-FRI")
    prices = hm.Prices(*(pd.Series(np.exp(np.r_[0, c.cumsum()]), dates) for c in changes.values()))
    walks = {"sigma_spot": 0.4, "sigma_futures": 0.3, "rho": 0.6}
    (found,) = formulas.spurious_kappa(walks, 500, "weekly", samples=1, seed=1)
    fit = hm.fit(hm.OUCointegration(), prices, method="mle")
    assert found == pytest.approx(fit.estimates["kappa"], rel=1e-7)

"""Tests on the prices alone, through statsmodels: cointegration, and the form of the basis."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from hedgemodels.data import Steps
from hedgemodels.numerics import Floats


def levels(steps: Steps) -> Floats:
    """The spot and the first futures on each date, (dates, 2)."""
    first = [steps.spot_start[0], steps.futures_start[0, 0]]
    return np.vstack([first, np.column_stack([steps.spot_end, steps.futures_end[:, 0]])])


def cointegration(prices: Floats) -> pd.DataFrame:
    """Each null hypothesis is that of no cointegration, or of no more than is stated."""
    from statsmodels.tsa.stattools import adfuller, coint
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    positive = bool((prices > 0).all())
    series, form = (np.log(prices), "log prices") if positive else (prices, "prices")
    adf = adfuller(series[:, 1] - series[:, 0], regression="c", result_object=True)
    statistic, p_value, critical = coint(series[:, 0], series[:, 1], trend="c")[:3]
    with warnings.catch_warnings():
        # Its eigenvalues are real, but from NumPy 2.5 they come in a complex array.
        warnings.simplefilter("ignore", np.exceptions.ComplexWarning)
        johansen = coint_johansen(series, det_order=0, k_ar_diff=1)
    terms = f"{form}; unrestricted constant; one lagged difference"
    rows = {
        "adf": (
            adf.statistic,
            adf.critical_values["5%"],
            adf.pvalue,
            f"spread of {form}; constant; lags by AIC",
        ),
        "engle_granger": (
            statistic,
            critical[1],
            p_value,
            f"{form}, spot on futures; constant; lags by AIC",
        ),
        "johansen_rank_0": (johansen.lr1[0].real, johansen.cvt[0, 1], None, terms),
        "johansen_rank_1": (johansen.lr1[1].real, johansen.cvt[1, 1], None, terms),
    }
    columns = ["statistic", "critical_value", "p_value", "terms"]
    return pd.DataFrame(
        list(rows.values()), pd.Index(list(rows), name="test"), columns, dtype=object
    )


def nested_vec(prices: Floats) -> pd.DataFrame:
    """Equation 7 of Adam-Müller and Nolte (2011): a VEC model with both kinds of error term.

    The forms differ in whether the error terms, and the changes on the left, are in logs.
    """
    from statsmodels.tsa.api import VAR

    rows = {}
    if (prices > 0).all():
        logs = np.log(prices)
        forms = {
            "paper": (logs, logs),
            "log_changes": (prices, logs),
            "price_changes": (prices, prices),
        }
        # The paper's form divides by the log of the futures price, which is 0 at a price of 1.
        if not ((logs[:, 1] > 0).all() or (logs[:, 1] < 0).all()):
            del forms["paper"]
        for form, (inside, outside) in forms.items():
            spot, futures = inside.T
            additive, multiplicative = spot @ futures / (futures @ futures), np.mean(spot / futures)
            errors = np.column_stack(
                [spot - additive * futures, spot / futures / multiplicative - 1]
            )
            fitted = VAR(np.diff(outside, axis=0), exog=errors[:-1]).fit(1, trend="c")
            rows[form] = (
                additive,
                multiplicative,
                *(_wald_p_value(fitted, regressor) for regressor in (1, 2)),
                *(fitted.test_whiteness(lags, adjusted=True).pvalue for lags in (10, 20)),
            )
    columns = ["additive_slope", "multiplicative_slope", "p_drop_additive", "p_drop_multiplicative"]
    columns += ["p_ljung_box_10", "p_ljung_box_20"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="form"), columns)


def _wald_p_value(fitted: Any, regressor: int) -> float:
    """That one regressor's coefficient is zero in both equations."""
    from scipy.stats import chi2

    both = slice(2 * regressor, 2 * regressor + 2)
    coefficients = np.asarray(fitted.params)[regressor]
    covariance = np.asarray(fitted.cov_params())[both, both]
    return float(chi2.sf(coefficients @ np.linalg.solve(covariance, coefficients), df=2))

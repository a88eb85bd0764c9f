import jax
import numpy as np
import pytest
from scipy import stats

import hedgemodels as hm
from hedgemodels.inference import laplace
from hedgemodels.inference.preparation import prepare
from tests.markets import KNOWN, simulate

pytestmark = pytest.mark.usefixtures("float64")


@jax.jit
def derivatives(posterior, u):
    return jax.grad(posterior.potential)(u), jax.hessian(posterior.potential)(u)


@pytest.mark.parametrize("far", [1, 30])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_the_frame_whitens_the_exact_hessian_at_the_mode_in_any_units(unit, far):
    spot, futures = simulate(*KNOWN["price_changes"], 200)
    posterior, start, _ = prepare(hm.PriceChanges(), hm.Prices(unit * spot, unit * futures))
    ((centre, axes),) = laplace.frames(
        posterior, [start | {"sigma_spot": far * start["sigma_spot"]}]
    )
    gradient, hessian = map(np.asarray, derivatives(posterior, centre))
    np.testing.assert_allclose(axes.T @ gradient, 0, atol=1e-3)
    np.testing.assert_allclose(axes.T @ hessian @ axes, np.eye(len(centre)), atol=0.01)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_clear_maximum_is_the_closed_form_for_a_bivariate_normal(unit):
    spot, futures = simulate(*KNOWN["price_changes"], 200)
    prices = hm.Prices(unit * spot, unit * futures)
    prepared = prepare(hm.PriceChanges(), prices)
    changes = unit * np.diff([spot, futures]).T
    normal = stats.multivariate_normal(changes.mean(axis=0), np.cov(changes.T, ddof=0))
    found = laplace.clear_maximum(prepared.posterior, prepared.starts)
    assert found == pytest.approx(normal.logpdf(changes).sum(), abs=1e-6)

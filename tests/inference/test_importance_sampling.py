"""The sampler of a walk's windows agrees with NUTS, and gives way to it."""

import numpy as np
import pytest

import hedgemodels as hm
from hedgemodels.inference import importance_sampling, laplace, nuts
from hedgemodels.inference.preparation import prepare
from hedgemodels.inference.settings import Inference
from tests.markets import KNOWN, known_prices

pytestmark = pytest.mark.usefixtures("float64")
SETTINGS = Inference(chains=1, draws=1000)


@pytest.mark.parametrize("name", ["ou_cointegration", "two_gbm", "price_changes"])
def test_quantiles_agree_with_those_of_nuts(name, monkeypatch):
    prepared = prepare(KNOWN[name][0], known_prices(name, 80, frequency="monthly"))
    task = prepared.posterior, prepared.starts
    reference = nuts.sample(*task, Inference()).draws
    monkeypatch.setattr(nuts, "sample_from", lambda *_: pytest.fail("NUTS was not needed"))
    (sampled,) = importance_sampling.sample_each([prepared], SETTINGS)
    for parameter, draws in sampled.draws.items():
        quantiles = np.quantile(draws, [0.05, 0.5, 0.95])
        below = (reference[parameter].reshape(-1, 1) < quantiles).mean(axis=0)
        # Four standard errors, if the two samples were worth 800 independent draws together.
        assert np.all(np.abs(below - [0.05, 0.5, 0.95]) < [0.031, 0.071, 0.031]), parameter


def test_poor_weights_are_left_to_nuts(monkeypatch):
    prepared = prepare(hm.TwoGBM(), known_prices("two_gbm", 80))
    task = prepared.posterior, prepared.starts, SETTINGS
    monkeypatch.setattr(importance_sampling, "reliable", lambda rows: [False] * len(rows))
    (found,) = importance_sampling.sample_each([prepared], SETTINGS)
    assert np.array_equal(found.draws["rho"], nuts.sample(*task).draws["rho"])


def test_a_posterior_with_several_modes_is_left_to_nuts(monkeypatch):
    prepared = prepare(hm.TwoGBM(), known_prices("two_gbm", 80))
    find = laplace.frames_of_each
    monkeypatch.setattr(laplace, "frames_of_each", lambda *task: [2 * own for own in find(*task)])
    (found,) = importance_sampling.sample_each([prepared], SETTINGS)
    reference = nuts.sample(prepared.posterior, prepared.starts, SETTINGS)
    assert np.array_equal(found.draws["rho"], reference.draws["rho"])


def test_a_posteriors_draws_owe_nothing_to_those_sampled_with_it():
    narrowed = hm.TwoGBM(priors={"rho": {"dist": "uniform", "low": 0, "high": 1}})
    specs = [hm.TwoGBM(), hm.PriceChanges(), narrowed, hm.TwoGBM()]
    models = [
        prepare(spec, known_prices("two_gbm", steps))
        for spec, steps in zip(specs, [20, 80, 80, 500], strict=True)
    ]
    together = importance_sampling.sample_each(models, SETTINGS)
    for model, found in zip(models, together, strict=True):
        (alone,) = importance_sampling.sample_each([model], SETTINGS)
        np.testing.assert_allclose(found.draws["rho"], alone.draws["rho"], rtol=1e-9)

"""Repeated sampling. Run with `make test-slow`; `pytest -m slow -s` prints the figures."""

import numpy as np
import pytest
from scipy import stats

import hedgemodels as hm
from tests.markets import KNOWN, simulate, what_if

pytestmark = pytest.mark.slow
GAUSSIAN = ["a1", "a2", "m1", "m2", "ou_cointegration", "two_gbm", "price_changes"]
QUICK = {"chains": 1, "draws": 1000}


def positive_prices(spec, params, steps, seeds, frequency="weekly"):
    """Selecting samples by their prices alone leaves each posterior exact."""
    for seed in seeds:
        drawn = params(seed) if callable(params) else params
        spot, futures = simulate(spec, drawn, steps, seed, frequency)
        if min(spot.min(), futures.min()) > 0:
            yield seed, drawn, hm.Prices(spot, futures)


def prior_about(name, value):
    if name == "rho":
        return {"dist": "uniform", "low": -1, "high": 1}, stats.uniform(-1, 2)
    if name.startswith(("mu", "mean")):
        return {"dist": "normal", "loc": value, "scale": 0.1}, stats.norm(value, 0.1)
    spread = 0.05 if name == "slope" else 0.4
    return {"dist": "lognormal", "loc": np.log(value), "scale": spread}, stats.lognorm(
        spread, scale=value
    )


@pytest.mark.parametrize("name", GAUSSIAN)
def test_simulation_based_calibration(name):
    """Talts and others (2018): the truth's rank among the posterior's draws is uniform."""
    spec, params = KNOWN[name]
    priors = {key: prior_about(key, value) for key, value in params.items()}
    model = type(spec)(priors={key: prior for key, (prior, _) in priors.items()})

    def truth(seed):
        rng = np.random.default_rng([1, seed])
        return {key: float(law.rvs(random_state=rng)) for key, (_, law) in priors.items()}

    ranks = []
    for seed, drawn, prices in positive_prices(spec, truth, 100, range(300)):
        fit = hm.fit(model, prices, seed=seed, **QUICK)
        ranks.append([np.mean(fit.draws[key] < value) for key, value in drawn.items()])
    p_values = stats.kstest(ranks, "uniform").pvalue
    print(f"\n{name}: {len(ranks)} samples; least p-value {p_values.min():.3f}")
    # One in twenty over all the parameters of all the models.
    assert p_values.min() > 0.05 / 36


def coverage(spec, params, steps, frequency, horizon, samples):
    exposure, covered, warned = hm.Exposure(side="buy", quantity=1, horizon=horizon), [], []
    for seed, _, prices in positive_prices(spec, params, steps, range(2 * samples), frequency):
        fit = hm.fit(spec, prices, seed=seed, **QUICK)
        (position,) = hm.hedge(fit, exposure).positions
        today = prices.market(horizon)
        true = hm.hedge(
            what_if(type(spec)(fixed=params), today.spot, today.futures[0].price), exposure
        )
        covered.append(position.lower <= true.ratio <= position.upper)
        warned.append(any(notice.code == "slow_reversion" for notice in fit.warnings))
        if len(covered) == samples:
            return np.mean(covered), np.mean(warned)
    raise AssertionError("too many samples had a negative price")


@pytest.mark.parametrize("name", GAUSSIAN)
def test_90_percent_bands_cover_the_true_ratio(name):
    covered, _ = coverage(*KNOWN[name], 520, "weekly", "3M", samples=600)
    print(f"\n{name}: {covered:.1%} covered")
    assert 0.87 <= covered <= 0.93


@pytest.mark.parametrize(("kappa", "months"), [(0.2, 60), (0.5, 60), (1.0, 60), (1.0, 240)])
def test_slow_reversion_in_a_short_sample_is_warned_of(kappa, months):
    spec, params = KNOWN["ou_cointegration"]
    covered, warned = coverage(
        spec, {**params, "kappa": kappa}, months, "monthly", "1Y", samples=500
    )
    print(f"\nkappa {kappa}, {months} months: {covered:.1%} covered, {warned:.0%} warned")
    assert covered >= 0.87 or warned > 0.75


# A walk is the limit of a basis that never reverts.
NESTING = {"two_gbm": {"ou_cointegration"}, "price_changes": {"a1", "a2"}}
WIDE = {"a1": 0.1, "a2": 0.1, "m1": 0.2, "m2": 0.2}


@pytest.mark.parametrize("name", GAUSSIAN)
def test_the_true_model_ranks_first(name):
    spec, params = KNOWN[name]
    params = params | ({"sigma_basis": WIDE[name]} if name in WIDE else {})
    models, winners = [KNOWN[each][0] for each in GAUSSIAN], []
    for _, _, prices in positive_prices(spec, params, 2000, range(30), "daily"):
        best = hm.compare(models, prices, initial=1000, refit=250, draws=100).models[0].name
        winners.append(best == name or best in NESTING.get(name, ()))
    print(f"\n{name}: first in {sum(winners)} of {len(winners)}")
    assert len(winners) >= 20
    assert np.mean(winners) >= 0.9

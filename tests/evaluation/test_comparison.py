from dataclasses import replace

import jax
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import hedgemodels as hm
from hedgemodels.evaluation.statistics import standard_error
from hedgemodels.evaluation.walk_settings import Walk
from hedgemodels.evaluation.weights import stacking
from hedgemodels.evaluation.windows import walk_forward
from hedgemodels.inference import likelihood
from hedgemodels.inference.importance import pareto_shape, reliable
from hedgemodels.inference.running_sums import RunningStatistics
from hedgemodels.inference.settings import Inference
from tests.markets import AUGUST_2009, KNOWN, known_prices, simulate

NOISE = {"sigma_basis": 0.2, "sigma_futures": 0.2}
CONJUGATE = {
    "fixed": {**NOISE, "mu_futures": 0},
    "priors": {"slope": {"dist": "normal", "loc": 1, "scale": 0.2}},
}
STEPWISE = replace(hm.A1(basis="iid").build(), gaussian=None)


class Stepwise(hm.A1):
    """With no sufficient statistics, so that it is carried forward by importance sampling."""

    def build(self):
        return STEPWISE


@pytest.mark.parametrize("window", [None, 12])
@pytest.mark.parametrize("kind", [hm.A1, Stepwise])
@pytest.mark.extended
def test_scores_are_the_conjugate_posterior_predictive_density(kind, window):
    truth = {**NOISE, "slope": 1.1, "mu_futures": 0}
    prices = hm.Prices(*simulate(hm.A1(basis="iid"), truth, 40))
    spot, futures = prices.steps.spot_end, prices.steps.futures_end[:, 0]
    expected = []
    for step in range(5, 40):
        past = slice(max(0, step - (window or step)), step)
        precision = (1 + futures[past] @ futures[past]) / 0.2**2
        slope = (1 + futures[past] @ spot[past]) / 0.2**2 / precision
        median = prices.steps.futures_start[step, 0] * np.exp(-0.02 / 52)
        expected.append(
            stats.norm.logpdf(
                spot[step], slope * futures[step], np.sqrt(0.04 + futures[step] ** 2 / precision)
            )
            + stats.lognorm.logpdf(futures[step], 0.2 / 52**0.5, scale=median)
        )
    found = hm.compare(
        [kind(basis="iid", **CONJUGATE)], prices, initial=5, window=window, draws=1000
    )
    assert list(found.scores["a1"]) == pytest.approx(expected, abs=0.1)
    assert found.models[0].log_score == pytest.approx(sum(expected), abs=0.3)
    expected_refits = [35] if kind is hm.A1 else range(2, 15) if window else [1, 2]
    assert found.models[0].refits in expected_refits


@pytest.mark.parametrize("name", ["a1", "m2", "ou_cointegration"])
def test_running_statistics_give_the_sum_over_any_window(name, float64):
    spec, params = KNOWN[name]
    spot, futures = simulate(spec, params, 200)
    steps = hm.Prices(spot.drop(spot.index[[20, 90, 91]]), futures).steps
    model = spec.build()
    running = RunningStatistics(model.gaussian, steps)
    each = np.asarray(jax.jit(lambda: likelihood.log_densities(model, params, steps))())
    firsts, stops = [0, 0, 30, 80], [3, 197, 60, 150]
    for first, stop, window in zip(firsts, stops, running.windows(firsts, stops), strict=True):
        found = jax.jit(likelihood.log_likelihood)(model, params, window)
        assert found == pytest.approx(each[first:stop].sum(), rel=1e-9)


def test_the_true_model_wins_and_aic_counts_its_parameters():
    prices = known_prices("ou_cointegration", 600)
    found = hm.compare([hm.TwoGBM(), hm.OUCointegration()], prices, method="mle", refit=20)
    best, other = found.models
    assert (best.name, best.refits, len(found.scores)) == ("ou_cointegration", 20, 400)
    assert other.difference == pytest.approx(other.log_score - best.log_score)
    assert other.difference < -2 * other.difference_se
    assert best.weight > 0.8
    assert not found.warnings
    maximum = hm.fit(hm.OUCointegration(), prices, method="mle").log_likelihood
    assert (best.aic, best.bic) == pytest.approx((12 - 2 * maximum, 6 * np.log(600) - 2 * maximum))


@pytest.mark.parametrize("steps", [20, 300])
@pytest.mark.parametrize("name", ["a1", "ou_cointegration"])
def test_aic_is_that_of_maximum_likelihood_when_the_windows_are_sampled(name, steps):
    spec, prices = KNOWN[name][0], known_prices(name, steps)
    by_nuts, by_mle = (
        hm.compare([spec], prices, method=method, initial=steps - 10).models[0]
        for method in ("nuts", "mle")
    )
    assert by_nuts.aic == pytest.approx(by_mle.aic, abs=1e-5)


def test_there_is_no_aic_where_the_likelihood_rises_to_the_end_of_a_range():
    spot, futures = simulate(*KNOWN["ou_cointegration"], 100)
    # A spread that changes sign at every step reverts faster than any finite kappa allows.
    spot = futures * np.exp(0.02 * (-1) ** np.arange(len(spot)) + 0.1 * np.log(spot / futures))
    (score,) = hm.compare([hm.OUCointegration()], hm.Prices(spot, futures), initial=90).models
    assert (score.aic, score.bic) == (None, None)


@pytest.mark.parametrize("method", ["mle", "nuts"])
def test_there_is_no_aic_at_a_peak_that_the_end_of_a_range_exceeds(method, shared):
    """By SciPy, the only peak is at 169.4, and the log-likelihood nears 230.7 as kappa falls."""
    eia = shared / "data" / "eia"
    propane = hm.read_series(eia / "PET_PRI_SPT_S1_D.xls", "EER_EPLLPA_PF4_Y44MB_DPG")
    crude = [hm.read_series(eia / "PET_PRI_FUT_S1_D.xls", f"RCLC{rank}") for rank in (1, 2)]
    sample = {"frequency": "monthly", "start": "1997-01-01", "end": "2003-12-31"}
    prices = hm.Prices(propane, nearby=crude, contract="CL", spot_unit="USD/gal", **sample)
    (score,) = hm.compare([hm.A2()], prices, method=method, initial=70, refit=20).models
    assert (score.aic, score.bic) == (None, None)


def test_it_says_when_models_cannot_be_told_apart():
    models = [hm.TwoGBM(), hm.TwoGBM(name="twin")]
    found = hm.compare(models, known_prices("two_gbm", 60), method="mle")
    assert [notice.code for notice in found.warnings] == ["models_indistinguishable"]
    assert found.weights == pytest.approx({"two_gbm": 0.5, "twin": 0.5})
    assert "best" in repr(found)


@pytest.mark.parametrize("shape", [-0.2, 0.3, 0.9])
def test_the_pareto_shape_is_scipys(shape):
    sample = np.sort(stats.genpareto.rvs(shape, size=2000, random_state=0))
    assert pareto_shape(sample) == pytest.approx(stats.genpareto.fit(sample, floc=0)[0], abs=0.01)


def test_ties_with_the_threshold_are_left_out_of_each_rows_pareto_shape():
    samples = np.sort(stats.genpareto.rvs([[0.1], [0.8]], size=(2, 2000), random_state=0))
    ties = np.zeros((2, 500))
    expected = [stats.genpareto.fit(sample, floc=0)[0] for sample in samples]
    assert pareto_shape(np.hstack([ties, samples])) == pytest.approx(expected, abs=0.01)


def test_each_row_of_weights_is_judged_by_itself():
    ranks = (np.arange(4000) + 0.5) / 4000
    rows = {
        "equal": np.ones(4000),
        "thin tail": stats.genpareto.ppf(ranks, 0.2),
        # The constant keeps the effective size high, so that only the tail's shape can fail.
        "fat tail": 1000 + stats.genpareto.ppf(ranks, 0.9),
        "few draws count": np.where(ranks < 0.1, 1.0, 0.0),
        "undefined": np.full(4000, np.nan),
    }
    verdicts = reliable(np.array([row / row.sum() for row in rows.values()]))
    assert [name for name, ok in zip(rows, verdicts, strict=True) if ok] == ["equal", "thin tail"]


def test_stacking_maximises_the_mixtures_score():
    x = np.random.default_rng(0).standard_t(3, 300)
    density = np.column_stack([stats.norm.pdf(x), stats.norm.pdf(x, 0, 4), stats.norm.pdf(x, 30)])
    narrow = optimize.minimize_scalar(
        lambda w: -np.log(density @ [w, 1 - w, 0]).sum(), bounds=(0, 1), options={"xatol": 1e-9}
    ).x
    assert stacking(np.log(density)) == pytest.approx([narrow, 1 - narrow, 0], abs=1e-5)


def test_standard_errors_allow_for_autocorrelation():
    """Sums of three shocks: the mean's error is √3 times what independence would give."""
    series = np.convolve(np.random.default_rng(0).standard_normal(20_000), np.ones(3), "valid")
    independent = sm.OLS(series, np.ones(len(series))).fit().bse[0]
    assert standard_error(series) == pytest.approx(np.sqrt(3) * independent, rel=0.06)


@pytest.mark.parametrize(
    ("models", "keywords", "message"),
    [
        ([hm.TwoGBM(), hm.TwoGBM()], {}, "2 models are named"),
        ([], {}, "at least one"),
        ([hm.TwoGBM()], {"initial": 55}, "lower `initial`"),
        ([hm.TwoGBM()], {"initial": 4}, "In the window of 4 steps up to 2000-02-04"),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused(models, keywords, message):
    with pytest.raises(hm.HedgeModelsError, match=message):
        hm.compare(models, known_prices("two_gbm", 60), method="mle", **keywords)


@pytest.mark.slow
def test_a_model_with_a_filter_is_scored_like_its_constant_variance_limit():
    calm = {"eta": 0, "variance_reversion": 2, "sigma_variance": 0, "rho_variance": 0}
    models = [hm.HestonSpread(fixed=calm), hm.OUCointegration()]
    prices, exposure = (
        known_prices("ou_cointegration", 140),
        hm.Exposure(side="buy", quantity=1, horizon="2W"),
    )
    heston, ou = hm.compare(models, prices, initial=110).scores.T.to_numpy()
    assert heston == pytest.approx(ou, abs=0.15)
    # The ratio's posterior sd is 0.08, so the default draws leave noise of half the tolerance.
    ratios = hm.backtest(models, prices, exposure, initial=110, draws=4000).ratios
    assert list(ratios.heston_spread) == pytest.approx(list(ratios.ou_cointegration), abs=0.03)


@pytest.mark.extended
def test_between_refits_no_model_learns():
    prices = hm.Prices(*simulate(*KNOWN["ou_cointegration"], 60))
    fixed = {name: value for name, value in AUGUST_2009.items() if name != "kappa"}
    model = hm.OUCointegration(noise="student_t", fixed=fixed | {"dof": 8, "mu_futures": 0})
    with jax.enable_x64(True):
        walk = Walk(initial=50, refit=5, draws=100)
        (track,) = walk_forward([model], prices, walk, Inference()).tracks
    means = [fit.draws["kappa"].mean() for fit in track.fits]
    assert [len(set(part)) for part in (means[:5], means[5:], means)] == [1, 1, 2]


@pytest.mark.parametrize("behind", [0.3, 20])
def test_a_model_of_price_changes_keeps_a_weight_unless_it_is_hopeless(behind):
    """It is behind by the same amount at every step, so plain stacking would give it nothing."""
    scores, odds = np.tile([0.0, -behind], (100, 1)), np.exp(-behind)

    def loss(w):
        prior = 48 * (np.log(1 - w) + odds * np.log(w)) / (1 + odds)
        return -100 * np.log(1 - w + w * odds) - prior

    weight = optimize.minimize_scalar(loss, bounds=(0, 1), options={"xatol": 1e-9}).x
    assert stacking(scores, [True, False]) == pytest.approx([1 - weight, weight], abs=1e-5)
    assert (weight > 0.25) if behind < 1 else (weight < 1e-6)
    assert stacking(scores, [True, True]) == pytest.approx([1, 0])


def test_weights_are_found_however_far_one_kind_is_behind():
    rng = np.random.default_rng(0)
    for behind in np.geomspace(0.01, 1000, 100):
        scores = rng.standard_t(3, (rng.choice([12, 300, 7000]), 3)) - [0, 0.1, behind]
        weights = stacking(scores, [True, True, False])
        assert weights.sum() == pytest.approx(1)
        assert weights[2] < 0.05 or behind < 5

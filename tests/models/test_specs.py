import jax
import pytest
from numpyro.distributions import biject_to
from pydantic import ValidationError
from scipy import stats

import hedgemodels as hm


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"priors": {"kappa": {"dist": "normal", "scale": 1}}}, "outside its support"),
        ({"priors": {"rho": {"dist": "uniform", "low": -2, "high": 1}}}, "outside its support"),
        ({"priors": {"rho": {"dist": "lognormal", "scale": 1}}}, "outside its support"),
        ({"priors": {"rho": {"dist": "uniform", "low": 1, "high": 0}}}, "must be below"),
        ({"priors": {"rho": {"dist": "unifrom"}}}, "Did you mean 'uniform'"),
        ({"fixed": {"kapa": 1}}, "Did you mean 'kappa'"),
        ({"fixed": {"kappa": -1}}, r"give a value in \[0, inf\)"),
        ({"fixed": {"sigma_futures": 0}}, r"give a value in \(0, inf\)"),
        ({"fixed": {"kappa": float("nan")}}, "finite"),
        ({"fixed": {"kappa": True}}, "expected a number"),
        ({"fixed": {"kappa": 1}, "priors": {"kappa": {"dist": "halfnormal", "scale": 1}}}, "both"),
        ({"prior": {}}, "Did you mean 'priors'"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(keys, message):
    with pytest.raises(ValidationError, match=message):
        hm.OUCointegration(**keys)


def test_an_iid_basis_has_no_kappa():
    with pytest.raises(ValidationError, match="no parameter 'kappa'"):
        hm.M1(basis="iid", fixed={"kappa": 1})


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        ({"dist": "normal", "loc": 1, "scale": 2}, stats.norm(1, 2)),
        ({"dist": "normal", "loc": 1, "scale": 2, "low": 0}, stats.truncnorm(-0.5, 99, 1, 2)),
        ({"dist": "normal", "scale": 2, "low": -1, "high": 1}, stats.truncnorm(-0.5, 0.5, 0, 2)),
        ({"dist": "uniform", "low": -1, "high": 3}, stats.uniform(-1, 4)),
        ({"dist": "beta", "alpha": 2, "beta": 5, "low": -1}, stats.beta(2, 5, -1, 2)),
        ({"dist": "lognormal", "loc": 0, "scale": 1.5}, stats.lognorm(1.5)),
        ({"dist": "halfnormal", "scale": 3}, stats.halfnorm(0, 3)),
        ({"dist": "gamma", "concentration": 2, "rate": 4}, stats.gamma(2, scale=0.25)),
    ],
)
def test_priors_have_scipys_density_and_support_when_traced(prior, reference):
    spec = hm.A1(priors={"mu_futures": prior}).priors["mu_futures"]

    @jax.jit
    def traced(spec):
        law = spec.distribution()
        return law.log_prob(0.4), biject_to(law.support)(-30.0)

    log_density, lowest = traced(spec)
    assert log_density == pytest.approx(reference.logpdf(0.4))
    assert lowest == pytest.approx(max(reference.support()[0], -30), abs=1e-9)

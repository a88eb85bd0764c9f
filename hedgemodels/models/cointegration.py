"""A stationary log spread (Ankirchner, Dimitroff, Heyne and Pigorsch, 2012, section II).

dF = mu_futures F dt + sigma_futures F dW
dS = kappa (mean_spread − S) dt + sigma_spread (rho dW + √(1 − rho²) dW⊥),  S = log F − log P
"""

from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.data import Steps
from hedgemodels.models import guesses
from hedgemodels.models.base import ModelSpec
from hedgemodels.models.lognormal import LogSpread
from hedgemodels.models.priors import Normal
from hedgemodels.models.record import (
    CORRELATION,
    NON_NEGATIVE,
    POSITIVE,
    Gaussian,
    Guess,
    Model,
    Parameter,
    Params,
    State,
)
from hedgemodels.models.walks import complement, gbm_advance, gbm_drift, gbm_mean_and_sd
from hedgemodels.numerics import Scalar, log

PARAMETERS = {
    "sigma_futures": Parameter(POSITIVE, "annual volatility of the futures"),
    "sigma_spread": Parameter(NON_NEGATIVE, "annual volatility of log(futures / spot)"),
    "kappa": Parameter(NON_NEGATIVE, "speed at which that spread reverts, per year"),
    "mean_spread": Parameter(meaning="level that the spread reverts to"),
    "rho": Parameter(CORRELATION, "correlation of the spread with the futures"),
    "mu_futures": Parameter(meaning="annual drift, not used to hedge", drift=True),
}


def log_spread(params: Params) -> LogSpread:
    return LogSpread(
        mu=params["mu_futures"],
        sigma=params["sigma_futures"],
        pull=params["kappa"] * params["mean_spread"],
        kappa=params["kappa"],
        shared=params["sigma_spread"] * params["rho"],
        own=params["sigma_spread"] * complement(params["rho"]),
    )


def features(step: Steps) -> tuple[Any, ...]:
    """The futures' log change, and the spread at the start and at the end."""
    start, end = step.futures_start[..., 0], step.futures_end[..., 0]
    return log(end / start), log(start / step.spot_start), log(end / step.spot_end)


def log_jacobian(step: Steps) -> Any:
    return -log(step.spot_end * step.futures_end[..., 0])


def _next_spread(params: Params, spread: Any, dt: Any) -> tuple[Any, Any, Any]:
    """The spread after dt: its mean, its loading on the futures' shock, and its own sd."""
    law = log_spread(params)
    of_futures, between, of_spread = law.covariances(dt)
    loading = between / jnp.sqrt(of_futures)
    # The difference is never negative in exact arithmetic, but is 0 when |rho| = 1 and kappa = 0.
    own = jnp.sqrt(jnp.maximum(of_spread - loading**2, 0.0))
    return law.means(1.0, spread, dt)[1], loading, own


def _residuals(
    params: Params, features: tuple[Any, ...], dt: Any
) -> tuple[tuple[jax.Array, ...], jax.Array]:
    growth, start, end = features
    growth_mean, growth_sd = gbm_mean_and_sd(params["mu_futures"], params["sigma_futures"], dt)
    mean, loading, sd = _next_spread(params, start, dt)
    shock = (growth - growth_mean) / growth_sd
    return (shock, (end - mean - loading * shock) / sd), -jnp.log(growth_sd * sd)


def _advance(params: Params, state: State, dt: Scalar, shocks: jax.Array) -> State:
    mean, loading, sd = _next_spread(params, jnp.log(state.futures[0] / state.spot), dt)
    futures = gbm_advance(
        state.futures, params["mu_futures"], params["sigma_futures"], dt, shocks[0]
    )
    return State(futures[0] * jnp.exp(-mean - loading * shocks[0] - sd * shocks[1]), futures)


def pin(params: Params, state: State, horizon: Scalar, expected: jax.Array) -> Params:
    return {**params, "mu_futures": gbm_drift(state.futures[0], expected[0], horizon)}


def guess(steps: Steps) -> dict[str, Guess]:
    growth, start, end = features(steps)
    level = float(np.mean(end))
    return {
        **guesses.random_walk("futures", growth, steps.dt),
        "sigma_spread": guesses.scale(guesses.volatility(end - start, steps.dt)),
        "kappa": guesses.reversion(start, end, steps.dt),
        "mean_spread": Guess(level, Normal(loc=level, scale=2 * guesses.scale(end.std()).start)),
        "rho": guesses.correlation(growth, end - start),
    }


_GAUSSIAN = Gaussian(features, log_jacobian, _residuals)
_MODEL = Model(
    parameters=PARAMETERS,
    guess=guess,
    log_density=_GAUSSIAN.log_density,
    advance=_advance,
    pin=pin,
    gaussian=_GAUSSIAN,
    log_spread=log_spread,
)


class OUCointegration(ModelSpec):
    """The futures are a GBM, and log F − log P is an Ornstein-Uhlenbeck process."""

    kind: Literal["ou_cointegration"] = "ou_cointegration"

    def build(self) -> Model:
        return _MODEL

"""One step of the model, for simulation and for filtering the variance from prices.

The variance's next value has its exact mean and variance, and a shape from the quadratic-
exponential scheme of Andersen (2008). Given it, the variance's integral over the step is taken at
its regression on the two ends, and the log prices are jointly normal. The step is exact when the
variance is constant; otherwise its error vanishes with its length.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import log_ndtr, logsumexp
from jax.scipy.stats.norm import logpdf

from hedgemodels.data import Steps
from hedgemodels.models import cointegration
from hedgemodels.models.heston.coefficients import Coefficients, coefficients
from hedgemodels.models.record import Params
from hedgemodels.models.state import State
from hedgemodels.numerics import Scalar, exprel
from hedgemodels.quadrature import normal_rule

# Nodes of the filter's grid: over the variance now, and over its shock.
_NODES = (7, 11)
# Keeps square roots differentiable when the variance does not move.
_TINY = 1e-30


class Belief(NamedTuple):
    """The mean and variance of v given the prices so far. Its shape is taken to be lognormal."""

    mean: Any
    variance: Any

    def quantile(self, z: Any) -> jax.Array:
        spread = jnp.log1p(self.variance / self.mean**2) + _TINY
        value: jax.Array = self.mean * jnp.exp(jnp.sqrt(spread) * z - spread / 2)
        return value


class _Prices(NamedTuple):
    """The law of the futures' log change and of the next spread, given the variance's path."""

    growth: Any
    growth_sd: Any
    spread: Any
    spread_loading: Any
    spread_sd: Any


def stationary(params: Params) -> Belief:
    """Before any price is seen."""
    level, speed = params["mean_variance"], params["variance_reversion"]
    return Belief(level, level * params["sigma_variance"] ** 2 / (2 * speed))


def expected_variance(c: Coefficients, variance: Any, dt: Any) -> Any:
    return variance * jnp.exp(-c.beta * dt) + c.inflow * dt * exprel(-c.beta * dt)


def advance(params: Params, state: State, dt: Scalar, shocks: jax.Array) -> State:
    c, (variance,) = coefficients(params), state.hidden
    mean, dispersion = _next_variance(c, variance, dt)
    surprise = jnp.where(
        dispersion <= 1.5,
        _quadratic(jnp.minimum(dispersion, 1.5), shocks[0]),
        _exponential(dispersion, shocks[0]),
    )
    # Zero at the least in exact arithmetic.
    later = jnp.maximum(mean * (1 + jnp.sqrt(dispersion) * surprise), 0.0)
    law = _prices(c, jnp.log(state.futures[0] / state.spot), variance, later, surprise, dt)
    futures = state.futures * jnp.exp(law.growth + law.growth_sd * shocks[1])
    spread = law.spread + law.spread_loading * shocks[1] + law.spread_sd * shocks[2]
    return State(futures[0] * jnp.exp(-spread), futures, (later,))


def log_density(params: Params, belief: Belief, step: Steps) -> tuple[Belief, jax.Array]:
    """An assumed-density filter on a grid that follows the belief.

    The predictive law is a finite mixture of normals, so it integrates to one whatever the grid.
    """
    c, (growth, start, end) = coefficients(params), cointegration.features(step)
    (now, now_weight), (shock, shock_weight) = (normal_rule(nodes) for nodes in _NODES)
    variance = belief.quantile(now[:, None])
    mean, dispersion = _next_variance(c, variance, step.dt)
    # The quadratic shape needs a dispersion under 2, and NUTS needs the limit to be smooth.
    dispersion = dispersion / (1 + (dispersion / 1.9) ** 4) ** 0.25
    surprise = _quadratic(dispersion, shock[None, :])
    later = mean * (1 + jnp.sqrt(dispersion) * surprise)

    law = _prices(c, start, variance, later, surprise, step.dt)
    own = (growth - law.growth) / law.growth_sd
    joint = (
        jnp.log(now_weight[:, None] * shock_weight[None, :] / law.growth_sd)
        + logpdf(own)
        + logpdf(end, law.spread + law.spread_loading * own, law.spread_sd)
    )
    total = logsumexp(joint)
    weight = jnp.exp(joint - total)
    centre = jnp.sum(weight * later)
    updated = Belief(centre, jnp.sum(weight * (later - centre) ** 2))
    return updated, total + cointegration.log_jacobian(step)


def _next_variance(c: Coefficients, variance: Any, dt: Any) -> tuple[Any, Any]:
    """The exact mean of v after dt, and its variance over its squared mean."""
    mean, span = expected_variance(c, variance, dt), dt * exprel(-c.beta * dt)
    scatter = c.xi**2 * span * (variance * jnp.exp(-c.beta * dt) + c.inflow * span / 2)
    return mean, scatter / mean**2 + _TINY


def _quadratic(dispersion: Any, z: Any) -> Any:
    """A squared normal with that dispersion, standardised to mean 0 and variance 1."""
    share = 0.5 / (1 + jnp.sqrt(1 - dispersion / 2))
    linear = 2 * jnp.sqrt(share * (1 - share * dispersion))
    return linear * z + jnp.sqrt(dispersion) * share * (z**2 - 1)


def _exponential(dispersion: Any, z: Any) -> Any:
    """The same for a mass at zero with an exponential tail."""
    alive = 2 / (dispersion + 1)
    relative = jnp.maximum(jnp.log(alive) - log_ndtr(-z), 0.0) / alive
    return (relative - 1) / jnp.sqrt(dispersion)


def _prices(c: Coefficients, spread: Any, now: Any, later: Any, surprise: Any, dt: Any) -> _Prices:
    end_weight = jnp.tanh(c.beta * dt / 2) / c.beta
    fixed_part = end_weight * now + c.inflow / c.beta * (dt - 2 * end_weight)
    integral = fixed_part + end_weight * later
    # ∫ √v dU¹, which has the variance's own surprise and the expected integral as its variance.
    driver = jnp.sqrt(fixed_part + end_weight * expected_variance(c, now, dt)) * surprise
    once, twice = exprel(-c.kappa * dt), exprel(-2 * c.kappa * dt)
    unexplained = c.spread_variance * (twice - once**2) + (c.spread[2] * once) ** 2
    return _Prices(
        growth=c.mu * dt - integral / 2 + c.futures[0] * driver,
        growth_sd=c.futures[1] * jnp.sqrt(integral),
        spread=spread * jnp.exp(-c.kappa * dt) + once * (c.pull * dt + c.spread[0] * driver),
        spread_loading=once * c.spread[1] * jnp.sqrt(integral),
        spread_sd=jnp.sqrt(integral * jnp.abs(unexplained)),
    )

"""Hedges in continuous time, for any model that is a `LogSpread`.

The expected spot price M_t = E[P_T | time t] is a martingale, dM = a dW + b dW⊥, with

    a = M·sigma·hedge_factor(T − t),    b = −M·own·exp(−kappa (T − t)).

A strategy whose gain, compounded to T, is g dW leaves an error of variance ∫ E[(a − g)² + b²] dt.
Each expectation is a lognormal moment and the integral is taken by quadrature, so no case needs
treating apart. Numbers refer to Ankirchner, Dimitroff, Heyne and Pigorsch (2012).
"""

from typing import Any

import jax
import jax.numpy as jnp

from hedgemodels.hedging.scenarios import Moments
from hedgemodels.models import State
from hedgemodels.models.lognormal import LogSpread
from hedgemodels.quadrature import time_rule


def instant_moments(law: LogSpread, state: State, horizon: Any, rate: Any) -> Moments:
    """Of dM and the compounded dF, per year. Their regression is Theorem III.1 and (26)."""
    futures, spread = _today(state)
    expected = law.moment(1, 1, futures, spread, horizon)
    a = expected * law.sigma * law.hedge_factor(horizon)
    b = expected * law.own * law.memory(horizon)
    g = jnp.exp(rate * horizon) * law.sigma * futures
    return Moments(jnp.zeros(2), jnp.array([[a**2 + b**2, a * g], [a * g, g**2]]))


def static_moments(law: LogSpread, state: State, horizon: Any, rate: Any) -> Moments:
    """Of P_T and G = ∫ exp(r (T − t)) dF (Propositions V.3 and V.5)."""
    futures, spread = _today(state)
    t, remaining, dt = _dates(horizon)
    expected = law.moment(1, 1, futures, spread, horizon)
    g = jnp.exp(rate * remaining) * law.sigma
    a = law.sigma * law.hedge_factor(remaining) * law.moment(1, 1, 1.0, 0.0, remaining)
    between = jnp.sum(dt * a * g * law.moment(2, law.memory(remaining), futures, spread, t))
    of_gain = jnp.sum(dt * g**2 * law.moment(2, 0, futures, spread, t))
    of_spot = expected**2 * jnp.expm1(law.variance(1, 1, horizon))
    return Moments(jnp.array([expected, 0.0]), jnp.array([[of_spot, between], [between, of_gain]]))


def error_variance(
    world: LogSpread, beliefs: list[tuple[LogSpread, Any]], state: State, horizon: Any
) -> jax.Array:
    """Of a linear exposure in `world`, hedged by a weighted sum of the beliefs' optimal positions.

    With the world as the only belief this is Theorem IV.2 and (27). With another it is
    Propositions V.1 and V.2.
    """
    futures, spread = _today(state)
    t, remaining, dt = _dates(horizon)

    def term(law: LogSpread, size: Any) -> tuple[jax.Array, jax.Array]:
        """size·M_t, as c and p in c·F_t·exp(−p S_t)."""
        return size * law.moment(1, 1, 1.0, 0.0, remaining), law.memory(remaining)

    def mean_square(terms: list[tuple[jax.Array, jax.Array]]) -> jax.Array:
        products = [
            c * d * world.moment(2, p + q, futures, spread, t) for c, p in terms for d, q in terms
        ]
        # A square, which rounding can leave just under zero when the terms cancel.
        return jnp.abs(sum(products))

    mismatch = [
        term(law, weight * world.sigma * law.hedge_factor(remaining))
        for law, weight in [(world, -1.0), *beliefs]
    ]
    unhedgeable = [term(world, world.own * world.memory(remaining))]
    return jnp.sum(dt * (mean_square(mismatch) + mean_square(unhedgeable)))


def _today(state: State) -> tuple[jax.Array, jax.Array]:
    return state.futures[0], jnp.log(state.futures[0] / state.spot)


def _dates(horizon: Any) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Quadrature dates, the time that remains at each, and their weights."""
    fraction, weight = time_rule()
    return horizon * fraction, horizon * fraction[::-1], horizon * weight

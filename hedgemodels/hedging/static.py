"""One draw's law for a position that is held to the horizon. Everything here is traced."""

import jax.numpy as jnp
import numpy as np

from hedgemodels.hedging import continuous, schedule
from hedgemodels.hedging.scenarios import Moments, Scenarios
from hedgemodels.hedging.shocks import Rule, end_states
from hedgemodels.hedging.terms import Draw, Terms
from hedgemodels.numerics import exprel


def scenarios(draw: Draw, terms: Terms, rule: Rule) -> Scenarios:
    """The gain is (F_T − f)(exp(rT) − 1)/(rT): interest as if the futures moved evenly."""
    if terms.calendar is not None:
        return schedule.scenarios(draw, terms)
    model, payoff, horizon = terms.model, terms.payoff, terms.horizon
    params = terms.pinned(draw, horizon)
    end, weight = end_states(model, params, draw.state, horizon, payoff.kinks(), rule)
    spot, futures = end.spot, end.futures
    if model.positive_prices and (rule.cut or not model.exact):
        # Cutting a skewed law moves its mean, and the hedge would bet on the difference.
        # Scaling the spot alike keeps any exact proportion between the two.
        expected = terms.expected(draw.state.futures, horizon)
        rescale = expected / jnp.sum(weight[:, None] * futures, axis=0)
        spot, futures = spot * rescale[0], futures * rescale[None, :]
    gain = (futures - draw.state.futures[None, :]) * exprel(terms.rate * horizon)
    return Scenarios(payoff.at(spot), gain, weight)


def moments(draw: Draw, terms: Terms, rule: Rule) -> Moments:
    """Under the uncut law, with exact daily settlement where a closed form has it."""
    if terms.calendar is not None:
        return schedule.scenarios(draw, terms).moments()
    model, state, horizon = terms.model, draw.state, terms.horizon
    if terms.payoff.linear and model.log_spread and terms.trend is None:
        law = model.log_spread(terms.pinned(draw, horizon))
        return continuous.static_moments(law, state, horizon, terms.rate)
    if terms.payoff.linear and model.moment:
        a, b = np.array([[1, 1, 2, 2, 2], [1, 0, 2, 1, 0]], dtype=float)
        spot, futures, *second = model.moment(terms.pinned(draw, horizon), state, a, b, horizon)
        mean, scale = jnp.array([spot, futures]), jnp.array([1.0, exprel(terms.rate * horizon)])
        covariance = jnp.array([second[:2], second[1:]]) - jnp.outer(mean, mean)
        return Moments(
            mean.at[1].add(-state.futures[0]) * scale, covariance * jnp.outer(scale, scale)
        )
    if model.exact or model.step is None:
        return scenarios(draw, terms, rule).moments()
    # Simulated paths would miss the tails, where an option far from the money has all its risk.
    params, payoff, growth = terms.pinned(draw, horizon), terms.payoff, exprel(terms.rate * horizon)
    step = model.step(params, params, state, horizon, horizon)
    value, between = payoff.value(step.plain), growth * step.covariance(payoff.value)
    variance = step.plain.expect(lambda spot: (payoff.at(spot) - value) ** 2, payoff.kinks(), 2)
    return Moments(
        jnp.array([value, growth * (step.futures_mean - state.futures[0])]),
        jnp.array([[variance, between], [between, growth**2 * step.futures_variance]]),
    )

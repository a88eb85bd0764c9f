"""One draw's law for a position that is held until the next rebalancing. All of it is traced.

The position regresses the change in the expected payoff on the futures' gain, both in money at
the horizon. That is locally risk-minimising, and variance-optimal if the futures are unbiased.
Equation numbers are those of Ankirchner, Dimitroff, Heyne and Pigorsch (2012).
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr

from hedgemodels.hedging.scenarios import Moments, Scenarios
from hedgemodels.hedging.shocks import Rule, end_states
from hedgemodels.hedging.terms import Draw, Terms
from hedgemodels.models import State
from hedgemodels.models.terminal import LogNormal
from hedgemodels.numerics import exprel


def value(draw: Draw, terms: Terms) -> Any:
    """The expected payoff under the minimal martingale measure, not discounted."""
    model, payoff, params = terms.model, terms.payoff, terms.martingale(draw)
    if model.terminal is not None:
        return payoff.value(model.terminal(params, draw.state, terms.horizon))
    rule = Rule(nodes=8 if payoff.linear else 16)
    end, weight = end_states(model, params, draw.state, terms.horizon, payoff.kinks(), rule)
    return jnp.sum(weight * payoff.at(end.spot))


def moments(draw: Draw, terms: Terms, rule: Rule) -> Moments:
    """Of the change in value and the gain. Only their regression means anything."""
    if terms.interval is None or not terms.model.exact:
        return _instant(draw, terms)
    if terms.model.log_spread is not None:
        return _lognormal_step(draw, terms)
    return _any_step(draw, terms, rule)


def option_price_and_delta(draw: Draw, terms: Terms) -> tuple[Any, Any]:
    """Of the hedging instrument, by Black's formula at the model's volatility."""
    assert terms.option is not None
    assert terms.model.log_spread is not None
    (sign, strike, expiry), futures = terms.option, draw.state.futures[0]
    sd = terms.model.log_spread(terms.martingale(draw)).sigma * jnp.sqrt(expiry)
    d = jnp.log(futures / strike) / sd + sd / 2
    discount = jnp.exp(-terms.rate * expiry)
    delta = discount * sign * ndtr(sign * d)
    return futures * delta - discount * sign * strike * ndtr(sign * (d - sd)), delta


def _instant(draw: Draw, terms: Terms) -> Moments:
    """Greeks by autodiff, times the loadings on each Brownian motion: (13), (18), (26), (37)."""
    assert terms.model.diffusion is not None
    greeks = jax.tree.leaves(jax.grad(lambda at: value(Draw(draw.params, at), terms))(draw.state))
    leverage = jnp.exp(terms.rate * terms.horizon)
    if terms.option is not None:
        leverage *= option_price_and_delta(draw, terms)[1]
    covariance = jnp.zeros(())
    for loading in terms.model.diffusion(terms.martingale(draw), draw.state):
        change = sum(jnp.sum(a * b) for a, b in zip(greeks, jax.tree.leaves(loading), strict=True))
        row = jnp.append(change, leverage * loading.futures)
        covariance += jnp.outer(row, row)
    return Moments(jnp.zeros(len(covariance)), covariance)


def _lognormal_step(draw: Draw, terms: Terms) -> Moments:
    """Weighting by the next futures price only shifts log P_T, by its covariance with log F."""
    assert terms.model.log_spread is not None
    dt, later = terms.interval, terms.horizon - terms.interval
    law, futures = terms.model.log_spread(terms.martingale(draw)), draw.state.futures[0]
    if terms.trend is not None:
        # The view's drift is removed only from the next rebalancing on.
        drift = terms.trend[0]
        extra = drift * dt * (1 - law.shared / law.sigma * law.step_memory(later, dt))
    else:
        drift = extra = 0.0
    forward, sd, _ = law.terminal(draw.state, terms.horizon)
    shift = law.sigma * dt * (law.sigma - law.shared * law.step_memory(later, dt))
    plain, tilted = (
        terms.payoff.value(LogNormal(forward * jnp.exp(extra + move), sd)) for move in (0.0, shift)
    )
    gain = futures * jnp.exp(drift * dt) * _compounding(terms)
    between, of_gain = gain * (tilted - plain), gain**2 * jnp.expm1(law.sigma**2 * dt)
    return Moments(jnp.zeros(2), jnp.array([[between**2 / of_gain, between], [between, of_gain]]))


def _any_step(draw: Draw, terms: Terms, rule: Rule) -> Moments:
    dt = terms.interval
    last = terms.horizon < 1.5 * dt
    later = terms._replace(horizon=jnp.where(last, dt, terms.horizon - dt))

    def worth(state: State) -> Any:
        return jnp.where(last, terms.payoff.at(state.spot), value(Draw(draw.params, state), later))

    # A rule as coarse as the simulator's gains nothing from being split.
    kinks = terms.payoff.kinks() if rule.nodes > 8 else jnp.zeros(0)
    end, weight = end_states(terms.model, terms.pinned(draw, dt), draw.state, dt, kinks, rule)
    gain = (end.futures - draw.state.futures[None, :]) * _compounding(terms)
    found = Scenarios(jax.vmap(worth)(end), gain, weight).moments()
    return found._replace(mean=jnp.zeros_like(found.mean))


def _compounding(terms: Terms) -> Any:
    return compounding(terms.rate, terms.interval, terms.horizon)


def compounding(rate: Any, dt: Any, remaining: Any) -> Any:
    """What a gain that is spread evenly over the next dt is worth after `remaining` years."""
    return exprel(rate * dt) * jnp.exp(rate * (remaining - dt))

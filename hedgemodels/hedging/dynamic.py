"""One draw's law for a position that is held until the next rebalancing. All of it is traced.

The position regresses the change in the expected payoff on the futures' gain, both in money at
the horizon. That is locally risk-minimising, and variance-optimal if the futures are unbiased.
Equation numbers are those of Ankirchner, Dimitroff, Heyne and Pigorsch (2012).
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr

from hedgemodels.hedging.scenarios import Moments, regress
from hedgemodels.hedging.shocks import Rule, end_states
from hedgemodels.hedging.terms import Draw, Terms
from hedgemodels.models import State
from hedgemodels.numerics import exprel


def value(draw: Draw, terms: Terms) -> Any:
    """The expected payoff under the minimal martingale measure, not discounted."""
    model, payoff, params = terms.model, terms.payoff, terms.martingale(draw)
    if model.terminal is not None:
        return payoff.value(model.terminal(params, draw.state, terms.horizon))
    rule = Rule(nodes=8 if payoff.linear else 16)
    end, weight = end_states(model, params, draw.state, terms.horizon, payoff.kinks(), rule)
    return jnp.sum(weight * payoff.at(end.spot))


class Local(NamedTuple):
    """Covariances over the next step: of the gains with the value (k,), and among them (k, k)."""

    between: Any
    of_gains: Any


def ratio(draw: Draw, terms: Terms, rule: Rule) -> jax.Array:
    """The position to hold."""
    return regress(*_local(draw, terms, rule))


def moments(draw: Draw, terms: Terms, rule: Rule) -> Moments:
    """The same as a law that can be mixed over draws: that of the hedgeable part of the value."""
    between, of_gains = _local(draw, terms, rule)
    first = jnp.append(between @ regress(between, of_gains), between)
    covariance = jnp.vstack([first, jnp.column_stack([between, of_gains])])
    return Moments(jnp.zeros(len(first)), covariance)


def _local(draw: Draw, terms: Terms, rule: Rule) -> Local:
    if terms.interval is None:
        return _instant(draw, terms)
    if terms.model.step is not None:
        return _closed_step(draw, terms)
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


def _instant(draw: Draw, terms: Terms) -> Local:
    """Greeks by autodiff, times the loadings on each Brownian motion: (13), (18), (26), (37)."""
    assert terms.model.diffusion is not None
    prices = draw.state._replace(known_spread=None)
    greeks = jax.tree.leaves(jax.grad(lambda at: value(Draw(draw.params, at), terms))(prices))
    leverage = jnp.exp(terms.rate * terms.horizon)
    if terms.option is not None:
        leverage *= option_price_and_delta(draw, terms)[1]
    between = of_gains = jnp.zeros(())
    for loading in terms.model.diffusion(terms.martingale(draw), draw.state):
        change = sum(jnp.sum(a * b) for a, b in zip(greeks, jax.tree.leaves(loading), strict=True))
        gain = leverage * loading.futures
        between, of_gains = between + change * gain, of_gains + jnp.outer(gain, gain)
    return Local(between, of_gains)


def _closed_step(draw: Draw, terms: Terms) -> Local:
    assert terms.model.step is not None
    dt, growth = terms.interval, _compounding(terms)
    step = terms.model.step(
        terms.pinned(draw, dt), terms.martingale(draw), draw.state, dt, terms.horizon
    )
    between, of_gain = (
        growth * step.covariance(terms.payoff.value),
        growth**2 * step.futures_variance,
    )
    return Local(between[None], of_gain[None, None])


def _any_step(draw: Draw, terms: Terms, rule: Rule) -> Local:
    dt = terms.interval
    last = terms.horizon < 1.5 * dt
    later = terms._replace(horizon=jnp.where(last, dt, terms.horizon - dt))

    def worth(state: State) -> Any:
        return jnp.where(last, terms.payoff.at(state.spot), value(Draw(draw.params, state), later))

    # A rule as coarse as the simulator's gains nothing from being split.
    kinks = terms.payoff.kinks() if rule.nodes > 8 else jnp.zeros(0)
    end, weight = end_states(terms.model, terms.pinned(draw, dt), draw.state, dt, kinks, rule)
    gain = (end.futures - draw.state.futures[None, :]) * _compounding(terms)
    centred = gain - jnp.sum(weight[:, None] * gain, axis=0, keepdims=True)
    weighted = weight[:, None] * centred
    between = jnp.sum(weighted * jax.vmap(worth)(end)[:, None], axis=0)
    return Local(between, jnp.sum(weighted[:, :, None] * centred[:, None, :], axis=0))


def _compounding(terms: Terms) -> Any:
    return compounding(terms.rate, terms.interval, terms.horizon)


def compounding(rate: Any, dt: Any, remaining: Any) -> Any:
    """What a gain that is spread evenly over the next dt is worth after `remaining` years."""
    return exprel(rate * dt) * jnp.exp(rate * (remaining - dt))

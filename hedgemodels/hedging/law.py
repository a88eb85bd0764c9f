"""One draw's law at the horizon, from the model record alone. Everything here is traced."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from hedgemodels.hedging import continuous
from hedgemodels.hedging.scenarios import Moments, Scenarios
from hedgemodels.models import Model, Params, State
from hedgemodels.numerics import Floats, exprel
from hedgemodels.quadrature import normal_rule, product_rule

CUT = 5.0
"""Utilities see each standard normal shock conditioned on |z| ≤ CUT."""
NODES = 32


class Draw(NamedTuple):
    """One set of parameters, and today's market."""

    params: Params
    state: State


class Terms(NamedTuple):
    """What a hedge is asked of a model: the horizon in years, the rate, and E[F] there."""

    model: Model
    horizon: Any
    rate: Any
    expected: Any

    def pinned(self, draw: Draw) -> Params:
        """Estimated drifts give way to those that the hedge assumes."""
        return self.model.pin(draw.params, draw.state, self.horizon, self.expected)


def grid(model: Model, cut: float | None, nodes: int = NODES) -> tuple[Floats, Floats]:
    """Shocks and their weights: Gauss-Hermite if uncut, and otherwise Gauss-Legendre."""
    return product_rule(normal_rule(nodes, cut), model.shocks)


def static_scenarios(draw: Draw, terms: Terms, rule: tuple[Floats, Floats]) -> Scenarios:
    """Outcomes of a position held to the horizon, which one exact step reaches.

    The gain is (F_T − f)(exp(rT) − 1)/(rT): interest as if the futures moved at an even pace.
    """
    shocks, weight = rule
    params = terms.pinned(draw)
    end = jax.vmap(lambda z: terms.model.advance(params, draw.state, terms.horizon, z))(shocks)
    spot, futures = end.spot, end.futures
    if terms.model.positive_prices:
        # Cutting a skewed law moves its mean, and the hedge would bet on the difference.
        # Scaling the spot alike keeps any exact proportion between the two.
        rescale = terms.expected / jnp.sum(weight[:, None] * futures, axis=0)
        spot, futures = spot * rescale[0], futures * rescale[None, :]
    gain = (futures - draw.state.futures[None, :]) * exprel(terms.rate * terms.horizon)
    return Scenarios(spot, gain, weight)


def static_moments(draw: Draw, terms: Terms) -> Moments:
    """Moments under the uncut law, with exact daily settlement where a closed form has it."""
    if terms.model.log_spread is None:
        return static_scenarios(draw, terms, grid(terms.model, None)).moments()
    law = terms.model.log_spread(terms.pinned(draw))
    return continuous.static_moments(law, draw.state, terms.horizon, terms.rate)


def instant_moments(draw: Draw, terms: Terms) -> Moments:
    """Moments of the next instant, for a position that is rebalanced continuously."""
    assert terms.model.log_spread is not None
    law = terms.model.log_spread(terms.pinned(draw))
    return continuous.instant_moments(law, draw.state, terms.horizon, terms.rate)

"""What a hedge asks of a model, as pytrees that enter compiled code."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from hedgemodels.hedging.payoffs import Payoff
from hedgemodels.models import Model, Params, State
from hedgemodels.models.record import PERIOD


class Draw(NamedTuple):
    """One set of parameters, and the market that it faces."""

    params: Params
    state: State


class Option(NamedTuple):
    """An option on the futures: +1 for a call or −1 for a put, its strike, and years to expiry."""

    sign: Any
    strike: Any
    expiry: Any


class Terms(NamedTuple):
    """The horizon is in years from the draw's state."""

    model: Model
    payoff: Payoff
    horizon: Any
    rate: Any
    trend: Any = None
    """Under a view, the futures' drift (k,): of the log price, if prices must be positive."""
    interval: Any = None
    """Years to the next rebalancing, if it is not continuous."""
    option: Option | None = None
    period: Any = None
    """The length of the sample's steps, which fat-tailed noise is defined over."""
    calendar: Any = None
    """For an exposure that is priced on many dates: see `schedule`."""

    def expected(self, futures: Any, years: Any) -> Any:
        """E[F] after some years."""
        if self.trend is None:
            return futures
        move = self.trend * years
        return futures * jnp.exp(move) if self.model.positive_prices else futures + move

    def pinned(self, draw: Draw, years: Any) -> Params:
        """Estimated drifts give way to those that the hedge assumes over some years."""
        # Where any prices give the same drift, constant ones save working it out for each path.
        state = jax.tree.map(jnp.ones_like, draw.state) if self.model.steady_drift else draw.state
        params = draw.params if self.period is None else {**draw.params, PERIOD: self.period}
        return self.model.pin(params, state, years, self.expected(state.futures, years))

    def martingale(self, draw: Draw) -> Params:
        """The same to the horizon under the minimal martingale measure, which removes any view."""
        if self.trend is None or self.model.minimal is None:
            return self._replace(trend=None).pinned(draw, self.horizon)
        return self.model.minimal(self.pinned(draw, self.horizon))

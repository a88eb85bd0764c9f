"""What a hedge asks of a model, as records of numbers that enter compiled code."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.data import FuturesQuote, Market
from hedgemodels.models import Model, Params, State
from hedgemodels.numerics.arrays import Floats, Scalar, exprel
from hedgemodels.scenarios.payoffs import Payoff


class Draw(NamedTuple):
    """One set of parameters, and the market that it faces."""

    params: Params
    state: State
    number: Any = 0
    """Draws with different numbers are simulated with different shocks."""


class Option(NamedTuple):
    """An option on the futures: +1 for a call or −1 for a put, its strike, and years to expiry."""

    sign: float
    strike: float
    expiry: float


class HorizonSettings(NamedTuple):
    """A model, a payoff and a horizon, with all else that is the same for every draw."""

    model: Model
    payoff: Payoff
    horizon: Scalar
    """The time to the horizon, in years."""
    rate: Scalar
    slope: Any
    """The curve's slope per year, (k,): the `carry` of each futures, spread over the horizon."""
    time_of_year: Scalar
    years_to_expiry: Any
    period: Scalar
    """The length of the sample's steps, in years."""
    trend: Any = None
    """Under a view, the futures' drift (k,): of the log price, if prices must be positive."""
    interval: Scalar | None = None
    """Years to the next rebalancing, if it is not continuous."""
    option: Option | None = None
    nearest: Any = None
    """As in `State`."""

    @classmethod
    def of(
        cls, model: Model, payoff: Payoff, market: Market, rate: float, period: float | None
    ) -> Self:
        """The settings for futures that are held to a market's horizon, with no view."""
        return cls(
            model,
            payoff.located(market.spot, model.positive_prices),
            market.years,
            rate,
            slope=carry(market.futures, model.positive_prices) / market.years,
            time_of_year=market.time_of_year,
            years_to_expiry=np.array([quote.years_to_expiry for quote in market.futures]),
            period=period or np.nan,
        )

    def later(self, years: Scalar) -> Self:
        """The same, seen from some years on."""
        return self._replace(
            horizon=self.horizon - years,
            time_of_year=(self.time_of_year + years) % 1,
            years_to_expiry=self.years_to_expiry - years,
        )

    def advance(self, params: Params, state: State, dt: Scalar, shocks: jax.Array) -> State:
        """One step of the model. Every simulation and quadrature takes its steps through here."""
        after = self.model.advance(params, self.dated(state), dt, shocks)
        moved = state.reference is not None and after.reference is not None
        return State(*after, reference=after.reference if moved else state.reference)

    def expected(self, futures: Any, years: Any) -> Any:
        """The futures' expected prices after some years."""
        if self.trend is None:
            return futures
        move = self.trend * years
        return futures * jnp.exp(move) if self.model.positive_prices else futures + move

    def pinned(self, draw: Draw, years: Scalar) -> Params:
        """The parameters, with the drifts that a hedge assumes over some years."""
        drifts = self.model.drifts
        # Where any prices give the same drift, constant ones save working it out for each path.
        state = jax.tree.map(jnp.ones_like, draw.state) if drifts.steady else draw.state
        expected = self.expected(state.futures, years)
        params = self.model.pin(draw.params, self.dated(state), years, expected)
        return drifts.follow_curve(params, self.slope) if drifts.follow_curve else params

    def pinned_between(self, today: Draw, start: Scalar, end: Scalar) -> Params:
        """Parameters for one step of a path on which the futures are unbiased at every date.

        The drift over the step is that from today to its end, less what was due by its start.
        """
        if self.model.drifts.steady:
            return self.pinned(today, self.horizon)
        before = self.pinned(today, jnp.where(start > 0, start, end))
        return {
            name: value + (value - before[name]) * start / (end - start)
            for name, value in self.pinned(today, end).items()
        }

    def martingale(self, draw: Draw) -> Params:
        """Parameters to the horizon under the minimal martingale measure, which has no view."""
        if self.trend is None or self.model.drifts.minimal is None:
            return self._replace(trend=None).pinned(draw, self.horizon)
        return self.model.drifts.minimal(self.pinned(draw, self.horizon))

    def compounding(self, dt: Any) -> Any:
        """What a gain that is spread evenly over the next dt is worth at the horizon."""
        return compounding(self.rate, dt, self.horizon)

    def dated(self, state: State) -> State:
        """The state as a model is given it, with the time and what else is the same on all
        paths."""
        clock = ("time_of_year", "years_to_expiry", "period", "nearest")
        return state._replace(**{name: getattr(self, name) for name in clock})

    @property
    def longest_step(self) -> float:
        return self.model.step_limit(float(self.period))


class Believer(NamedTuple):
    """A model at its point estimates, whose positions a dynamic strategy follows."""

    settings: HorizonSettings
    params: Params
    weight: float
    carry: Floats
    """The carry of each contract month, as this model measures it."""


def compounding(rate: Scalar, dt: Any, remaining: Any) -> Any:
    """What a gain that is spread evenly over the next dt is worth after `remaining` years."""
    return exprel(rate * dt) * jnp.exp(rate * (remaining - dt))


def carry(quotes: Sequence[FuturesQuote], in_logs: bool) -> Floats:
    """How far each contract stands above the front one, in logs or in price units.

    It is 0 where there is only one quote, or where a quote is not positive and so has no log.
    """
    front, held = np.transpose([quote.curve or (1.0, 1.0) for quote in quotes])
    if not in_logs:
        return np.asarray(held - front)
    usable = (front > 0) & (held > 0)
    return np.asarray(np.log(np.where(usable, held, 1.0) / np.where(usable, front, 1.0)))

"""Exposures that are priced on many dates: averages, and schedules of dated quantities.

Each fixing is hedged in the contract that lasts to its date, and each contract month's position
is unwound in step with the quantity that has fixed. For its own fixings, a contract month plays
the model's futures, starting from its own quote. All months meet the same shocks.
"""

import datetime
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.data import FuturesQuote, Market
from hedgemodels.data.horizon import business_days, resolve_horizon
from hedgemodels.errors import HedgeModelsError
from hedgemodels.hedging.dynamic import compounding
from hedgemodels.hedging.exposure import Exposure
from hedgemodels.hedging.scenarios import Scenarios
from hedgemodels.hedging.terms import Draw, Terms
from hedgemodels.models import Model, State
from hedgemodels.numerics import Floats
from hedgemodels.quadrature import sobol_normals

_MOST_FIXINGS = 1000


class Fixing(NamedTuple):
    """A date on which some of the exposure is priced."""

    years: float
    date: datetime.date | None
    share: float
    """Of the whole quantity."""
    leg: int


class Tranche(NamedTuple):
    """One position: a contract, and the fixings that it hedges with the rolls each needs."""

    market: int
    """Which of the futures, from 0."""
    quote: FuturesQuote
    fixings: tuple[Fixing, ...]
    rolls: tuple[int, ...]

    @property
    def contract(self) -> tuple[int, str, str | None]:
        return self.market, self.quote.name, self.quote.contract_month

    @property
    def share(self) -> float:
        return math.fsum(fixing.share for fixing in self.fixings)


class Calendar(NamedTuple):
    """The same as arrays, on a grid of t dates, for m contract months and some legs."""

    years: Any
    futures: Any
    """Today's quotes, (m, k)."""
    shares: Any
    """Of the whole quantity that fixes, (t, m, legs)."""
    paid: Any
    """When each leg is paid, in years."""
    shocks: Any
    """(t, paths, shocks)."""
    merged: Any
    """1 where a month's tranche is part of a position, (m·k, positions)."""


def fixings(
    exposure: Exposure, as_of: datetime.date | None, *, usual: bool = False
) -> list[Fixing]:
    """In order of time. An average fixes at even intervals, the last at its leg's horizon.

    By default it fixes on each of its business days. Where those are unknown, or for the `usual`
    period and not this one, there are 252 in a year.
    """
    found, previous = [], 0.0
    for index, leg in enumerate(exposure.legs):
        years, date = resolve_horizon(leg.horizon, as_of)
        span = 0.0 if leg.average is None else resolve_horizon(leg.average, None)[0]
        if years <= previous:
            raise HedgeModelsError("List the `schedule` in order of time, with each horizon once.")
        days = business_days(leg.average, date) if span and date else []
        ahead = [day for day in days if as_of and day > as_of]
        if span > 1.02 * years + 1 / 252 and not (days and ahead == days):
            raise HedgeModelsError(
                f"An `average` over {leg.average} would have begun before today. Hedge only the "
                "part that has not fixed: shorten `average`, and reduce `quantity` in proportion."
            )
        count = leg.fixings or (0 if usual else len(ahead)) or max(1, round(252 * span))
        span, previous, share = min(span, years), years, leg.quantity / exposure.quantity / count
        for later in range(count - 1, -1, -1):
            day = ahead[-1 - len(ahead) * later // count] if ahead else date
            found.append(Fixing(years - span * later / count, day, share, index))
    if len(found) > _MOST_FIXINGS:
        raise HedgeModelsError(
            f"The exposure has {len(found):,} fixings, and the limit is {_MOST_FIXINGS:,}. "
            "Give each average fewer `fixings`."
        )
    return sorted(found, key=lambda fixing: fixing.years)


def tranches(dates: list[Fixing], market_at: Callable[[Fixing], Market]) -> list[list[Tranche]]:
    """For each contract month in order of first use, a tranche of each futures."""
    months: dict[Any, list[tuple[Fixing, Market]]] = {}
    for fixing in dates:
        market = market_at(fixing)
        key = tuple((quote.name, quote.contract_month) for quote in market.futures)
        months.setdefault(key, []).append((fixing, market))
    return [
        [
            Tranche(j, quote, tuple(f for f, _ in held), tuple(m.futures[j].rolls for _, m in held))
            for j, quote in enumerate(held[0][1].futures)
        ]
        for held in months.values()
    ]


def positions(months: list[list[Tranche]]) -> list[Tranche]:
    """One for each contract. Futures that expire on different days share theirs between months."""
    merged: dict[Any, Tranche] = {}
    for tranche in itertools.chain(*months):
        known = merged.get(tranche.contract, tranche._replace(fixings=(), rolls=()))
        fixed, rolls = known.fixings + tranche.fixings, known.rolls + tranche.rolls
        merged[tranche.contract] = known._replace(fixings=fixed, rolls=rolls)
    return list(merged.values())


def calendar(months: list[list[Tranche]], model: Model, lone: bool) -> Calendar:
    """Many draws of the parameters get few paths each, and a `lone` one gets many."""
    dated = [
        (index, fixing) for index, (first, *_) in enumerate(months) for fixing in first.fixings
    ]
    years = np.unique(np.round([fixing.years for _, fixing in dated], 12))
    if not model.exact:
        between = np.linspace(0, years[-1], min(64, math.ceil(years[-1] / model.longest_step)) + 1)
        years = np.union1d(
            years, between[np.abs(between[:, None] - np.r_[0, years]).min(axis=1) > 1e-3]
        )
    legs = 1 + max(fixing.leg for _, fixing in dated)
    shares, paid = np.zeros((len(years), len(months), legs)), np.zeros(legs)
    for month, fixing in dated:
        shares[np.abs(years - fixing.years).argmin(), month, fixing.leg] += fixing.share
        paid[fixing.leg] = max(paid[fixing.leg], fixing.years)

    paths = 2048 if not lone else 2**16 if len(years) <= 32 else 2**13
    points = sobol_normals(paths, len(years) * model.shocks).reshape(paths, len(years), -1)
    # Sobol points are most even in their first coordinates, so those set each path's broad shape.
    variances, shapes = np.linalg.eigh(np.minimum.outer(years, years))
    steps = np.diff(shapes * np.sqrt(variances.clip(0)), axis=0, prepend=0)[:, ::-1]
    shocks = np.einsum(
        "tm,pms->tps", steps / np.sqrt(np.diff(years, prepend=0))[:, None], points, optimize=True
    )
    futures: Floats = np.array([[tranche.quote.price for tranche in month] for month in months])
    held = [position.contract for position in positions(months)]
    merged = np.eye(len(held))[[held.index(part.contract) for part in itertools.chain(*months)]]
    return Calendar(years, futures, shares, paid, jnp.asarray(shocks), merged)


def scenarios(draw: Draw, terms: Terms) -> Scenarios:
    """Gains are scaled by each month's share, so that its ratio is per unit of its own quantity."""
    plan: Calendar = terms.calendar
    model, paths = terms.model, plan.shocks.shape[1]
    lengths = jnp.diff(plan.years, prepend=0.0)
    drifts = [name for name, parameter in model.parameters.items() if parameter.drift]

    def month(futures: Any, shares: Any) -> tuple[Any, Any]:
        today = draw.state._replace(futures=futures)

        def date(carry: tuple[State, Any, Any, Any], row: Any) -> tuple[Any, None]:
            (states, drifted, priced, gain), (years, dt, share, shocks) = carry, row
            # Each step's drift is the one that keeps the futures unbiased, as seen from today.
            params = terms.pinned(Draw(draw.params, today), years)
            total = {name: params[name] * years for name in drifts}
            params = {**params, **{name: (total[name] - drifted[name]) / dt for name in drifts}}
            states = jax.vmap(model.advance, in_axes=(None, 0, None, 0))(params, states, dt, shocks)
            # Simulated means are a little off, and a utility would bet on the difference.
            offset = terms.expected(futures, years) - futures - states.futures.mean(axis=0)
            growth = compounding(terms.rate, years, terms.horizon)
            gain += share.sum() * growth * (states.futures + offset[None, :])
            return (states, total, priced + jnp.outer(states.spot, share), gain), None

        states = jax.tree.map(lambda x: jnp.broadcast_to(x, (paths, *jnp.shape(x))), today)
        empty = jnp.zeros((paths, shares.shape[1])), jnp.zeros_like(states.futures)
        first = (states, dict.fromkeys(drifts, jnp.zeros(())), *empty)
        return jax.lax.scan(date, first, (plan.years, lengths, shares, plan.shocks))[0][2:]

    priced, gains = jax.vmap(month, in_axes=(0, 1))(plan.futures, plan.shares)
    legs = plan.shares.sum(axis=(0, 1))
    payoffs = terms.payoff.at(priced.sum(axis=0) / legs[None, :])
    payoff = payoffs @ (legs * jnp.exp(terms.rate * (terms.horizon - plan.paid)))
    gain = gains.swapaxes(0, 1).reshape(paths, -1) @ plan.merged
    return Scenarios(payoff, gain, jnp.full(paths, 1 / paths))

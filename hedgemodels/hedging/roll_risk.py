"""Rolls under a flat model: their risk, from the sample, and their mean, from today's curve."""

import math

import numpy as np

from hedgemodels.data import Prices
from hedgemodels.numerics.arrays import Floats
from hedgemodels.scenarios.programme import Programme

LEAST_RUNS = 12


def roll_std(prices: Prices, programme: Programme, ratios: Floats, steps: slice) -> float | None:
    """Per unit of the whole exposure, from some of the sample's steps. None with too few rolls.

    At a roll the price jumps from one contract to the next, and no position earns that jump,
    though the spot goes on to follow the new contract. This is the scatter of the jumps that these
    positions would have met together, had they been opened at each roll in the sample.
    """
    values = _values_by_rolls(programme, ratios)
    if not values:
        return 0.0
    joined = np.asarray(prices.end_dates[steps][:-1] == prices.start_dates[steps][1:])
    old, new = prices.steps.futures_end[steps][:-1], prices.steps.futures_start[steps][1:]
    rolled = joined[:, None] & (old != new) & (old > 0)
    openings = np.flatnonzero(rolled[:, min(values)[0]])
    lost = np.zeros(len(openings))
    for (market, rolls), value in values.items():
        own = np.flatnonzero(rolled[:, market])
        jumps = np.cumsum([0.0, *(new[own, market] / old[own, market] - 1), *[np.nan] * rolls])
        first = np.searchsorted(own, openings)
        lost += value * (jumps[first + rolls] - jumps[first])
    lost = lost[~np.isnan(lost)]
    return math.sqrt(lost.var(ddof=1)) if len(lost) >= LEAST_RUNS else None


def expected_jumps(programme: Programme) -> Floats:
    """How far today's curve rises over each month's rolls, (m, k), averaged by its tranches."""
    jumps = np.zeros((len(programme.months), len(programme.market.futures)))
    for row, month in zip(jumps, programme.months, strict=True):
        shares = [tranche.share for tranche in month]
        for market, curve in enumerate(programme.curves):
            if curve and any(tranche.quotes[market].rolls for tranche in month):
                held = month[0].quotes[market].number - curve.first
                targets = [held + tranche.quotes[market].rolls for tranche in month]
                row[market] = np.average(curve.prices[targets] - curve.prices[held], weights=shares)
    return jumps


def _values_by_rolls(programme: Programme, ratios: Floats) -> dict[tuple[int, int], float]:
    """The value of futures that each market must take through each number of rolls.

    Two maturities of one market can meet in its farthest contract, and are then one net position.
    """
    values: dict[tuple[int, int], float] = {}
    for tranche, held in zip(programme.tranches, programme.positions @ ratios, strict=True):
        contracts = [(quote.expiry, quote.price) for quote in tranche.quotes]
        for market, quote in enumerate(tranche.quotes):
            first = contracts.index(contracts[market]) if quote.rolls else market
            if rolls := tranche.quotes[first].rolls:
                value = held[market] * quote.price * tranche.share
                values[first, rolls] = values.get((first, rolls), 0.0) + value
    return values

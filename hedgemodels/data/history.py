"""Aligned prices cut into steps, each of which holds one contract of every futures market."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hedgemodels.data.alignment import Aligned, Window, align
from hedgemodels.data.futures import Futures, Holding
from hedgemodels.data.quotes import Quotes
from hedgemodels.data.records import Floats, Steps
from hedgemodels.data.sampling import LONGEST_STEP, PERIODS, Frequency, days_between
from hedgemodels.errors import HedgeModelsError, Notice


@dataclass(frozen=True, eq=False)
class History:
    """Steps, and the rows and contracts that they came from."""

    aligned: Aligned
    """The spot's table, then one for each futures market, in their sources' units."""
    rows: NDArray[np.intp]
    """The row on which each step starts. It ends on the next."""
    holdings: tuple[Holding, ...]
    steps: Steps
    dropped: dict[str, int]
    notices: tuple[Notice, ...]

    def first_nonpositive(self) -> tuple[str, np.datetime64, float] | None:
        """The series, date and quoted price of the steps' earliest price at or below zero."""
        only = np.zeros(len(self.rows), dtype=np.int64)
        found = []
        for table, held in zip(
            self.aligned.tables, (Holding(only, only, None), *self.holdings), strict=True
        ):
            rows = np.concatenate([self.rows, self.rows + 1])
            columns = np.concatenate([held.start_column, held.end_column])
            bad = table.values[rows, columns] <= 0
            found += [
                (table.names[column], table.dates[row], float(table.values[row, column]))
                for row, column in zip(rows[bad], columns[bad], strict=True)
            ]
        return min(found, key=lambda price: price[1], default=None)


def build_history(
    tables: Sequence[Quotes],
    markets: Sequence[Futures],
    frequency: Frequency | None,
    window: Window,
) -> History:
    """The steps of the spot, `tables[0]`, and of the markets whose quotes follow it."""
    aligned = _align_needed_columns(tables, markets, frequency, window)
    dates, (spot, *quotes) = aligned.dates, aligned.tables
    holdings = [market.holding(dates[:-1], dates[1:]) for market in markets]
    starts, ends = [], []
    for market, table, held in zip(markets, quotes, holdings, strict=True):
        starts.append(pick(table.values[:-1], held.start_column) * market.to_spot_unit)
        ends.append(pick(table.values[1:], held.end_column) * market.to_spot_unit)
    start, end = np.column_stack(starts), np.column_stack(ends)

    spanned = ~np.isnan(start + end).any(axis=1)
    rows, lost = np.flatnonzero(spanned), np.flatnonzero(~spanned)
    notices = aligned.notices
    if lost.size:
        needed = 1 + max(held.start_column[lost].max() for held in holdings)
        message = (
            f"No contract given is quoted at both ends of {lost.size} of the {spanned.size} "
            f"steps, the first from {dates[lost[0]]} to {dates[lost[0] + 1]}, so they are left "
            f"out. To keep them, give `nearby` prices up to contract {needed}, or fill the gaps."
        )
        if not rows.size:
            raise HedgeModelsError(message)
        notices += (Notice("steps_dropped", message),)

    steps = Steps(
        spot_start=spot.values[rows, 0],
        futures_start=start[rows],
        spot_end=spot.values[rows + 1, 0],
        futures_end=end[rows],
        dt=aligned.periods[rows].astype(np.float64) * PERIODS[aligned.frequency],
    )
    dropped = {**aligned.dropped, "no_contract": lost.size}
    return History(
        aligned=aligned,
        rows=rows,
        holdings=tuple(
            Holding(first[rows], last[rows], None if month is None else month[rows])
            for first, last, month in holdings
        ),
        steps=steps,
        dropped={reason: int(count) for reason, count in dropped.items() if count},
        notices=notices,
    )


def _align_needed_columns(
    tables: Sequence[Quotes],
    markets: Sequence[Futures],
    frequency: Frequency | None,
    window: Window,
) -> Aligned:
    """Align on as many nearby columns as ordinary steps need.

    Farther columns serve long horizons and steps over gaps. Their blanks cost no date, so
    adding them never shrinks a sample.
    """
    depths = [1] * len(tables)
    while True:
        aligned = align(tables, depths, frequency, window)
        ordinary = days_between(aligned.dates) <= LONGEST_STEP[aligned.frequency]
        start, end = aligned.dates[:-1][ordinary], aligned.dates[1:][ordinary]
        needed = [1] + [
            max(depth, market.depth(table, start, end))
            for market, table, depth in zip(markets, tables[1:], depths[1:], strict=True)
        ]
        if needed == depths:
            return aligned
        depths = needed


def pick(values: Floats, columns: NDArray[np.int64]) -> Floats:
    """One column of each row; NaN where that column was not given."""
    last = values.shape[1] - 1
    picked = values[np.arange(len(values)), np.minimum(columns, last)]
    return np.where(columns <= last, picked, np.nan)

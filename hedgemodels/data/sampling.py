"""Daily, weekly and monthly periods: which dates a sample keeps, and how long its steps are."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hedgemodels.data.dates import DAY, Days, exchange_calendar

Frequency = Literal["daily", "weekly", "monthly"]

PERIODS: dict[str, float] = {"daily": 1 / 252, "weekly": 1 / 52, "monthly": 1 / 12}
"""The length of one period, in years."""

# Calendar days between the last quotes of two full periods, with room for holidays.
SHORTEST_STEP = {"daily": 1, "weekly": 5, "monthly": 25}
LONGEST_STEP = {"daily": 5, "weekly": 10, "monthly": 35}

_LONGEST_LOCAL_HOLIDAY = 2


def days_between(dates: Days) -> NDArray[np.int64]:
    """Calendar days from each date to the next."""
    return np.diff(dates).astype(np.int64)


def infer_frequency(dates: Days) -> Frequency:
    """The frequency that the median spacing of ascending dates implies."""
    spacing = np.quantile(days_between(dates), 0.5, method="lower") if len(dates) > 1 else 1
    if spacing >= SHORTEST_STEP["monthly"]:
        return "monthly"
    return "weekly" if spacing >= SHORTEST_STEP["weekly"] else "daily"


def period_number(dates: Days, frequency: Frequency) -> NDArray[np.int64]:
    """Consecutive integers for consecutive days, weeks (Monday to Sunday) or months."""
    if frequency == "monthly":
        return dates.astype("M8[M]").astype(np.int64)
    days = dates.astype(np.int64)
    # Day 0, 1970-01-01, was a Thursday.
    return (days + 3) // 7 if frequency == "weekly" else days


def period_ends(dates: Days, frequency: Frequency) -> Days:
    """The last of the ascending dates in each period."""
    number = period_number(dates, frequency)
    return dates[np.diff(number, append=number[-1:] + 1) > 0]


def count_periods(dates: Days, frequency: Frequency, quoted: Days) -> NDArray[np.int64]:
    """How many periods each step between consecutive `dates` lasts.

    A daily step lasts one day more for each business day that it skips. Markets have holidays
    of their own, so one or two skipped days are taken for a holiday unless they are among
    `quoted`, the ascending dates on which any series has a price.
    """
    if frequency != "daily":
        return np.diff(period_number(dates, frequency))
    calendar = exchange_calendar()
    after, end = dates[:-1] + DAY, dates[1:]
    skipped = np.busday_count(after, end, busdaycal=calendar)
    traded = quoted[np.is_busday(quoted, busdaycal=calendar)]
    skipped_but_traded = np.searchsorted(traded, end) - np.searchsorted(traded, after)
    return 1 + np.where(skipped > _LONGEST_LOCAL_HOLIDAY, skipped, skipped_but_traded)

"""The exchanges' rules for the last trading day of a delivery month."""

import numpy as np

from hedgemodels.data.dates import DAY, MONTH, Days, Months, add_business_days, london_calendar

# In these months NYMEX did not count the day after Thanksgiving, Christmas Eve or New Year's
# Eve as a business day.
_CRUDE_EXCEPTIONS = {
    "2005-12": "2005-11-18",
    "2006-12": "2006-11-17",
    "2007-12": "2007-11-16",
    "2008-01": "2007-12-18",
    "2011-12": "2011-11-18",
    "2012-12": "2012-11-16",
}
_HEATING_OIL_EXCEPTIONS = {"2003-12": "2003-11-26", "2005-01": "2004-12-30"}
_GAS_EXCEPTIONS = {
    "2003-12": "2003-11-25",  # The reverse: that day counted although the exchange was closed.
    "2004-12": "2004-11-24",
    "2005-01": "2004-12-28",
    "2008-12": "2008-11-24",
    "2009-12": "2009-11-24",
    "2010-12": "2010-11-24",
    "2011-01": "2010-12-28",
}
_BRENT_MONTH_AHEAD = np.datetime64("2016-03")


def crude(months: Months) -> Days:
    """Three business days before the last business day up to the 25th of the month before."""
    return _amend(add_business_days(_day(months - MONTH, 25), -3), months, _CRUDE_EXCEPTIONS)


def gasoline(months: Months) -> Days:
    """The last business day of the month before delivery."""
    return add_business_days(_day(months, 0), 0)


def heating_oil(months: Months) -> Days:
    """As for gasoline."""
    return _amend(gasoline(months), months, _HEATING_OIL_EXCEPTIONS)


def natural_gas(months: Months) -> Days:
    """The third last business day of the month before delivery."""
    return _amend(add_business_days(_day(months, 0), -2), months, _GAS_EXCEPTIONS)


def brent(months: Months) -> Days:
    """The last London business day of the second month before delivery, but not a year's last.

    Up to the February 2016 contract: one business day before the last business day up to the
    15th day before the delivery month.
    """
    calendar = london_calendar()
    old = add_business_days(_day(months, 1) - 15 * DAY, -1, calendar)
    is_february = months.astype(np.int64) % 12 == 1
    new = add_business_days(_day(months - MONTH, 0), np.where(is_february, -1, 0), calendar)
    return np.where(months < _BRENT_MONTH_AHEAD, old, new)


def gasoil(months: Months) -> Days:
    """Two London business days before the 14th of the delivery month."""
    return add_business_days(_day(months, 13), -1, london_calendar())


def grain(months: Months) -> Days:
    """The business day before the 15th of the delivery month."""
    return add_business_days(_day(months, 14), 0)


def _day(months: Months, number: int) -> Days:
    """That day of each month. Day 0 is the last of the month before."""
    return np.asarray(months.astype("M8[D]") + (number - 1) * DAY)


def _amend(days: Days, months: Months, published: dict[str, str]) -> Days:
    for month, day in published.items():
        days[months == np.datetime64(month)] = np.datetime64(day)
    return days

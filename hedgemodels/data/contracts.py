"""Futures contracts: their sizes, their units and their last trading days."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from hedgemodels.data.dates import Days, Months, add_business_days
from hedgemodels.data.units import UnitName
from hedgemodels.errors import HedgeModelsError, suggest
from hedgemodels.spec import Positive, Spec


class Contract(Spec):
    """The terms of a contract that is not built in."""

    size: Positive
    """The quantity in one contract, in the quantity of `unit`: 42000 for 42,000 gallons."""
    unit: UnitName | None = None
    """The unit that the exchange quotes, such as USD/gal. By default, that of the prices."""


@dataclass(frozen=True)
class Listing:
    """A built-in contract, with one delivery month for every calendar month."""

    symbol: str
    contract: Contract
    rule: Callable[[Months], Days]
    """The last trading day of each delivery month, by the exchange's rule."""
    exceptions: Mapping[str, str]
    """Published last trading days that the standard holidays do not explain, by delivery month."""

    def last_trade(self, months: Months) -> Days:
        """The last trading day of each delivery month."""
        days = self.rule(months)
        for month, day in self.exceptions.items():
            days[months == np.datetime64(month)] = np.datetime64(day)
        return days

    def front_month(self, days: Days, roll_days: int = 0) -> Months:
        """The nearest delivery month that still trades `roll_days` business days after each day.

        A contract is the front month up to and including its last trading day. A weekend or
        holiday stands for the business day before it, whose prices it carries.
        """
        days = add_business_days(days, roll_days)
        first, last = days.min().astype("M8[M]"), days.max().astype("M8[M]")
        months = np.arange(first, last + 4)
        return months[np.searchsorted(self.last_trade(months), days)]


def _eve(months: Months) -> Days:
    return np.asarray(months.astype("M8[D]") - 1)


def _crude_rule(months: Months) -> Days:
    """Three business days before the last business day up to the 25th of the month before."""
    return add_business_days(_eve(months - 1) + 25, -3)


def _products_rule(months: Months) -> Days:
    """The last business day of the month before delivery."""
    return add_business_days(_eve(months), 0)


def _gas_rule(months: Months) -> Days:
    """The third last business day of the month before delivery."""
    return add_business_days(_eve(months), -2)


# In these months the exchange did not count the day after Thanksgiving, Christmas Eve or
# New Year's Eve as a business day.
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

LISTINGS = {
    "CL": Listing("CL", Contract(size=1_000, unit="USD/bbl"), _crude_rule, _CRUDE_EXCEPTIONS),
    "HO": Listing(
        "HO", Contract(size=42_000, unit="USD/gal"), _products_rule, _HEATING_OIL_EXCEPTIONS
    ),
    "RB": Listing("RB", Contract(size=42_000, unit="USD/gal"), _products_rule, {}),
    "NG": Listing("NG", Contract(size=10_000, unit="USD/MMBtu"), _gas_rule, _GAS_EXCEPTIONS),
}

ContractLike = str | Contract | Mapping[str, Any]


def find_contract(given: ContractLike) -> tuple[Contract, Listing | None]:
    """A contract's terms and, for a built-in symbol, its listing."""
    if isinstance(given, str):
        listing = LISTINGS.get(given.strip().upper())
        if listing is None:
            raise HedgeModelsError(
                f"Unknown contract {given!r}. {suggest(given, LISTINGS)} "
                "For another, give its terms, as in {size: 42000, unit: USD/gal}."
            )
        return listing.contract, listing
    try:
        return Contract.model_validate(given), None
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join([*map(str, first["loc"]), first["msg"].removeprefix("Value error, ")])
        raise HedgeModelsError(
            f"Cannot use the contract {given!r} ({cause}). "
            "Give a symbol such as HO, or terms such as {size: 42000, unit: USD/gal}."
        ) from None

"""One futures market: its unit, its contract, and which delivery month to hold when."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hedgemodels.data.contracts import ContractLike, Listing, find_contract
from hedgemodels.data.dates import Days, Months
from hedgemodels.data.quotes import Quotes
from hedgemodels.data.records import FuturesQuote
from hedgemodels.data.units import Unit, parse_unit, price_factor, quantity_factor
from hedgemodels.errors import HedgeModelsError, Notice


class Holding(NamedTuple):
    """The contract held over each of some intervals, and its column (from 0) at either end."""

    start_column: NDArray[np.int64]
    end_column: NDArray[np.int64]
    month: Months | None


@dataclass(frozen=True)
class Futures:
    """How to read one market's quotes, which are kept apart and in their source's unit."""

    name: str
    unit: Unit | None
    to_spot_unit: float
    exchange_unit: Unit | None
    to_exchange_unit: float
    contract_size: float | None
    listing: Listing | None
    """Set only when the quotes are nearby columns."""
    roll_days: int
    price: float | None
    """Overrides today's quote."""

    def holding(self, start: Days, end: Days) -> Holding:
        """Hold the nearest contract that still trades `roll_days` business days after `end`."""
        if self.listing is None:
            only = np.zeros(len(start), dtype=np.int64)
            return Holding(only, only, None)
        month = self.listing.front_month(end, self.roll_days)
        return Holding(
            (month - self.listing.front_month(start)).astype(np.int64),
            (month - self.listing.front_month(end)).astype(np.int64),
            month,
        )

    def depth(self, quotes: Quotes, start: Days, end: Days) -> int:
        """How many of the columns these steps need. It is an error if they were not given."""
        if not start.size:
            return 1
        column, _, month = self.holding(start, end)
        worst, given = np.argmax(column), len(quotes.names)
        needed = int(column[worst]) + 1
        if month is not None and needed > given:
            raise HedgeModelsError(
                f"The step from {start[worst]} to {end[worst]} holds {self.name} {month[worst]}, "
                f"which starts as the {_ordinal(needed)} nearby contract, but `nearby` stops at "
                f"the {_ordinal(given)}. Give the columns up to contract {needed}"
                f"{', or lower `roll_days`' if self.roll_days else ''}."
            )
        return needed

    def today(
        self, quotes: Quotes | None, as_of: datetime.date | None, until: datetime.date | None
    ) -> tuple[FuturesQuote, tuple[Notice, ...]]:
        """The quote of the contract to hold until a date, or else of the farthest one given."""
        if quotes is None or self.listing is None or as_of is None or until is None:
            last = np.nan if quotes is None else quotes.values[-1, 0]
            return self._quote(last, None), ()

        row, today = quotes.values[-1], np.array([as_of], dtype="M8[D]")
        # The columns are numbered as on the day of their prices, which may be before today.
        priced_on = quotes.dates[-1:] if self.price is None else today
        front = self.listing.front_month(priced_on)[0]
        wanted = self.listing.front_month(np.array([until], dtype="M8[D]"), self.roll_days)[0]
        needed = int((wanted - front).astype(np.int64))
        has_price = ~np.isnan(row[: needed + 1]) | (self.price is not None)
        column = np.flatnonzero(has_price)[-1]
        month = front + column
        quote = self._quote(row[column], str(month))
        if month == wanted:
            return quote, ()

        expiry = self.listing.last_trade(np.array([month]))[0]
        if month < self.listing.front_month(today)[0]:
            raise HedgeModelsError(
                f"The last prices are of {priced_on[0]}, and the farthest contract among them, "
                f"{self.name} {month}, expired on {expiry}, before `as_of` ({as_of}). Give later "
                "prices, an earlier `as_of`, or today's spot and futures `price`."
            )
        message = (
            f"The hedge runs to {until}, which calls for {self.name} {wanted}, the "
            f"{_ordinal(needed + 1)} nearby contract, and there is no price for it. The position "
            f"is in {self.name} {month}, which expires on {expiry}, so the hedge must be rolled. "
            "The risk of rolling is not in the figures."
        )
        return quote, (Notice("roll_needed", message),)

    def _quote(self, last: float, month: str | None) -> FuturesQuote:
        price = float(last) if self.price is None else self.price
        return FuturesQuote(
            name=self.name,
            price=price * self.to_spot_unit,
            quoted_price=price * self.to_exchange_unit,
            quoted_unit=str(self.exchange_unit) if self.exchange_unit else None,
            contract_size=self.contract_size,
            contract_month=month,
            to_spot_unit=self.to_spot_unit,
        )


def describe_futures(
    *,
    name: str | None,
    series_name: str,
    contract: ContractLike | None,
    unit: str | None,
    spot_unit: Unit | None,
    density: float | None,
    is_nearby: bool,
    roll_days: int,
    price: float | None,
) -> Futures:
    """Settle a market's units and contract from what the user gave."""
    terms, listing = (None, None) if contract is None else find_contract(contract)
    if is_nearby and listing is None:
        raise HedgeModelsError(
            "`nearby` columns need expiry dates. Give `contract` as a symbol such as HO or CL."
        )
    if roll_days and not is_nearby:
        raise HedgeModelsError(
            "`roll_days` has no effect on a single series of futures prices. "
            "Give `nearby` columns and a `contract` symbol, or leave it out."
        )
    listed = parse_unit(terms.unit) if terms and terms.unit else None
    source = listed if unit is None else parse_unit(unit)
    exchange = listed or source
    to_spot_unit = to_exchange_unit = 1.0
    size = terms.size if terms else None
    if source and exchange:
        target = spot_unit or source
        to_spot_unit = price_factor(source, target, density)
        to_exchange_unit = price_factor(source, exchange, density)
        if size is not None:
            size *= quantity_factor(exchange, target, density)
    return Futures(
        name=name or (listing.symbol if listing else series_name),
        unit=source,
        to_spot_unit=to_spot_unit,
        exchange_unit=exchange,
        to_exchange_unit=to_exchange_unit,
        contract_size=size,
        listing=listing if is_nearby else None,
        roll_days=roll_days,
        price=price,
    )


def _ordinal(number: int) -> str:
    last = 0 if number % 100 in (11, 12, 13) else number % 10
    return f"{number}{ {1: 'st', 2: 'nd', 3: 'rd'}.get(last, 'th') }"

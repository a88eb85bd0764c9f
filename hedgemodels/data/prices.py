"""`Prices`: a spot and its futures as a table of steps, with today's quotes."""

import datetime

import numpy as np
import pandas as pd

from hedgemodels.data.arguments import (
    NearbyLike,
    PricesLike,
    check_options,
    read_nearby,
    read_prices,
    read_window,
)
from hedgemodels.data.contracts import ContractLike
from hedgemodels.data.dates import DateLike, to_date
from hedgemodels.data.futures import describe_futures
from hedgemodels.data.history import History, build_history
from hedgemodels.data.horizon import resolve_horizon
from hedgemodels.data.periods import Periods, cut_periods
from hedgemodels.data.records import DataSummary, Market, Steps
from hedgemodels.data.sampling import PERIODS, Frequency
from hedgemodels.data.units import parse_unit
from hedgemodels.errors import HedgeModelsError, Notice

_STALE_AFTER = datetime.timedelta(days=7)


class Prices:
    """Spot and futures prices, aligned, converted to the spot's unit and cut into steps.

        Prices(jet, heating_oil)
        Prices(jet, nearby=[cl1, cl2], contract="CL", spot_unit="USD/gal", frequency="monthly")
        Prices(2.0, 2.1)    # a what-if: today's prices and no steps

    Args:
        spot, futures: Series indexed by date, or today's prices as numbers.
        spot_unit, futures_unit: Such as "USD/gal". Unless both are known, prices are used as
            quoted. `futures_unit` defaults to the contract's.
        density: In kg/m³, to convert between a mass and a volume.
        contract: "CL", "HO", "RB" or "NG"; or a `Contract`, or a mapping of its fields.
        nearby: The 1st, 2nd, ... nearby contract: Series, a DataFrame, or the names of columns
            of `futures`. Each step then starts and ends in the same contract.
        roll_days: A step holds the nearest contract that still trades this many business days
            after the step's end.
        frequency: By default, that of the coarsest series.
        start, end: The first and last dates to use.
        as_of: Today; by default the sample's last date. Nothing after it is used.
        spot_price, futures_price: Replace today's quotes, each in its own series' unit.
        spot_name, futures_name: Labels for results.
    """

    steps: Steps
    start_dates: pd.DatetimeIndex
    end_dates: pd.DatetimeIndex
    frequency: Frequency | None
    as_of: datetime.date | None
    currency: str | None
    """The money that the spot is quoted in, such as "USD" or "US cents"."""
    quantity_unit: str | None
    """The quantity that the spot is quoted per, such as "gal"."""
    notices: tuple[Notice, ...]
    summary: DataSummary

    def __init__(
        self,
        spot: PricesLike,
        futures: "PricesLike | None" = None,
        *,
        spot_unit: str | None = None,
        futures_unit: str | None = None,
        density: float | None = None,
        contract: ContractLike | None = None,
        nearby: "NearbyLike | None" = None,
        roll_days: int = 0,
        frequency: Frequency | None = None,
        start: DateLike | None = None,
        end: DateLike | None = None,
        as_of: DateLike | None = None,
        spot_price: float | None = None,
        futures_price: float | None = None,
        spot_name: str | None = None,
        futures_name: str | None = None,
    ) -> None:
        check_options(frequency, roll_days, density)
        window = read_window(start, end, as_of)
        unit = None if spot_unit is None else parse_unit(spot_unit)
        spot_quotes, spot_price = read_prices(spot, spot_price, "spot")
        futures_quotes, futures_price = (
            read_prices(futures, futures_price, "futures")
            if nearby is None
            else read_nearby(futures, nearby, futures_price)
        )
        market = describe_futures(
            name=futures_name,
            series_name=futures_quotes.names[0] if futures_quotes else "futures",
            contract=contract,
            unit=futures_unit,
            spot_unit=unit,
            density=density,
            is_nearby=nearby is not None,
            roll_days=int(roll_days),
            price=futures_price,
        )
        self._markets = (market,)
        self._history: History | None = None
        self.as_of = None if as_of is None else to_date(as_of)
        self.currency, self.quantity_unit = (unit.currency, unit.quantity) if unit else (None, None)
        self.notices = self._unit_notices()

        if spot_quotes and futures_quotes:
            history = build_history([spot_quotes, futures_quotes], self._markets, frequency, window)
            self._adopt(history, spot_price)
        elif spot_price is not None and not spot_quotes and not futures_quotes:
            self._what_if(spot_price, frequency)
        else:
            raise HedgeModelsError(
                "Only one of the spot and the futures has a history. Give a series of prices "
                "for both, or for a what-if just today's price of each."
            )
        for array in self.steps:
            array.flags.writeable = False

        count = len(self.steps.dt)
        self.summary = DataSummary(
            steps=count,
            start=self.start_dates[0].date().isoformat() if count else None,
            end=self.end_dates[-1].date().isoformat() if count else None,
            as_of=self.as_of.isoformat() if self.as_of else None,
            frequency=self.frequency,
            spot_name=spot_name or (spot_quotes.names[0] if spot_quotes else "spot"),
            spot_price=self._spot,
            unit=str(unit) if unit else None,
            dropped=dict(self._history.dropped) if self._history else {},
        )

    @property
    def period(self) -> float | None:
        """The length of an ordinary step, in years."""
        return PERIODS[self.frequency] if self.frequency else None

    def market(self, horizon: str | float | datetime.date) -> Market:
        """Today's spot, and the quote of the futures contract to hold to the horizon."""
        years, date = resolve_horizon(horizon, self.as_of)
        tables = self._history.aligned.tables[1:] if self._history else [None] * len(self._markets)
        today = [
            market.today(table, self.as_of, date)
            for market, table in zip(self._markets, tables, strict=True)
        ]
        return Market(
            spot=self._spot,
            futures=tuple(quote for quote, _ in today),
            years=years,
            date=date,
            notices=tuple(notice for _, notices in today for notice in notices),
        )

    def periods(self, horizon: str | float | datetime.date) -> Periods:
        """Every past period of the whole number of steps that is nearest to the horizon."""
        years, _ = resolve_horizon(horizon, self.as_of)
        if self._history is None or self.period is None:
            raise HedgeModelsError("A what-if has no past periods. Give a history of prices.")
        if years < 0.75 * self.period:
            raise HedgeModelsError(
                f"The horizon {horizon} is shorter than a step of these {self.frequency} prices, "
                "so they hold no such period. Sample more often, or lengthen the horizon."
            )
        return cut_periods(self._history, self._markets, round(years / self.period))

    def require_positive(self, model_name: str) -> None:
        """Refuse a price at or below zero, on behalf of a model that takes logarithms."""
        need = f"The model {model_name} needs positive prices, but"
        if self._history and (found := self._history.first_nonpositive()):
            name, date, price = found
            raise HedgeModelsError(
                f"{need} {name} is {price:g} on {date}. Leave an expiring contract earlier with "
                "`roll_days`, set the sample's `start` or `end` to exclude that date, or use the "
                "price_changes model, which allows any price."
            )
        today = [(market.name, market.price) for market in self._markets]
        for name, quote in [(self.summary.spot_name, self._spot), *today]:
            if quote is not None and quote <= 0:
                raise HedgeModelsError(
                    f"{need} {name} is {quote:g} today{f' ({self.as_of})' if self.as_of else ''}. "
                    "Give a positive `price`, or use the price_changes model, which allows any."
                )

    def to_frame(self) -> pd.DataFrame:
        """One row a step: dates, prices in the spot's unit, years, and the contract if known."""
        steps = self.steps
        frame = pd.DataFrame(
            {
                "start": self.start_dates,
                "end": self.end_dates,
                "spot_start": steps.spot_start,
                "futures_start": steps.futures_start[:, 0],
                "spot_end": steps.spot_end,
                "futures_end": steps.futures_end[:, 0],
                "dt": steps.dt,
            }
        )
        if self._history and (months := self._history.holdings[0].month) is not None:
            frame["contract_month"] = months.astype(str)
        return frame

    def __repr__(self) -> str:
        about = self.summary
        pair = f"{about.spot_name} against {', '.join(market.name for market in self._markets)}"
        sample = (
            f"{about.steps:,} {about.frequency} steps, {about.start} to {about.end}"
            if about.steps
            else "what-if with no steps"
        )
        spot = " ".join(filter(None, [f"spot {about.spot_price:g}", about.unit]))
        return f"<Prices: {pair}; {sample}; {spot}{f' on {self.as_of}' if self.as_of else ''}>"

    def _adopt(self, history: History, spot_price: float | None) -> None:
        dates = history.aligned.dates
        last = to_date(dates[-1])
        self._history = history
        self._spot = (
            float(history.aligned.tables[0].values[-1, 0]) if spot_price is None else spot_price
        )
        self.steps = history.steps
        self.start_dates = pd.DatetimeIndex(dates[history.rows])
        self.end_dates = pd.DatetimeIndex(dates[history.rows + 1])
        self.frequency = history.aligned.frequency
        self.as_of = self.as_of or last
        self.notices += history.notices
        given = [spot_price, *(market.price for market in self._markets)]
        if self.as_of - last > _STALE_AFTER and None in given:
            message = (
                f"Today is {self.as_of}, but the last prices in the sample are of {last}. "
                "Give later prices, or today's spot and futures `price`."
            )
            self.notices += (Notice("stale_prices", message),)

    def _what_if(self, spot_price: float, frequency: Frequency | None) -> None:
        spot, futures = np.empty(0), np.empty((0, len(self._markets)))
        self._spot = spot_price
        self.steps = Steps(spot, futures, spot, futures, dt=np.empty(0))
        self.start_dates = self.end_dates = pd.DatetimeIndex([])
        self.frequency = frequency

    def _unit_notices(self) -> tuple[Notice, ...]:
        return tuple(
            Notice(
                "unit_unknown",
                f"No unit is given for {'the spot' if market.unit else market.name}, so prices "
                "are used as quoted, and a ratio of 1 may not be the one-for-one hedge. "
                "Give both units to have the futures converted.",
            )
            for market in self._markets
            if (market.unit is None) != (self.currency is None)
        )

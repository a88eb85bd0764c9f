"""Checks on what a Python caller passes to `Prices`."""

import datetime
import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from hedgemodels.data.alignment import Window
from hedgemodels.data.chain import chain_contracts, nearby_schedule
from hedgemodels.data.contracts import Contract, Listing
from hedgemodels.data.dates import DateLike, to_date
from hedgemodels.data.futures import Layout
from hedgemodels.data.quotes import Quotes, side_by_side, to_quotes
from hedgemodels.data.sampling import PERIODS
from hedgemodels.data.schedule import Schedule
from hedgemodels.errors import HedgeModelsError, suggest

Series: TypeAlias = "pd.Series[Any]"
PricesLike: TypeAlias = "Series | pd.DataFrame | float"
FuturesLike: TypeAlias = "PricesLike | Mapping[Any, Series]"
NearbyLike: TypeAlias = "Sequence[Series] | Sequence[str] | pd.DataFrame"

ONE_MARKET = (
    "Hedging with several futures at once is not supported. Give one; if these are successive "
    "months of one contract, give them as `nearby`, or as a mapping from contract to Series."
)
_LIGHTEST, _HEAVIEST = 100, 25_000


class GivenFutures(NamedTuple):
    quotes: Quotes | None
    layout: Layout
    schedule: Schedule | None
    price: float | None


def read_futures(
    futures: object,
    nearby: object,
    price: object,
    terms: Contract | None,
    listing: Listing | None,
    roll_days: int,
    as_of: datetime.date | None,
) -> GivenFutures:
    """A market's prices in any of their layouts, and which contracts they are of."""
    override = None if price is None else _number(price, "`futures_price`")
    if nearby is not None:
        table = _read_nearby(futures, nearby)
        dates = np.append(table.dates, np.array([as_of] if as_of else [], dtype="M8[D]"))
        schedule = nearby_schedule(terms, listing, dates, roll_days)
        return GivenFutures(table, "nearby", schedule, override)
    if isinstance(futures, Mapping):
        table, schedule = chain_contracts(_read_contracts(futures), terms, listing, roll_days)
        return GivenFutures(table, "contracts", schedule, override)
    if roll_days:
        raise HedgeModelsError(
            "`roll_days` has no effect on a single series of futures prices. Give `nearby` "
            "columns, or the prices of each contract, or leave it out."
        )
    single, override = read_prices(futures, price, "futures")
    return GivenFutures(single, "single", None, override)


def read_prices(given: object, price: object, role: str) -> tuple[Quotes | None, float | None]:
    """The history in a Series, if there is one, and the price given for today, if there is one."""
    override = None if price is None else _number(price, f"`{role}_price`")
    if isinstance(given, pd.DataFrame):
        given = _columns(given)
    if isinstance(given, list | tuple) and given and isinstance(given[0], pd.Series):
        if len(given) > 1:
            raise HedgeModelsError(
                ONE_MARKET if role == "futures" else "`spot` has several columns. Pass one."
            )
        given = given[0]
    if isinstance(given, pd.Series):
        return to_quotes(given, role), override
    if given is None and override is not None:
        return None, override
    if not isinstance(given, Real):
        raise HedgeModelsError(
            f"`{role}` must be a pandas Series indexed by date, or today's price as a number, "
            f"not {type(given).__name__}. `read_series` reads a file."
        )
    number = _number(given, f"`{role}`")
    return None, number if override is None else override


def _read_contracts(given: Mapping[Any, Any]) -> dict[str, Quotes]:
    if not given or not all(isinstance(series, pd.Series) for series in given.values()):
        raise HedgeModelsError(
            "`futures` must map each contract, such as 'CLQ09' or '2009-08', to a pandas Series."
        )
    return {
        str(label): to_quotes(series.rename(None), str(label)) for label, series in given.items()
    }


def _read_nearby(futures: object, nearby: object) -> Quotes:
    columns = _columns(nearby) if isinstance(nearby, pd.DataFrame) else nearby
    if isinstance(columns, pd.Index):
        columns = list(columns)
    if not isinstance(columns, list | tuple) or not columns:
        raise HedgeModelsError("`nearby` must list the 1st, 2nd, ... nearby contract's prices.")
    if all(isinstance(column, pd.Series) for column in columns):
        if futures is not None:
            raise HedgeModelsError(
                "`futures` and `nearby` both hold prices. Put every contract in `nearby`, "
                "the first included, and leave out `futures`."
            )
    elif isinstance(futures, pd.DataFrame):
        columns = [_named_column(futures, name) for name in columns]
    else:
        raise HedgeModelsError(
            "`nearby` must hold pandas Series, or column names when `futures` is a DataFrame."
        )
    tables = [to_quotes(column, f"contract {rank}") for rank, column in enumerate(columns, 1)]
    return side_by_side(tables)


def read_window(start: DateLike | None, end: DateLike | None, as_of: DateLike | None) -> Window:
    """From `start` to the earlier of `end` and `as_of`."""
    first = None if start is None else to_date(start, "`start`")
    limits = {"`end`": end, "`as_of`": as_of}
    lasts = {key: to_date(value, key) for key, value in limits.items() if value is not None}
    for key, last in lasts.items():
        if first and last <= first:
            raise HedgeModelsError(f"{key} ({last}) must be later than `start` ({first}).")
    return Window(first, min(lasts.values(), default=None))


def check_options(frequency: object, roll_days: object, density: object) -> None:
    if frequency is not None and str(frequency) not in PERIODS:
        raise HedgeModelsError(
            f"Unknown frequency {frequency!r}. {suggest(str(frequency), PERIODS)}"
        )
    whole = isinstance(roll_days, Integral) and not isinstance(roll_days, bool)
    if not whole or roll_days not in range(253):
        raise HedgeModelsError(
            f"`roll_days` must be a whole number of business days, 0 to 252, not {roll_days!r}."
        )
    if density is not None:
        check_density(_number(density, "`density`"))


def check_density(density: float) -> float:
    # A density in kg/litre or barrels per tonne would misstate prices a hundredfold or more.
    if not _LIGHTEST <= density <= _HEAVIEST:
        raise HedgeModelsError(
            f"A density of {density:g} kg/m3 is not plausible. Give `density` in kg/m3: "
            "jet fuel is about 800, not 0.8."
        )
    return density


def _number(value: object, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise HedgeModelsError(f"{key} must be a finite number, not {value!r}.")
    return float(value)


def _columns(frame: pd.DataFrame) -> list[Series]:
    return [column for _, column in frame.items()]


def _named_column(frame: pd.DataFrame, name: object) -> Series:
    matches = [column for label, column in frame.items() if str(label) == str(name)]
    if len(matches) > 1:
        raise HedgeModelsError(f"`futures` has several columns named {name!r}. Rename them.")
    if not matches:
        raise HedgeModelsError(
            f"`futures` has no column {name!r}. {suggest(str(name), map(str, frame.columns))}"
        )
    return matches[0]

"""The `spot`, `futures` and `sample` keys of a study, and the `Prices` that they describe."""

import datetime
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from hedgemodels.data.arguments import ONE_MARKET, PricesLike, check_density, read_window
from hedgemodels.data.contracts import Contract, find_contract
from hedgemodels.data.dates import Date
from hedgemodels.data.files import PriceFile
from hedgemodels.data.prices import Prices
from hedgemodels.data.sampling import Frequency
from hedgemodels.data.units import UnitName, parse_unit
from hedgemodels.errors import HedgeModelsError
from hedgemodels.spec import Count, Number, Spec


def _symbol_or_terms(given: Any) -> str | Contract:
    # Settled before the union, which would report a failure once for each of its members.
    terms, listing = find_contract(given)
    return listing.symbol if listing else terms


class _Source(Spec):
    path: Path | None = None
    """A CSV file or workbook, relative to the spec file or to `data_dir`."""
    column: str | None = None
    """The heading, or EIA source key, of the prices. Optional if the file has only one."""
    sheet: str | None = None
    """The workbook's sheet. By default all are searched."""
    unit: UnitName | None = None
    """The unit of the prices, such as USD/gal, cents/gal, USD/bbl or USD/tonne."""
    density: Annotated[Number, AfterValidator(check_density)] | None = None
    """In kg/m3, to convert between tonnes and a volume. Jet fuel is about 800."""
    name: str | None = None
    """A label for results."""
    price: Number | None = None
    """Today's price, in this source's unit. It overrides the file's; alone, it makes a what-if."""

    @model_validator(mode="after")
    def _has_prices(self) -> Self:
        if self.path is None:
            for key in ("column", "sheet", "nearby"):
                if getattr(self, key, None) is not None:
                    raise ValueError(f"`{key}` needs the `path` of a file")
            if self.price is None:
                raise ValueError("give the `path` of a price file, or today's `price`")
        return self


class SpotSource(_Source):
    """The price that is to be hedged."""


class FuturesSource(_Source):
    """The futures to hedge with."""

    contract: Annotated[str | Contract, BeforeValidator(_symbol_or_terms)] | None = None
    """CL, HO, RB or NG; or another contract's terms, as in {size: 42000, unit: USD/gal}."""
    nearby: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The columns of the 1st, 2nd, ... nearby contract, in place of `column`."""
    roll_days: Count = 0
    """A step holds the nearest contract that still trades this many business days after it."""

    @model_validator(mode="after")
    def _can_roll(self) -> Self:
        if self.nearby is None:
            if self.roll_days:
                raise ValueError("`roll_days` needs `nearby` columns to roll between")
        elif self.column is not None:
            raise ValueError("give `column` or `nearby`, not both")
        elif not isinstance(self.contract, str):
            raise ValueError("`nearby` needs expiry dates: give a `contract` symbol such as HO")
        elif len(set(self.nearby)) < len(self.nearby):
            raise ValueError("`nearby` names a column twice; list the 1st, 2nd, ... contract")
        return self


class Sample(Spec):
    """The part of the history to use."""

    frequency: Frequency | None = None
    """daily, weekly or monthly. By default, that of the coarsest series."""
    start: Date | None = None
    """The first date to use."""
    end: Date | None = None
    """The last date to use."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        read_window(self.start, self.end, None)
        return self


def load_prices(
    spot: SpotSource,
    futures: Sequence[FuturesSource],
    sample: Sample,
    as_of: datetime.date | None,
    folder: Path,
) -> Prices:
    """Read a study's files, each once, with relative paths starting at `folder`."""
    if len(futures) != 1:
        raise HedgeModelsError(ONE_MARKET if futures else "`futures` is empty. Give one.")
    (market,) = futures

    # The cache ends with this call, so a file that changes is never read stale.
    @cache
    def open_file(path: Path) -> PriceFile:
        return PriceFile(folder / path.expanduser())

    def read(source: _Source) -> PricesLike:
        if source.path is None:
            assert source.price is not None
            return source.price
        return open_file(source.path).column(source.column, source.sheet)

    nearby = None
    if market.path and market.nearby:
        nearby = [open_file(market.path).column(name, market.sheet) for name in market.nearby]
    return Prices(
        read(spot),
        None if nearby else read(market),
        spot_unit=spot.unit,
        futures_unit=market.unit,
        density=_density(spot, market),
        contract=market.contract,
        nearby=nearby,
        roll_days=market.roll_days,
        frequency=sample.frequency,
        start=sample.start,
        end=sample.end,
        as_of=as_of,
        spot_price=spot.price,
        futures_price=market.price,
        spot_name=spot.name,
        futures_name=market.name,
    )


def _density(spot: SpotSource, futures: FuturesSource) -> float | None:
    """Of two densities, that of the product sold by mass, whose tonnes are being measured."""
    if spot.unit and parse_unit(spot.unit).is_by_mass:
        return spot.density or futures.density
    return futures.density or spot.density

"""Dates and prices from the cells of a file. A format is decided per column, never per cell."""

import datetime
import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hedgemodels.data.dates import Days
from hedgemodels.data.records import Floats
from hedgemodels.errors import HedgeModelsError

_MISSING = frozenset({"", ".", "-", "--", "na", "n/a", "nan", "null", "#n/a", "#n/a n/a"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_TIME_OF_DAY = re.compile(r"[T ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?(Z|[+-]\d\d:?\d\d)?$")
_DATE_FORMATS = {
    r"\d{4}-\d\d?-\d\d?": ("%Y-%m-%d",),
    r"\d{4}/\d\d?/\d\d?": ("%Y/%m/%d",),
    r"\d\d?/\d\d?/\d{4}": ("%m/%d/%Y", "%d/%m/%Y"),
}


def parse_prices(cells: Sequence[object], rows: Sequence[int], where: str) -> Floats:
    """A column of prices, with NaN for blanks and missing-value markers."""
    values = np.full(len(cells), np.nan)
    for position, cell in enumerate(cells):
        text = str(cell).strip()
        if text.lower() in _MISSING:
            continue
        if not _NUMBER.fullmatch(text) or not math.isfinite(value := float(text)):
            raise HedgeModelsError(
                f"{where}, row {rows[position]}: {text!r} is not a price. Write numbers as "
                "1234.56, with no thousands mark, and leave a missing price empty."
            )
        values[position] = value
    return values


def parse_dates(cells: Sequence[object], rows: Sequence[int], where: str) -> Days:
    """A column of dates. A timestamp keeps its local date."""
    if all(type(cell) is datetime.date for cell in cells):
        return pd.DatetimeIndex(list(cells)).to_numpy().astype("M8[D]")
    texts = [_TIME_OF_DAY.sub("", str(cell).strip()) for cell in cells]
    formats = next(
        (formats for shape, formats in _DATE_FORMATS.items() if re.fullmatch(shape, texts[0])), ()
    )
    # pandas would read "now" and "today" as dates whatever the format.
    dated = [text if text[:1].isdigit() else "" for text in texts]
    readings = [
        pd.to_datetime(dated, format=spelling, errors="coerce").to_numpy().astype("M8[D]")
        for spelling in formats
    ]
    whole: list[Days] = [dates for dates in readings if not np.isnat(dates).any()]
    if not whole:
        bad = max((int(np.argmax(np.isnat(dates))) for dates in readings), default=0)
        raise HedgeModelsError(
            f"{where}, row {rows[bad]}: cannot read {texts[bad]!r} as a date. Put one header row "
            "above the prices, nothing below them, and write every date as 2021-12-31."
        )
    if (differ := np.flatnonzero(whole[0] != whole[-1])).size:
        raise HedgeModelsError(
            f"{where}, row {rows[differ[0]]}: {texts[differ[0]]!r} could have the day or the "
            "month first, and no other row settles it. Write the dates as 2021-12-31."
        )
    return whole[0]


def is_number(cell: object) -> bool:
    return _NUMBER.fullmatch(str(cell).strip()) is not None


def is_date(cell: object) -> bool:
    return any(re.match(shape, str(cell).strip()) for shape in _DATE_FORMATS)

"""Price files: plain CSV, plain workbooks, and EIA's workbooks as downloaded."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

import pandas as pd

from hedgemodels.data.dates import Days
from hedgemodels.data.files.cells import is_date, is_number, parse_dates, parse_prices
from hedgemodels.data.files.options import FileOptions
from hedgemodels.data.quotes import to_quotes
from hedgemodels.errors import HedgeModelsError, Notice, suggest

Grid = Sequence[Sequence[object]]

_WORKBOOK_SIGNATURES = (b"\xd0\xcf\x11\xe0", b"PK\x03\x04")
_LAYOUT = "Give one header row, then on each row a date and its prices, separated by commas."


def read_series(
    path: str | PathLike[str], column: str | None = None, sheet: str | None = None
) -> "pd.Series[float]":
    """One column of prices from a CSV file or a workbook: floats, dates ascending, no blanks.

    `column` is a heading, or in an EIA workbook a source key or long name; case and spacing do
    not matter. It may be left out where the file has one column of prices. Every sheet is
    searched unless `sheet` names one.
    """
    quotes = to_quotes(PriceFile(Path(path)).column(column, sheet), "price").complete()
    index = pd.DatetimeIndex(quotes.dates, name="date")
    return pd.Series(quotes.values[:, 0], index=index, name=quotes.names[0])


class PriceFile:
    """A file, read once, from which any number of columns can be taken."""

    def __init__(
        self, location: str | Path, options: FileOptions = FileOptions(), folder: Path = Path()
    ) -> None:
        self.path = path = folder / Path(location).expanduser()
        self.notices: tuple[Notice, ...] = ()
        self.dropped: dict[str, int] = {}
        self._grids = _read_grids(path)
        self._tables = [
            table for sheet, grid in self._grids.items() if (table := _table(path, sheet, grid))
        ]

    def column(self, name: str | None, sheet: str | None) -> "pd.Series[float]":
        """A column as the file has it, so that its blanks and repeated rows can be counted."""
        columns = [(table, place) for table in self._search(sheet) for place in table.headings]
        choices = [table.headings[place][0] for table, place in columns]
        matches = [
            (table, place)
            for table, place in columns
            if name is None or _fold(name) in map(_fold, table.headings[place])
        ]
        if len(matches) == 1:
            table, place = matches[0]
            return table.series(place)
        if name is None:
            raise HedgeModelsError(
                f"{self.path} has several columns. Give `column`, one of: {', '.join(choices)}."
            )
        if not matches:
            raise HedgeModelsError(f"{self.path} has no column {name!r}. {suggest(name, choices)}")
        sheets = list(dict.fromkeys(table.sheet for table, _ in matches))
        remedy = f"Give `sheet`, one of: {', '.join(sheets)}" if sheets[1:] else "Rename them"
        raise HedgeModelsError(f"{self.path} has several columns named {name!r}. {remedy}.")

    def by_label(
        self, label_column: str, name: str | None, sheet: str | None
    ) -> "dict[str, pd.Series[float]]":
        raise HedgeModelsError(f"Cannot read {self.path} as a long table.")

    def _search(self, sheet: str | None) -> list["_Table"]:
        tables = self._tables
        if sheet is not None:
            if "" in self._grids:
                raise HedgeModelsError(f"{self.path} is not a workbook. Leave out `sheet`.")
            if _fold(sheet) not in map(_fold, self._grids):
                raise HedgeModelsError(
                    f"{self.path} has no sheet {sheet!r}. {suggest(str(sheet), self._grids)}"
                )
            tables = [table for table in tables if _fold(table.sheet) == _fold(sheet)]
        if not tables:
            raise HedgeModelsError(
                f"Found no table of prices in {_where(self.path, sheet)}. {_LAYOUT}"
            )
        return tables


@dataclass(frozen=True)
class _Table:
    sheet: str
    where: str
    headings: dict[int, tuple[str, ...]]
    """The names of each price column, by position. The first is the one it goes by."""
    date_column: int
    rows: dict[int, Sequence[object]]
    """The rows of data, by their number in the file."""

    @cached_property
    def dates(self) -> Days:
        return parse_dates(self._cells(self.date_column), list(self.rows), self.where)

    def series(self, place: int) -> "pd.Series[float]":
        name = self.headings[place][0]
        where = f"{self.where}, column {name!r}"
        index = pd.DatetimeIndex(self.dates)
        series = pd.Series(parse_prices(self._cells(place), list(self.rows), where), index)
        if series.isna().all():
            raise HedgeModelsError(f"{where} holds no prices. Choose another `column`.")
        series.name = name
        try:
            to_quotes(series, name)
        except HedgeModelsError as error:
            raise HedgeModelsError(f"{self.where}: {error}") from None
        return series

    def _cells(self, place: int) -> list[object]:
        return [row[place] for row in self.rows.values()]


def _table(path: Path, sheet: str, grid: Grid) -> _Table | None:
    """The table in a grid: under EIA's rows of source keys and long names, or under one header."""
    rows = [(number, row) for number, row in enumerate(grid, 1) if row.count("") < len(row)]
    is_eia = len(rows) > 2 and _fold(rows[1][1][0]) == "sourcekey"
    header, body = (rows[1:3], rows[3:]) if is_eia else (rows[:1], rows[1:])
    if not body:
        return None
    where, width = _where(path, sheet), len(header[0][1])
    for number, row in header + body:
        # An unquoted 1,234 shifts every later field, so no row may differ from the header.
        if len(row) != width:
            raise HedgeModelsError(
                f"{where}, row {number}: {len(row)} fields under a header of {width}. {_LAYOUT}"
            )
    names = [tuple(str(row[place]).strip() for _, row in header) for place in range(width)]
    date_column = next((place for place in range(width) if _fold(names[place][-1]) == "date"), 0)
    if is_date(names[date_column][-1]) or is_number(names[date_column][-1]):
        return None
    if sheet and not any(is_date(row[date_column]) for _, row in body):
        return None
    headings = {place: name for place, name in enumerate(names) if place != date_column and name[0]}
    return _Table(sheet, where, headings, date_column, dict(body)) if headings else None


def _read_grids(path: Path) -> dict[str, Grid]:
    """Every sheet's cells, by name. A text file has one sheet, named ""."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise HedgeModelsError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    if content.startswith(_WORKBOOK_SIGNATURES):
        return _read_workbook(path, content)
    try:
        text = io.StringIO(content.decode("utf-8-sig"), newline="")
        return {"": list(csv.reader(text, strict=True, skipinitialspace=True))}
    except (UnicodeDecodeError, csv.Error) as error:
        raise HedgeModelsError(
            f"Cannot read {path} as CSV ({error}). Save it as UTF-8 CSV, xls or xlsx."
        ) from None


def _read_workbook(path: Path, content: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        return {
            name: _without_empty_columns(sheet.to_python(skip_empty_area=False))
            for name, sheet in sheets.items()
        }
    except CalamineError as error:
        raise HedgeModelsError(
            f"Cannot read the workbook {path} ({error}). Download or save it again."
        ) from None


def _without_empty_columns(grid: Grid) -> Grid:
    columns = [column for column in zip(*grid, strict=True) if column.count("") < len(column)]
    return list(zip(*columns, strict=True))


def _where(path: Path, sheet: str | None) -> str:
    return f"{path}, sheet {sheet!r}" if sheet else str(path)


def _fold(name: object) -> str:
    return "".join(str(name).split()).casefold()

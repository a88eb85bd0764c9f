"""Where the table lies in a sheet: its header, its dates, and its first and last rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from hedgemodels.data.files.cells import Column, Row, Sheet, cell_at, fold, to_text
from hedgemodels.data.files.headings import (
    CONTRACT_DATE,
    DATE,
    TRADING_DAY,
    Names,
    is_called,
    means,
)
from hedgemodels.data.files.numerals import decimal_marks, is_number, parse_prices
from hedgemodels.data.files.options import FileOptions
from hedgemodels.data.files.spellings import Dates, is_date, parse_dates
from hedgemodels.data.records import Floats
from hedgemodels.errors import HedgeModelsError, Notice, suggest

_TOP = 200
"""A table starts within this many rows, and this many show what a column holds."""
_WIDEST = 2_000
"""Dates are looked for in this many columns."""
_SUMMARY = re.compile(
    r"(grand)?total|sum|average|avg|mean|median|min|max|high|low|count|rows|records|source|note"
)


@dataclass(frozen=True)
class Table:
    """Nothing is checked until it is asked for, so one odd sheet does not spoil a workbook."""

    sheet: Sheet
    options: FileOptions
    header: Sequence[Row]
    below: dict[int, Row]
    """Every row under the header."""
    dated: Sequence[int]
    """The columns that hold dates."""
    label_column: str | None

    @cached_property
    def names(self) -> dict[int, Names]:
        """Of each column that has a heading, by position."""
        names = {
            place: tuple(filter(None, (to_text(cell_at(row, place)) for row in self.header)))
            for place in range(max(map(len, self.header)))
        }
        return {place: name for place, name in names.items() if name}

    @cached_property
    def titles(self) -> dict[int, str]:
        """What each column beside the dates goes by: its first name, or all if that is shared."""
        uses = Counter(names[0] for names in self.names.values())
        return {
            place: names[0] if uses[names[0]] == 1 else " ".join(names)
            for place, names in self.names.items()
            if place not in self.dated
        }

    @cached_property
    def date_place(self) -> int:
        if self.options.date_column is not None:
            return self.place_of(self.options.date_column, "date_column")
        names = {place: self.names.get(place, ()) for place in self.dated}
        places = [place for place in names if not is_called(self.label_column, names[place])]
        places = [place for place in places if not means(CONTRACT_DATE, names[place])] or places
        places = [place for place in places if means(TRADING_DAY, names[place])] or places
        # Each of several may date the prices beside it, as in Bloomberg's exports.
        if len({tuple(cell_at(row, at) for row in self.below.values()) for at in places}) != 1:
            choices = ", ".join(names[place][0] for place in names if names[place])
            raise HedgeModelsError(
                f"{self.sheet.where} leaves open which column dates the prices: {choices}. "
                "Give `date_column`, after renaming any that share a name."
            )
        return places[0]

    @cached_property
    def rows(self) -> dict[int, Row]:
        """The rows of prices."""
        rows = {
            number: row
            for number, row in self.below.items()
            if row not in self.header and not (_is_comment(row) and self.date_place == 0)
        }
        while rows and self._is_footer(rows[next(reversed(rows))]):
            rows.popitem()
        if self.sheet.separator:
            self._check_widths(rows)
        return rows

    @cached_property
    def dates(self) -> Dates:
        return parse_dates(self.column(self.date_place), self.options.date_order)

    @property
    def dropped(self) -> Counter[str]:
        last = max(self.rows, default=0)
        others = (number for number in self.below if number not in self.rows)
        return Counter("footer_row" if number > last else "text_row" for number in others)

    @property
    def notices(self) -> list[Notice]:
        notices, where = [], self.sheet.where
        if short := [number for number, row in self.rows.items() if len(row) <= max(self.names)]:
            message = (
                f"{where}: {len(short)} rows, from row {short[0]}, have fewer fields than the "
                "header. It is their last columns that are taken to be empty."
            )
            notices.append(Notice("short_rows", message))
        if self.dates.are_months:
            message = (
                f"{where} gives months, not days. Each price is dated to its month's last day, "
                "though it may be the month's average."
            )
            notices.append(Notice("month_dates", message))
        return notices

    def place_of(self, name: str, key: str) -> int:
        places = [place for place, names in self.names.items() if is_called(name, names)]
        if len(places) == 1:
            return places[0]
        where, choices = self.sheet.where, [names[0] for names in self.names.values()]
        if places:
            raise HedgeModelsError(f"{where} has several columns named {name!r}. Rename them.")
        raise HedgeModelsError(f"{where} has no {key} {name!r}. {suggest(name, choices)}")

    def column(self, place: int) -> Column:
        heading = f", column {self.names[place][0]!r}" if place in self.names else ""
        cells = [cell_at(row, place) for row in self.rows.values()]
        return Column(self.sheet.where + heading, cells, list(self.rows))

    def prices(self, place: int) -> Floats:
        # Those who write decimal commas seldom part their fields with commas too.
        shown = decimal_marks(cell for row in islice(self.rows.values(), _TOP) for cell in row)
        point_is_likely = shown == {"."} or (not shown and self.sheet.separator == ",")
        return parse_prices(self.column(place), self.options.decimal, point_is_likely)

    def has_numbers(self, place: int) -> bool:
        return any(is_number(cell_at(row, place)) for row in self.below.values())

    def _is_footer(self, row: Row) -> bool:
        """A last row with a price and a mistyped date is no footer: it is kept, to be refused."""
        if is_date(cell_at(row, self.date_place), numeric=True):
            return False
        label = next(fold(cell) for cell in row if cell != "")
        return _SUMMARY.match(label) is not None or not any(map(is_number, row))

    def _check_widths(self, rows: dict[int, Row]) -> None:
        """An unquoted 1,234 shifts every later field, as does a blank between spaces."""
        width, named = max(map(len, self.header)), max([*self.names, self.date_place]) + 1
        is_ragged = len(set(map(len, rows.values()))) > 1
        for number, row in rows.items():
            too_long = any(row[named:]) or (is_ragged and len(row) > width)
            if too_long or (self.sheet.separator == " " and len(row) < named):
                raise HedgeModelsError(
                    f"{self.sheet.where}, row {number}: {len(row)} fields under a header of "
                    f"{named}. Give each column a heading and a cell, and put quotation marks "
                    f"around any value that contains {self.sheet.separator!r}."
                )


def find_table(sheet: Sheet, options: FileOptions, label_column: str | None) -> Table | None:
    numbers, rows = list(sheet.rows), list(sheet.rows.values())
    top = [row[:_WIDEST] for row in rows[:_TOP]]
    headed = _date_headings(top, options)

    def holds_date(index: int, place: int) -> bool:
        return is_date(cell_at(top[index], place), numeric=index > headed.get(place, _TOP))

    # A title may hold a date too, but not with a number beside it.
    found = [(i, place) for i, row in enumerate(top) for place in range(len(row))]
    found = [(i, place) for i, place in found if holds_date(i, place)]
    priced = (
        (i, place)
        for i, place in found
        if any(is_number(cell) for at, cell in enumerate(top[i]) if at != place)
    )
    if not found:
        return None
    start, anchor = next(priced, found[-1])
    while start and (holds_date(start - 1, anchor) or _is_misdated(top, start - 1, anchor)):
        start -= 1
    counts = Counter(place for i, place in found if i >= start)
    filled = Counter(place for row in top[start:] for place, cell in enumerate(row) if cell != "")
    dated = sorted({anchor, *(place for place in counts if 2 * counts[place] > filled[place])})
    if sheet.name and not headed.keys() & dated and any(rows[start][:anchor]):
        return None  # A table of contents, with each sheet's latest date.
    header = _header(rows[:start], anchor)
    if not header and len(rows[start]) == 2:
        header = [("date", "price") if anchor == 0 else ("price", "date")]
    below = dict(zip(numbers[start:], rows[start:], strict=True))
    return Table(sheet, options, header, below, dated, label_column) if header else None


def _date_headings(top: Sequence[Row], options: FileOptions) -> dict[int, int]:
    """The columns that are headed as dates, each with the row of that heading."""
    headed: dict[int, int] = {}
    for index, row in enumerate(top):
        for place, cell in enumerate(row):
            if isinstance(cell, str) and cell and not cell[0].isdigit():
                names = (cell,)
                if means(DATE, names) or is_called(options.date_column, names):
                    headed.setdefault(place, index)
    return headed


def _is_misdated(top: Sequence[Row], index: int, anchor: int) -> bool:
    """Whether a row above the first date holds prices, and so must not pass for a header."""
    row, label = top[index], to_text(cell_at(top[index], anchor))
    if means(DATE, (label,)) or fold(label) in ("ticker", "sourcekey"):
        return False
    return any(map(is_number, row)) and (label[:1].isdigit() or bool(_header(top[:index], anchor)))


def _header(above: Sequence[Row], anchor: int) -> list[Row]:
    """The rows that name most columns, unlike a title. The one that columns go by is first."""

    def names(row: Row) -> list[object]:
        return [cell for place, cell in enumerate(row) if cell != "" and place != anchor]

    def rank(row: Row) -> tuple[bool, bool, int]:
        corner = to_text(cell_at(row, anchor))
        return fold(corner) == "sourcekey", means(DATE, (corner,)), len(set(names(row)))

    rows = [row for row in above if names(row)]
    if not rows:
        return []
    # Of equals the lowest wins, since a title with a comma in it can look like a header.
    main = max(reversed(rows), key=rank)
    full = len(names(main))
    return [main, *(row for row in rows if row is not main and 2 * len(names(row)) > full)]


def _is_comment(row: Row) -> bool:
    return isinstance(row[0], str) and row[0].startswith("#") and not any(map(is_number, row))

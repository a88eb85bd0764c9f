"""What a file name or a label such as CLQ09, Aug 2009, 2009-08 or 2009-07-21 says of a contract."""

import re
from typing import NamedTuple

import numpy as np

from hedgemodels.data.dates import to_date
from hedgemodels.errors import HedgeModelsError

MONTH_CODES = "FGHJKMNQUVXZ"
_MONTH_NAMES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

_YEAR = r"[ _-]?(?P<year>\d{4}|\d\d)(?!\d)"
_NAMED = re.compile(rf"(?P<month>{'|'.join(_MONTH_NAMES)})[A-Z]{{0,6}}{_YEAR}")
_CODED = re.compile(rf"(?<![A-Z])(?P<root>[A-Z]{{0,3}}) ?(?P<month>[{MONTH_CODES}]){_YEAR}")
_NUMBERED = re.compile(r"(?<!\d)((?:19|2\d)\d\d)[-_/.]?(0[1-9]|1[0-2])(?:[-_/.]?(\d\d))?(?!\d)")


class Label(NamedTuple):
    when: np.datetime64
    """A delivery month, or an expiry date."""
    root: str = ""
    """The symbol in front of a month code."""

    @property
    def is_date(self) -> bool:
        return bool(self.when.dtype == "M8[D]")


def parse_label(label: object, near: int) -> Label:
    """A two-digit year is taken in the century that brings it nearest to the year `near`."""
    text = str(label).strip().upper()
    numbered = _NUMBERED.search(text)
    # Names come before codes, or AUG09 would be the February contract of AU.
    found = _NAMED.search(text) or _CODED.search(text)
    if numbered and not (found and found.end() <= numbered.start()):
        year, month, day = numbered.groups()
        if day is None:
            return Label(np.datetime64(f"{year}-{month}"))
        return Label(np.datetime64(to_date(f"{year}-{month}-{day}", "a contract's expiry")))
    if found is None:
        raise HedgeModelsError(
            f"Cannot tell which contract {str(label)!r} is. Name it by its delivery month, as in "
            "CLQ2009, CLQ09 or 2009-08, or by its expiry date, as in 2009-07-21."
        )
    year = int(found["year"])
    if year < 100:
        year += 100 * round((near - year) / 100)
    month = 1 + (MONTH_CODES if found.re is _CODED else _MONTH_NAMES).index(found["month"])
    return Label(np.datetime64(f"{year:04}-{month:02}"), found.groupdict().get("root", ""))

"""What the usual headings mean."""

import re

from hedgemodels.data.files.cells import fold

Names = tuple[str, ...]
"""What a column is called in each row of the header. It goes by the first."""

DATE = re.compile(
    r"(.*[^p])?dates?|date.*|day|time|timestamp|period|month|week|(trading|trade|business)day"
    r"|datum|data|fecha|tanggal|tarih|dato|дата|日期|日付"
)
TRADING_DAY = re.compile(r"(trading|trade|business)(day|date)")
CONTRACT_DATE = re.compile(r".*(expir|matur|deliver|contract|lasttrad|notice|prompt).*")
NOT_A_PRICE = re.compile(
    r".*(volume|openinterest|change|%).*|vol\.?|oi|openint|chg|dividends|stocksplits"
    r"|id|index|#|no\.?|unnamed:0|indexlevel0"
)
PREFERRED_PRICES = (
    re.compile(r"(px|official)?settle(ment)?(price)?"),
    re.compile(r"(px)?clos(e|ing)(price|/last)?\*?"),
    re.compile(r"(px)?last(price)?"),
    re.compile(r"price"),
)


def means(meaning: re.Pattern[str], names: Names) -> bool:
    """Whether any name has that meaning, leaving aside brackets, as in Close (USD) or <CLOSE>."""
    bare = (fold(name)[:100].partition("(")[0].strip("<>") for name in names)
    return any(meaning.fullmatch(name) for name in bare)


def is_called(name: str | None, names: Names) -> bool:
    """By any one row of the header, or by all of them together, as in Close CL=F."""
    joined = " ".join(names), " ".join(reversed(names))
    return name is not None and fold(name) in map(fold, (*names, *joined))

"""What came of each study, as one tidy table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from hedgemodels.batches.grid import Entry, describe
from hedgemodels.report.words import figure
from hedgemodels.study import Study

_COLUMNS: dict[str, Any] = {
    **dict.fromkeys(["study", "spot", "horizon", "objective", "model", "futures", "side"], object),
    **dict.fromkeys(["ratio", "lower", "upper"], float),
    "contracts": "Int64",
    "contract_month": object,
    **dict.fromkeys(["price", "error_std", "unhedged_std", "effectiveness", "value"], float),
    **dict.fromkeys(["weight", "backtest_effectiveness"], float),
    **dict.fromkeys(["warnings", "error"], object),
    "trade": "Int64",
    "quantity": float,
    "price_unit": object,
    "as_of": object,
}
_HEADINGS = [
    "Study",
    "Model",
    "Futures",
    "Side",
    "Contracts",
    "Trade",
    "Ratio",
    "Band",
    "Risk",
    "Removed",
    "Quoted",
]


@dataclass(frozen=True)
class Outcome:
    """A study's `Result.to_dict()`, or its error."""

    entry: Entry
    result: dict[str, Any] | None = None
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """An item of the list that `--json` prints."""
        if self.result is None:
            return {"name": self.entry.name, "error": self.error}
        return {"name": self.entry.name, **self.result} if self.entry.in_grid else self.result


def tidy(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A row for each position of each hedge of each study, or one for a study's error."""
    rows = [[row.get(key) for key in _COLUMNS] for each in outcomes for row in _rows(each)]
    return pd.DataFrame(rows, columns=list(_COLUMNS), dtype=object).astype(_COLUMNS)


def as_lines(table: pd.DataFrame) -> list[str]:
    """The columns that fit a terminal. No row is wrapped, so that `grep` and `sort` work."""
    rows = [_HEADINGS]
    for row in table.to_dict("records"):
        if row["error"] is not None:
            rows.append([row["study"], "failed", *[""] * 9])
            continue
        rows.append(
            [
                row["study"],
                row["model"],
                f"{row['futures']} {row['contract_month'] or ''}".rstrip(),
                row["side"],
                "" if pd.isna(row["contracts"]) else f"{row['contracts']:,}",
                "" if pd.isna(row["trade"]) else f"{row['trade']:+,}",
                f"{row['ratio']:.3f}",
                f"{row['lower']:.3f} to {row['upper']:.3f}",
                "" if pd.isna(row["error_std"]) else figure(row["error_std"]),
                "" if pd.isna(row["effectiveness"]) else f"{row['effectiveness']:.1%}",
                row["as_of"] or "",
            ]
        )
    rows = [[cell.replace("\n", " ") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(f"{{:{side}{n}}}" for side, n in zip("<<<<>>>>>><", widths, strict=True))
    return [layout.format(*row).rstrip() for row in rows]


def _rows(outcome: Outcome) -> Iterator[dict[str, Any]]:
    study, result = outcome.entry.study, outcome.result
    about = {"study": outcome.entry.name, "error": outcome.error}
    if isinstance(study, Study):
        about |= {"horizon": str(study.exposure.horizon), "objective": describe(study.objective)}
    if result is None:
        yield about
        return
    about |= {"spot": result["data"]["spot_name"], "as_of": result["data"]["as_of"]}
    about["warnings"] = " ".join(dict.fromkeys(each["code"] for each in result["warnings"])) or None
    weights = {row["name"]: row["weight"] for row in result["comparison"] or ()}
    tested = {row["name"]: row["effectiveness"] for row in result["backtest"] or ()}
    hedges = [(model["name"], model["hedge"]) for model in result["models"]]
    for name, hedge in [*hedges, ("recommended", result["recommended"])]:
        record = {"weight": weights.get(name), "backtest_effectiveness": tested.get(name)}
        for position in hedge["positions"]:
            yield about | hedge | position | record | {"model": name, "futures": position["name"]}

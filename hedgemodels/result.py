"""What `run` returns."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from hedgemodels.data import Prices
from hedgemodels.errors import HedgeModelsError, Notice, suggest
from hedgemodels.evaluation.backtest import Backtest
from hedgemodels.evaluation.comparison import Comparison
from hedgemodels.evaluation.diagnosis import Diagnosis
from hedgemodels.hedging.regret import Regret
from hedgemodels.hedging.result import Hedge
from hedgemodels.inference.fit import Fit
from hedgemodels.printable import Printable

if TYPE_CHECKING:
    from hedgemodels.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class ModelResult(Printable):
    """One model's fit and its hedge."""

    fit: Fit
    hedge: Hedge

    @property
    def name(self) -> str:
        return self.fit.name


@dataclass(frozen=True, eq=False, repr=False)
class Result(Printable):
    """A study's results. `result["m1"]` picks a model by name."""

    study: "Study"
    prices: Prices
    models: tuple[ModelResult, ...]
    comparison: Comparison | None
    regret: Regret | None
    """None with only one model."""
    backtest: Backtest | None
    diagnostics: Diagnosis | None
    recommended: Hedge
    """The hedge that is optimal under the mixture of the models."""
    warnings: tuple[Notice, ...]

    def __getitem__(self, name: str) -> ModelResult:
        by_name = {model.name: model for model in self.models}
        if name not in by_name:
            raise HedgeModelsError(f"No model is named {name!r}. {suggest(str(name), by_name)}")
        return by_name[name]

    def to_frame(self) -> pd.DataFrame:
        """One row for each position of each model, and then of the recommended hedge."""
        hedges = [*((m.name, m.hedge) for m in self.models), ("recommended", self.recommended)]
        rows = [
            {
                "model": name,
                **asdict(position),
                "error_std": hedge.error_std,
                "unhedged_std": hedge.unhedged_std,
                "effectiveness": hedge.effectiveness,
            }
            for name, hedge in hedges
            for position in hedge.positions
        ]
        return pd.DataFrame(rows).set_index("model")

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON, as `hedgemodels run --json` prints it."""
        return {
            "version": 1,
            "data": asdict(self.prices.summary),
            "models": [{**m.fit.to_dict(), "hedge": m.hedge.to_dict()} for m in self.models],
            "comparison": self.comparison and self.comparison.to_list(),
            "regret": self.regret and self.regret.to_list(),
            "backtest": self.backtest and self.backtest.to_list(),
            "diagnostics": self.diagnostics and self.diagnostics.to_dict(),
            "recommended": self.recommended.to_dict(),
            "warnings": [asdict(notice) for notice in self.warnings],
        }

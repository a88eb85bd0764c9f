"""`rank_futures`: which contracts, alone or together, have hedged best."""

import itertools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from hedgemodels.data import Prices
from hedgemodels.errors import HedgeModelsWarning
from hedgemodels.evaluation import statistics
from hedgemodels.evaluation.backtest import backtest
from hedgemodels.hedging.exposure import Exposure
from hedgemodels.hedging.objectives import Objective
from hedgemodels.inference.settings import Inference
from hedgemodels.models import ModelSpec
from hedgemodels.models.base import MOST_FUTURES


def rank_futures(
    models: ModelSpec | Sequence[ModelSpec],
    prices: Prices,
    exposure: Exposure,
    objective: Objective | None = None,
    *,
    together: int = 2,
    **keywords: Any,
) -> pd.DataFrame:
    """Backtest each combination of up to `together` of the futures, on the same periods.

    One row a combination, best first, for the `recommended` strategy. `in_confidence_set` marks
    those that may be the best; among them, prefer fewer contracts. Keywords go to `backtest`.
    """
    names = prices.names
    sizes = range(1, min(max(together, 1), MOST_FUTURES) + 1)
    rows, losses = {}, []
    for chosen in itertools.chain.from_iterable(itertools.combinations(names, n) for n in sizes):
        with warnings.catch_warnings():
            # They go in the table, beside the combination that they are about.
            warnings.simplefilter("ignore", HedgeModelsWarning)
            found = backtest(models, prices.select(chosen), exposure, objective, **keywords)
        row = found.summary().loc["recommended"]
        kept = ["periods", "effectiveness", "lower", "upper", "worst_loss", "turnover"]
        codes = ", ".join(dict.fromkeys(notice.code for notice in found.warnings))
        rows[" + ".join(chosen)] = {**{key: row[key] for key in kept}, "warnings": codes}
        losses.append((found.pnl.recommended - found.pnl.recommended.mean()) ** 2)
    table, squared = pd.DataFrame.from_dict(rows, orient="index"), np.column_stack(losses)
    block = statistics.block_length(squared, found._plan.tested.length)
    best = statistics.confidence_set_p_values(
        squared, block, keywords.get("seed", Inference().seed)
    )
    table.insert(4, "in_confidence_set", best > 1 - found.level)
    return table.rename_axis("futures").sort_values("effectiveness", ascending=False)

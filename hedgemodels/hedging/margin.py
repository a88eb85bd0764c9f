"""`margin`: the cash that daily settlement may call for before the exposure pays off."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from hedgemodels.errors import HedgeModelsError, Notice, announce
from hedgemodels.hedging.exposure import Exposure, Trading, TradingKeywords
from hedgemodels.hedging.objectives import Objective
from hedgemodels.hedging.paths import Watch, run_paths
from hedgemodels.hedging.predictive import Weights, mixture
from hedgemodels.hedging.risk import held_over_notices
from hedgemodels.hedging.simulation import PathOptions, with_errors
from hedgemodels.inference.fit import Fit
from hedgemodels.numerics import Floats, in_float64
from hedgemodels.printable import Printable


@dataclass(frozen=True, eq=False, repr=False)
class Margin(Printable):
    """The greatest running loss on the futures, in money. Initial margin is on top of it."""

    peaks: Floats
    """One for each path; 0 where the futures never showed a loss."""
    currency: str | None
    warnings: tuple[Notice, ...] = ()

    def summary(self) -> pd.DataFrame:
        """The peak's mean and quantiles, each with its Monte Carlo error."""
        quantiles = {f"{p:.0%}": lambda x, p=p: np.quantile(x, p) for p in (0.5, 0.9, 0.95, 0.99)}
        return with_errors({"peak": self.peaks}, {"mean": np.mean, **quantiles})


@in_float64
def margin(
    fit: Fit | Sequence[Fit],
    exposure: Exposure,
    objective: Objective | None = None,
    *,
    paths: int = 20_000,
    seed: int = 0,
    weights: Weights = None,
    **trading: Unpack[TradingKeywords],
) -> Margin:
    """Settle the hedge that `hedge` gives daily, along paths from the posterior predictive law.

    A dynamic strategy is rebalanced daily. The contract months of a schedule all move as the last.
    """
    options, how = PathOptions(paths=paths, seed=seed), Trading.model_validate(trading)
    if how.instrument or how.rebalance not in (None, "daily"):
        raise HedgeModelsError(
            "Margin is simulated for futures that are held, or rebalanced daily. Leave out "
            "`instrument` and `rebalance`."
        )
    if how.strategy == "dynamic":
        how = how.model_copy(update={"rebalance": "daily"})
    hedger = mixture(fit, exposure, objective, how, weights)
    first, strategy = hedger.first, hedger.strategy()
    steps, last = first.steps("daily"), first.market.futures
    opening = (np.arange(steps) + 0.5) * first.market.years / steps
    held = np.zeros((steps, len(last)))
    for tranche, ratio in zip(first.positions, strategy.ratio, strict=True):
        market = tranche.market
        size = tranche.quote.price / last[market].price if first.model.positive_prices else 1.0
        held[:, market] += (
            ratio * size * sum(f.share * (opening < f.years) for f in tranche.fixings)
        )

    watch, peaks = Watch(held, -exposure.signed_quantity), []
    notices = list(first.market.notices)
    followed = [strategy._replace(ratio=held[0])]
    for index, (world, weight) in enumerate(zip(hedger.outlooks, hedger.weights, strict=True)):
        count = 2 * max(1, round(weight * options.paths / 2))
        terms = world.terms._replace(calendar=None)
        found = run_paths(
            terms, world.draws, followed, steps, count, 64 * options.seed + index, watch
        )
        peaks.append(found.peak_loss.ravel())
        notices += (
            *world.notices,
            *world.split_notices(first.market.years / steps, futures_only=not strategy.beliefs),
            *held_over_notices(hedger, world, found.held_over[0]),
        )
    announce(notices)
    return Margin(np.concatenate(peaks), first.fit.prices.currency, tuple(notices))

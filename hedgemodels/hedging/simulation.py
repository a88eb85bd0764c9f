"""`simulate`: the whole distribution of the hedge error, from paths."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Unpack

import numpy as np
import pandas as pd
from pydantic import Field

from hedgemodels.errors import HedgeModelsError, Notice, announce
from hedgemodels.hedging.exposure import Exposure, Trading, TradingKeywords
from hedgemodels.hedging.objectives import Objective
from hedgemodels.hedging.paths import Strategy, run_paths
from hedgemodels.hedging.predictive import Weights, mixture
from hedgemodels.hedging.risk import frequency, held_over_notices, unhedged_moments
from hedgemodels.inference.fit import Fit
from hedgemodels.numerics import Floats, in_float64
from hedgemodels.printable import Printable
from hedgemodels.spec import Count, Number, Spec

_BATCHES = 40


class PathOptions(Spec):
    """The keywords of a simulation."""

    paths: Annotated[Count, Field(ge=1000, le=10_000_000, multiple_of=2)]
    seed: Count
    ratio: Number | tuple[Number, ...] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Printable):
    """Outcomes in money at the horizon, less the expected unhedged outcome. A loss is negative."""

    errors: Floats
    """With the hedge, one for each path."""
    unhedged: Floats
    """Without it, on the same paths."""
    steps: int
    currency: str | None
    warnings: tuple[Notice, ...]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Statistics of the hedged and unhedged outcomes, each with its Monte Carlo error.

        `value_at_risk` and `expected_shortfall` are losses, at the given confidence level.
        The errors come from the scatter among independent batches of paths.
        """
        if not 0.5 <= level <= 1 - 5 * _BATCHES / len(self.errors):
            raise HedgeModelsError(
                f"{len(self.errors):,} paths support a level from 0.5 to "
                f"{1 - 5 * _BATCHES / len(self.errors):.4g}, not {level}. Simulate more paths."
            )

        def shortfall(x: Floats) -> float:
            return -float(x[x <= np.quantile(x, 1 - level)].mean())

        def quantile(probability: float) -> Callable[[Floats], float]:
            return lambda x: float(np.quantile(x, probability))

        statistics: dict[str, Callable[[Floats], float]] = {
            "mean": lambda x: float(x.mean()),
            "std": lambda x: float(x.std(ddof=1)),
            **{f"{p:.0%}": quantile(p) for p in (0.01, 0.05, 0.5, 0.95, 0.99)},
            "value_at_risk": lambda x: -quantile(1 - level)(x),
            "expected_shortfall": shortfall,
        }
        return with_errors({"hedged": self.errors, "unhedged": self.unhedged}, statistics)


def with_errors(samples: Mapping[str, Floats], statistics: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each statistic; for each sample of paths, a column and its standard error."""
    columns = {}
    for name, outcomes in samples.items():
        # Twin paths stay together, and each batch samples all the posterior's draws.
        batches = [outcomes.reshape(-1, 2)[i::_BATCHES].ravel() for i in range(_BATCHES)]
        columns[name] = [measure(outcomes) for measure in statistics.values()]
        columns[f"{name}_se"] = [
            float(np.std([measure(batch) for batch in batches], ddof=1)) / math.sqrt(_BATCHES)
            for measure in statistics.values()
        ]
    return pd.DataFrame(columns, index=list(statistics))


@in_float64
def simulate(
    fit: Fit | Sequence[Fit],
    exposure: Exposure,
    objective: Objective | None = None,
    *,
    world: Fit | None = None,
    ratio: float | tuple[float, ...] | None = None,
    paths: int = 100_000,
    posterior: bool = True,
    seed: int = 0,
    weights: Weights = None,
    **trading: Unpack[TradingKeywords],
) -> Simulation:
    """Follow the strategy that `hedge` gives for these arguments along simulated prices.

    Args:
        world: The fit that prices come from; by default `fit` itself.
        ratio: A static ratio to hold in place of the optimal one.
        paths: An even number.
        posterior: Give each path its own posterior draw, or else use the point estimates.
    """
    options = PathOptions(paths=paths, seed=seed, ratio=ratio)
    how = Trading.model_validate(trading)
    if how.instrument or (ratio is not None and how.strategy == "dynamic"):
        raise HedgeModelsError(
            "A simulation trades futures, at the optimal ratio or at a static `ratio`. Leave out "
            "`instrument`, and use `ratio` only with `strategy: static`."
        )
    if isinstance(exposure, Exposure) and not exposure.on_one_date:
        raise HedgeModelsError(
            "hm.simulate takes an exposure that is priced on one date. For an average or a "
            "schedule, hm.hedge gives the risk and hm.margin the cash that it needs."
        )
    hedger = mixture(fit, exposure, objective, how, weights)
    if world is None and len(hedger.outlooks) > 1:
        raise HedgeModelsError("With several fits, say which one prices come from with `world=`.")
    truth = hedger.first
    if world is not None:
        truth = replace(mixture([world, truth.fit], exposure, objective, how).first, trading=how)
    strategy = (
        hedger.strategy() if options.ratio is None else Strategy(np.atleast_1d(options.ratio))
    )
    if len(strategy.ratio) != len(truth.positions):
        raise HedgeModelsError(f"Give one `ratio` for each of the {len(truth.positions)} futures.")

    if strategy.beliefs:
        steps = truth.steps(frequency(hedger, truth))
    else:
        # Dates in between matter only for interest, or if the model has no exact step.
        steps = truth.steps("daily") if how.rate or not truth.model.exact else 1
        if truth.model.when_split and truth.model.exact:
            whole = math.floor(truth.market.years / (truth.fit.prices.period or math.inf) + 1e-6)
            steps = max(1, min(steps, whole))
    draws = truth.draws if posterior else truth.facing(truth.fit.estimates)
    found = run_paths(truth.terms, draws, [strategy], steps, options.paths, options.seed)
    pins = steps if strategy.beliefs else 1
    surprise = (
        found.payoff - unhedged_moments(truth, truth.static_moments_of(draws), found, pins)[0]
    )
    notices = (
        *truth.market.notices,
        *truth.notices,
        *truth.split_notices(truth.market.years / steps),
        *held_over_notices(hedger, truth, found.held_over[0]),
    )
    announce(notices)
    desk = truth.goal.desk
    paid = 0.0 if desk is None else np.abs(strategy.ratio - desk.held) @ desk.cost
    return Simulation(
        errors=exposure.signed_quantity * (surprise - found.gains[0]).ravel() - paid,
        unhedged=exposure.signed_quantity * surprise.ravel(),
        steps=steps,
        currency=truth.fit.prices.currency,
        warnings=notices,
    )

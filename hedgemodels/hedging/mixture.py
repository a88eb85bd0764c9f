"""The position that is best over all draws of one or more fits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np

from hedgemodels.core.cached import cached_property
from hedgemodels.core.errors import HedgeModelsError
from hedgemodels.hedging.constraints import label
from hedgemodels.hedging.exposure import Exposure
from hedgemodels.hedging.fixings import programme
from hedgemodels.hedging.objectives import MinVariance, Objective
from hedgemodels.hedging.optimum import Goal, optimum
from hedgemodels.hedging.problem import HedgingProblem
from hedgemodels.hedging.trading import Trading
from hedgemodels.inference.fit import Fit
from hedgemodels.models import Model
from hedgemodels.numerics.arrays import Floats, thin
from hedgemodels.scenarios.distributions import (
    Distribution,
    Moments,
    Scenarios,
    mix_moments,
    mix_scenarios,
)
from hedgemodels.scenarios.programme import Programme
from hedgemodels.scenarios.streaming import Strategy

T = TypeVar("T")

# Draws in all for a utility's optimum, which are shared among the fits by weight.
_DRAWS = 4000

Weights = Sequence[float] | Mapping[str, float] | None


@dataclass(frozen=True, eq=False)
class Mixture:
    """A weighted mixture of problems on one exposure. A single fit is the mixture of one."""

    problems: list[HedgingProblem]
    weights: Floats

    @property
    def first(self) -> HedgingProblem:
        """The first problem, for what they all share: market, exposure, objective and trading."""
        return self.problems[0]

    @property
    def goal(self) -> Goal:
        """If any of the models must hold no calendar spreads, neither does the mixture."""
        return next((each.goal for each in self.problems if each.goal.strip), self.first.goal)

    @cached_property
    def futures_ratio(self) -> Floats:
        """The ratios in futures. An option meets a roll as the futures that it stands in for
        would."""
        return (
            self.with_trading(instrument=None).ratio
            if self.first.trading.instrument
            else self.ratio
        )

    @property
    def name(self) -> str:
        return self.first.fit.name if len(self.problems) == 1 else "the mixture"

    @cached_property
    def static_moments(self) -> Moments:
        return mix_moments([problem.static_moments for problem in self.problems], self.weights)

    @cached_property
    def distribution(self) -> Distribution:
        if self.first.objective.second_order:
            parts = [cast(Moments, problem.distribution) for problem in self.problems]
            return mix_moments(parts, self.weights)
        return self.scenarios()

    @cached_property
    def ratio(self) -> Floats:
        return optimum(self.distribution, self.goal)

    def check(self) -> None:
        """Have the objective refuse an exposure that it makes no sense for."""
        for problem in self.problems:
            if not problem.objective.second_order:
                expected = problem.exposure.signed_quantity * problem.static_moments.mean[:, 0]
                problem.objective.check(expected)

    def strategy(self) -> Strategy:
        """Later positions come from each fit's point estimates, averaged by weight."""
        pairs = zip(self.problems, self.weights.tolist(), strict=True)
        believers = (each.believer(weight) for each, weight in pairs if each.rebalance is not None)
        return Strategy(self.ratio, tuple(believers))

    def with_trading(self, **changes: Any) -> "Mixture":
        trading = self.first.trading.model_copy(update=changes)
        return Mixture([replace(each, trading=trading) for each in self.problems], self.weights)

    def band(self, draws: list[Floats]) -> Floats:
        """The equal-tailed interval (2, m) of a quantity that each problem has draws of."""
        level, counts = self.first.fit.inference.level, [len(part) for part in draws]
        ends: Floats = np.quantile(
            np.concatenate(draws),
            [(1 - level) / 2, (1 + level) / 2],
            axis=0,
            weights=np.repeat(self.weights / counts, counts),
            method="inverted_cdf",
        )
        return ends

    def shared_out(self, parts: Sequence[T], draws: int = _DRAWS) -> list[T]:
        """Of each problem's rows, as many as its weight gives it out of so many draws."""
        pairs = zip(parts, self.weights, strict=True)
        return [thin(rows, math.ceil(weight * draws)) for rows, weight in pairs]

    def scenarios(self, draws: int = _DRAWS) -> Scenarios:
        """For an objective that weighs the tails, the scenarios of about so many draws in all."""
        parts = [cast(Scenarios, problem.distribution) for problem in self.problems]
        return mix_scenarios(self.shared_out(parts, draws), self.weights)


def check_strategy(
    model: Model, name: str, exposure: Exposure, objective: Objective, trading: Trading
) -> None:
    """Refuse a combination before any time is spent on fitting."""
    if (
        trading.strategy == "dynamic"
        and not exposure.payoff.linear
        and (model.curve or not exposure.on_one_date)
    ):
        raise HedgeModelsError(
            "A dynamic strategy can hedge an option only on one date, and under a flat model. "
            "Use `strategy: static`."
        )
    if trading.instrument and not exposure.on_one_date:
        raise HedgeModelsError(
            "An `instrument` hedges one date. Leave it out for an average or a schedule."
        )
    if trading.strategy == "dynamic" and not isinstance(objective, MinVariance):
        raise HedgeModelsError(
            f"A dynamic strategy minimises variance, and cannot pursue {objective.kind}. "
            "Use `strategy: static`, or the min_variance objective."
        )
    if trading.instrument and model.closed_forms.log_spread is None:
        raise HedgeModelsError(
            f"{name} cannot hedge with an option, because it gives no closed form for the "
            "option's delta. Use ou_cointegration or two_gbm, with one futures and normal noise, "
            "or leave out `instrument`."
        )


def checked_objective(exposure: Exposure, objective: Objective | None) -> Objective:
    """The default if there is none. Refuses arguments that are in the wrong order."""
    objective = MinVariance() if objective is None else objective
    if not isinstance(exposure, Exposure) or not isinstance(objective, Objective):
        raise HedgeModelsError(
            "Give an hm.Exposure(side=, quantity=, horizon=), and then an objective such as "
            "hm.MinVariance()."
        )
    return objective


def mix(
    fit: Fit | Sequence[Fit],
    exposure: Exposure,
    objective: Objective | None,
    trading: Trading,
    weights: Weights = None,
) -> Mixture:
    """Check the arguments of a public call, and face each fit with the exposure."""
    fits = list(fit) if isinstance(fit, list | tuple) else [fit]
    if not fits or not all(isinstance(each, Fit) for each in fits):
        raise HedgeModelsError("Give the result of hm.fit(model, prices), or a list of them.")
    objective = checked_objective(exposure, objective)
    problems = []
    for each in cast(list[Fit], fits):
        check_strategy(each._record, each.name, exposure, objective, trading)
        planned = programme(each.prices, exposure)
        problems.append(HedgingProblem(each, planned, exposure, objective, trading))
        if each._record.positive_prices:
            _require_positive(each.name, planned)
    return blend(problems, weights)


def blend(problems: Sequence[HedgingProblem], weights: Weights = None) -> Mixture:
    """The mixture of problems that may be solved already."""
    if isinstance(weights, Mapping):
        weights = [weights.get(each.fit.name, math.nan) for each in problems]
    shares = _shares(weights, len(problems))
    if any(problem.market != problems[0].market for problem in problems):
        raise HedgeModelsError(
            "Fits can be mixed only if they share today's prices. Fit each to the same Prices."
        )
    kept = np.flatnonzero(shares)
    mixed = Mixture([problems[index] for index in kept.tolist()], shares[kept])
    mixed.check()
    if len({problem.rebalance for problem in mixed.problems}) > 1:
        return mixed.with_trading(rebalance=mixed.first.sampled_rebalance)
    return mixed


def _require_positive(name: str, planned: Programme) -> None:
    for quote in (holding.quote for holding in planned.holdings if holding.quote.price <= 0):
        raise HedgeModelsError(
            f"The model {name} needs positive prices, but {label(quote)} is "
            f"{quote.quoted_price:g} today. Pass over it with `roll_days`, or use price_changes."
        )


def _shares(weights: Sequence[float] | Floats | None, count: int) -> Floats:
    given = np.ones(count) if weights is None else np.asarray(weights, dtype=float)
    if given.shape != (count,) or not ((given >= 0).all() and 0 < given.sum() < math.inf):
        raise HedgeModelsError(
            f"Give one weight for each of the {count} fits: none negative, and not all zero."
        )
    shares: Floats = given / given.sum()
    return shares

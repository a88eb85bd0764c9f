"""`hedge`: from fits and an exposure to a `Hedge`."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from hedgemodels import progress
from hedgemodels.errors import HedgeModelsError, announce
from hedgemodels.hedging.exposure import Exposure, Trading
from hedgemodels.hedging.objectives import MinVariance, Objective
from hedgemodels.hedging.outlook import Outlook
from hedgemodels.hedging.predictive import Predictive
from hedgemodels.hedging.result import Hedge, position
from hedgemodels.inference.fit import Fit
from hedgemodels.models import ModelSpec
from hedgemodels.numerics import Floats, in_float64


@in_float64
def hedge(
    fit: Fit | Sequence[Fit],
    exposure: Exposure,
    objective: Objective | None = None,
    *,
    weights: Sequence[float] | None = None,
    strategy: Literal["static", "dynamic"] = "static",
    rate: float = 0.0,
) -> Hedge:
    """The position that is optimal under the posterior predictive, with its band.

    Args:
        fit: One fit, or several of the same prices, which are mixed.
        objective: By default, minimum variance.
        weights: Of the fits in the mixture; by default equal.
        strategy: Hold one position to the horizon, or rebalance and show today's.
        rate: Continuously compounded; gains on futures earn it.
    """
    trading = Trading(strategy=strategy, rate=rate)
    predictive = mixture(fit, weights, exposure, objective or MinVariance(), trading)
    name = predictive.first.fit.name if len(predictive.outlooks) == 1 else "the mixture"
    with progress.task(f"Hedging with {name}"):
        found = _decide(predictive, name)
    announce(found.warnings)
    return found


def check_strategy(model: ModelSpec, objective: Objective, trading: Trading) -> None:
    """Refuse a combination before any time is spent on fitting."""
    if trading.strategy == "static":
        return
    if not isinstance(objective, MinVariance):
        raise HedgeModelsError(
            f"A dynamic strategy minimises variance, and cannot pursue {objective.kind}. "
            "Use `strategy: static`, or the min_variance objective."
        )
    if model.build().log_spread is None:
        raise HedgeModelsError(
            f"{model.name} has no dynamic hedge. Use `strategy: static`, or the "
            "ou_cointegration or two_gbm model."
        )


def mixture(
    fit: Fit | Sequence[Fit],
    weights: Sequence[float] | None,
    exposure: Exposure,
    objective: Objective,
    trading: Trading,
) -> Predictive:
    """Check the arguments of a public call, and face each fit with the exposure."""
    fits = list(fit) if isinstance(fit, list | tuple) else [fit]
    if not fits or not all(isinstance(each, Fit) for each in fits):
        raise HedgeModelsError("Give the result of hm.fit(model, prices), or a list of them.")
    if not isinstance(exposure, Exposure) or not isinstance(objective, Objective):
        raise HedgeModelsError(
            "Give an hm.Exposure(side=, quantity=, horizon=), and then an objective such as "
            "hm.MinVariance()."
        )
    outlooks, shares = [], _shares(weights, len(fits))
    for each in fits:
        assert isinstance(each, Fit)
        check_strategy(each.model, objective, trading)
        market = each.prices.market(exposure.horizon)
        outlooks.append(Outlook(each, market, exposure, objective, trading))
    if any(outlook.market != outlooks[0].market for outlook in outlooks):
        raise HedgeModelsError(
            "Fits can be mixed only if they share today's prices. Fit each to the same Prices."
        )
    kept = np.flatnonzero(shares)
    for index in kept:
        objective.check(exposure.signed_quantity * outlooks[index].static_moments.mean[:, 0])
    return Predictive([outlooks[index] for index in kept], shares[kept])


def _shares(weights: Sequence[float] | None, count: int) -> Floats:
    given = np.ones(count) if weights is None else np.asarray(weights, dtype=float)
    if given.shape != (count,) or not ((given >= 0).all() and 0 < given.sum() < math.inf):
        raise HedgeModelsError(
            f"Give one weight for each of the {count} fits: none negative, and not all zero."
        )
    shares: Floats = given / given.sum()
    return shares


def _decide(predictive: Predictive, name: str) -> Hedge:
    first = predictive.first
    market, exposure, level = first.market, first.exposure, first.fit.inference.level
    mean, covariance = predictive.static_moments()
    if not covariance[0, 0] > 0:
        raise HedgeModelsError(
            f"Under {name} the exposure has no risk at this horizon, so there is nothing to "
            "hedge. Check the fixed values and the payoff."
        )
    ratio, (lower, upper) = predictive.ratio(), predictive.band(level)
    return Hedge(
        positions=tuple(
            position(quote, exposure, *map(float, figures))
            for quote, *figures in zip(market.futures, ratio, lower, upper, strict=True)
        ),
        error_std=exposure.quantity * math.sqrt(predictive.error_variance(ratio)),
        unhedged_std=exposure.quantity * math.sqrt(covariance[0, 0]),
        value=exposure.quantity * float(mean[0]) * math.exp(-first.trading.rate * market.years),
        floor_probability=predictive.floor_probability(ratio),
        level=level,
        currency=first.fit.prices.currency,
        warnings=(*market.notices, *predictive.tail_notices(name)),
    )

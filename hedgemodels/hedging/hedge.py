"""`hedge`: from fits and an exposure to a `Hedge`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np

from hedgemodels.core import progress
from hedgemodels.core.errors import HedgeModelsError, announce
from hedgemodels.data import Frequency, FuturesQuote
from hedgemodels.hedging.cautions import cautions
from hedgemodels.hedging.exposure import Exposure
from hedgemodels.hedging.mixture import Mixture, Weights, mix
from hedgemodels.hedging.objectives import Objective
from hedgemodels.hedging.positions import Hedge, position
from hedgemodels.hedging.price_ranges import price_ranges
from hedgemodels.hedging.risk import risks
from hedgemodels.hedging.roll_plan import roll_plans
from hedgemodels.hedging.tails import floor_probability
from hedgemodels.hedging.trading import (
    Existing,
    InstrumentLike,
    LimitsLike,
    StrategyName,
    Trading,
    View,
)
from hedgemodels.hedging.usual_risk import risk_over_usual
from hedgemodels.hedging.whole_contracts import rounding_notices, traded_variance, whole_contracts
from hedgemodels.inference.fit import Fit
from hedgemodels.numerics.arrays import Floats, in_float64
from hedgemodels.numerics.threads import in_threads
from hedgemodels.scenarios.rebalancing import option_price_and_delta
from hedgemodels.scenarios.routes import Route

# As a share of the squared spot price: a variance below this is only rounding error.
_LEAST_VARIANCE = 1e-24


@in_float64
def hedge(
    fit: Fit | Sequence[Fit],
    exposure: Exposure,
    objective: Objective | None = None,
    *,
    weights: Weights = None,
    strategy: StrategyName = "static",
    rebalance: Frequency | None = None,
    rate: float = 0.0,
    view: View = None,
    instrument: InstrumentLike = None,
    limits: LimitsLike = None,
    cost: float = 0.0,
    existing: Existing = 0,
) -> Hedge:
    """Find the futures position that best serves an objective, with a band and the risk left.

    The position is optimal over all of the posterior's draws together. Its band is the interval
    of the positions that would be optimal if each draw in turn were true.

    Args:
        fit: One fit, or several of the same prices to be mixed.
        exposure: What will be bought or sold, and when.
        objective: What the hedge is to achieve. By default, minimum variance.
        weights: Of the fits in the mixture, in order or by name. By default they are equal.
        strategy: "static", the default, holds constant ratios. "dynamic" rebalances them.
        rebalance: How often a dynamic strategy trades, such as "weekly". By default continuously
            where there is a closed form, and otherwise at the sample's frequency.
        rate: The interest that futures gains earn, per year and continuously compounded, so that
            0.05 is 5%. By default 0.
        view: The futures price that you expect at the horizon, in the futures' own unit, or one
            for each market. By default today's.
        instrument: An option on the futures to hedge with in their place, as in
            `{"kind": "call", "strike": 80}`. By default the futures themselves.
        limits: Bounds on each position: `min_ratio`, `max_ratio` and `max_contracts`. By default
            there are none.
        cost: What trading one contract today costs, in the spot's money. By default 0.
        existing: Contracts held already, negative if short; with several positions, a mapping by
            name, as in `{"HO 2022-02": 20}`. By default none.

    Returns:
        The positions, in ratios and contracts, and the risk with and without them.

    Example:
        >>> model = hm.PriceChanges(fixed={"sigma_spot": 0.4, "sigma_futures": 0.5, "rho": 0.9})
        >>> fit = hm.fit(model, hm.Prices(2.0, 2.1, contract={"size": 42_000}))
        >>> hedge = hm.hedge(fit, hm.Exposure(side="buy", quantity=2e6, horizon="3M"))
        >>> round(hedge.ratio, 2), hedge.positions[0].contracts, round(hedge.effectiveness, 2)
        (0.72, 34, 0.81)
    """
    (decision,) = decide_each([mix(fit, exposure, objective, Trading._among(locals()), weights)])
    return decision


def decide_each(mixtures: Sequence[Mixture]) -> list[Hedge]:
    """Decide for several mixtures side by side, with progress and warnings."""
    with progress.task(f"Hedging with {', '.join(each.name for each in mixtures)}"):
        decisions = in_threads(decide, mixtures)
    for decision in decisions:
        announce(decision.warnings)
    return decisions


def decide(mixture: Mixture) -> Hedge:
    """Choose the positions and measure their risk, once the arguments of `hedge` are checked."""
    first, weights = mixture.first, mixture.weights
    market, exposure, trading = first.market, first.exposure, first.trading
    if not mixture.static_moments.covariance[0, 0] > _LEAST_VARIANCE * market.spot**2:
        raise HedgeModelsError(
            f"Under {mixture.name} the exposure has no risk at this horizon, so there is "
            "nothing to hedge. Check the fixed values and the payoff's strike."
        )
    ratio = mixture.ratio
    unbiased = ratio if trading.view is None else mixture.with_trading(view=None).ratio
    lower, upper = mixture.band([problem.ratio_draws for problem in mixture.problems])

    left = [risks([mixture], world)[0] for world in mixture.problems]
    _, variance = _mixed(weights, [(risk.mean, risk.variance) for risk in left])
    expected, unhedged = _mixed(weights, [(r.unhedged_mean, r.unhedged_variance) for r in left])
    variance_se = float(weights @ [risk.variance_se for risk in left])
    error_draws = [risk.error_draws() for risk in left if risk.error_draws]
    error_band: list[float | None] = [None, None]
    if len(error_draws) == len(left):
        # The delta method can reach below zero, where no standard deviation lies.
        error_band = (exposure.quantity * mixture.band(error_draws)[:, 0].clip(0)).tolist()

    holdings, contracts = first.programme.holdings, whole_contracts(mixture)
    counts = np.transpose(contracts[:3]).tolist() if contracts else [None] * len(ratio)
    figures = np.transpose([ratio, lower, upper, unbiased]).tolist()
    plans = roll_plans(mixture)
    positions = tuple(
        map(position, holdings, _quotes(mixture), repeat(exposure), figures, counts, plans)
    )
    rolls = math.sqrt(weights @ np.square([risk.roll_std or 0.0 for risk in left]))
    traded = traded_variance(mixture, contracts.ratio, variance, unhedged) if contracts else None
    cost = trading.cost * sum(abs(held.trade or 0) for held in positions)
    hedged_price, unhedged_price = price_ranges(
        mixture, left, contracts.ratio if contracts else ratio, cost
    )
    return Hedge(
        hedged_price=hedged_price,
        unhedged_price=unhedged_price,
        risk_over_usual=risk_over_usual(mixture),
        traded_error_std=None if traded is None else exposure.quantity * math.sqrt(traded),
        positions=positions,
        error_std=exposure.quantity * math.sqrt(variance),
        error_lower=error_band[0],
        error_upper=error_band[1],
        error_se=exposure.quantity * variance_se / (2 * math.sqrt(variance))
        if variance_se
        else None,
        unhedged_std=exposure.quantity * math.sqrt(unhedged),
        value=exposure.quantity * expected * math.exp(-trading.rate * market.years),
        cost=cost,
        roll_std=exposure.quantity * rolls or None,
        floor_probability=floor_probability(mixture),
        rebalance=left[0].rebalance,
        level=first.fit.inference.level,
        spot_unit=first.fit.prices.summary.unit,
        currency=first.fit.prices.currency,
        warnings=(
            *rounding_notices(mixture, traded, variance, unhedged),
            *cautions(mixture),
            *(notice for risk in left for notice in risk.notices),
        ),
    )


def _mixed(weights: Floats, parts: list[tuple[float, float]]) -> tuple[float, float]:
    """A mixture's mean and variance, from those of its parts."""
    means, variances = np.transpose(parts)
    mean = float(weights @ means)
    return mean, float(weights @ (variances + (means - mean) ** 2))


def _quotes(mixture: Mixture) -> list[FuturesQuote]:
    """Today's quotes of what is traded: the futures, or an option on them at the model's price."""
    option = mixture.first.trading.instrument
    quotes = [holding.quote for holding in mixture.first.programme.holdings]
    if option is None:
        return quotes
    route, (quote,) = Route(option_price_and_delta), quotes
    prices = [problem.each(route, problem.draws)[0].mean() for problem in mixture.problems]
    premium = float(mixture.weights @ prices) * quote.quoted_price / quote.price
    return [
        replace(quote, name=f"{quote.name} {option.strike:g} {option.kind}", quoted_price=premium)
    ]

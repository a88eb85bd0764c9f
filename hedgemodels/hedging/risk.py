"""The error that a strategy leaves when some fit is true: by quadrature if possible."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from hedgemodels.data import Frequency
from hedgemodels.errors import Notice
from hedgemodels.hedging import continuous
from hedgemodels.hedging.outlook import Outlook, Rebalance
from hedgemodels.hedging.paths import Belief, Paths, run_paths
from hedgemodels.hedging.predictive import Predictive
from hedgemodels.hedging.scenarios import Moments
from hedgemodels.hedging.terms import Draw, Terms
from hedgemodels.numerics import Floats, capacity


class Risk(NamedTuple):
    """Per unit of exposure, under the world's predictive law."""

    mean: float
    variance: float
    unhedged_mean: float
    unhedged_variance: float
    rebalance: Rebalance
    """The rebalancing that the figures are for."""
    variance_se: float = 0.0
    """The Monte Carlo error, if it was simulated."""
    error_draws: Callable[[], Floats] | None = None
    """The error's standard deviation under each draw, if it was not."""
    notices: tuple[Notice, ...] = ()


def risks(hedgers: Sequence[Predictive], world: Outlook) -> list[Risk]:
    """One for each hedger. Those that must be simulated at one frequency share their paths."""
    found = {hedger: risk for hedger in hedgers if (risk := _exact(hedger, world))}
    every = {hedger: frequency(hedger, world) for hedger in hedgers if hedger not in found}
    for shared in dict.fromkeys(every.values()):
        group = [hedger for hedger in every if every[hedger] == shared]
        found |= zip(group, _simulated(group, world, shared), strict=True)
    return [found[hedger] for hedger in hedgers]


def frequency(hedger: Predictive, world: Outlook) -> Frequency:
    """A simulation's dates. Daily stands in for continuous, unless the world moves in steps."""
    if hedger.first.rebalance == "continuous" and world.model.diffusion is not None:
        return "daily"
    return hedger.first.sampled_rebalance


def held_over_notices(hedger: Predictive, world: Outlook, share: float) -> tuple[Notice, ...]:
    message = (
        f"On {share:.2%} of the paths simulated from {world.fit.name}, prices reached a point "
        f"where {hedger.name} gives no position, such as below zero. The last position was kept."
    )
    return (Notice("position_held", message),) if share else ()


def _exact(hedger: Predictive, world: Outlook) -> Risk | None:
    every = hedger.first.rebalance
    if every is None:
        hedged = np.append(1.0, -hedger.ratio)

        def variances(draws: Draw) -> Floats:
            own = draws is world.draws
            moments = world.static_moments if own else world.static_moments_of(draws)
            # Rounding can leave the variance of a perfect hedge just under zero.
            found: Floats = np.abs(moments.covariance @ hedged @ hedged)
            return found

        means = world.static_moments.mean @ hedged
    elif (
        every == "continuous"
        and world.trading.view is None
        and all(outlook.model.log_spread for outlook in (world, *hedger.outlooks))
    ):

        def variances(draws: Draw) -> Floats:
            return np.asarray(world.each(_continuous, draws, hedger.strategy().beliefs))

        means = world.static_moments.mean[:, 0]
    else:
        return None

    own = variances(world.draws)

    def errors(draws: Draw) -> Floats:
        return np.sqrt(own if draws is world.draws else variances(draws))[:, None]

    # Not knowing which draw is true adds the scatter of their means.
    variance = float(own.mean() + means.var())
    draws = functools.partial(world.across, errors)
    return Risk(float(means.mean()), variance, *_unhedged(world.static_moments), every, 0.0, draws)


def _continuous(draw: Draw, terms: Terms, beliefs: Sequence[Belief]) -> jax.Array:
    def law(terms: Terms, params: Any) -> Any:
        assert terms.model.log_spread is not None
        return terms.model.log_spread(terms.martingale(Draw(params, draw.state)))

    held = [(law(belief.terms, belief.params), belief.weight) for belief in beliefs]
    world = law(terms, draw.params)
    if terms.payoff.linear:
        return continuous.error_variance(world, held, draw.state, terms.horizon)
    return continuous.payoff_error_variance(world, held, draw.state, terms.horizon, terms.payoff)


def _simulated(hedgers: Sequence[Predictive], world: Outlook, every: Frequency) -> list[Risk]:
    steps = world.steps(every)
    effort = 2**22 if world.exposure.payoff.linear else 2**18
    paths = min(capacity(effort // steps, least=2**12), 2**17)
    strategies = [hedger.strategy() for hedger in hedgers]
    found = run_paths(world.terms, world.draws, strategies, steps, paths, world.fit.inference.seed)
    unhedged = unhedged_moments(world, world.static_moments, found, steps)
    results = []
    for hedger, gain, share in zip(hedgers, found.gains, found.held_over, strict=True):
        error = found.payoff - gain
        squares = ((error - error.mean()) ** 2).mean(axis=1)
        mean, variance = float(error.mean()), float(squares.mean())
        se = float(squares.std() / math.sqrt(len(squares)))
        notices = held_over_notices(hedger, world, share)
        results.append(Risk(mean, variance, *unhedged, every, se, notices=notices))
    return results


def unhedged_moments(
    world: Outlook, exact: Moments, paths: Paths, pins: int
) -> tuple[float, float]:
    """The payoff's mean and variance in a world whose drift was pinned so many times."""
    if world.model.steady_drift or pins == 1:
        return _unhedged(exact)
    # The gain on unbiased futures has no mean, so taking it off only removes noise.
    steadied = paths.payoff - paths.gains[0] if world.trading.view is None else paths.payoff
    return float(steadied.mean()), float(paths.payoff.var())


def _unhedged(moments: Moments) -> tuple[float, float]:
    means = moments.mean[:, 0]
    return float(means.mean()), float(moments.covariance[:, 0, 0].mean() + means.var())

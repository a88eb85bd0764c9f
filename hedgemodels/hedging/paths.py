"""The path simulator: any world, strategies and payoff, one date at a time.

Only the current date is held in memory. NumPy draws the next shocks while XLA works on the last.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels import progress
from hedgemodels.errors import HedgeModelsError
from hedgemodels.hedging import dynamic
from hedgemodels.hedging.shocks import Rule
from hedgemodels.hedging.terms import Draw, Terms
from hedgemodels.models import Params, State
from hedgemodels.numerics import Floats, jit, take

# Paths whose positions are worked out together, where that takes a quadrature for each.
_BATCH = 256


class Belief(NamedTuple):
    """A model at its point estimates, and its weight in a strategy."""

    terms: Terms
    params: Params
    weight: float


class Strategy(NamedTuple):
    """Today's ratios. A dynamic strategy then follows its beliefs; a static one has none."""

    ratio: Floats
    beliefs: tuple[Belief, ...] = ()


class Paths(NamedTuple):
    """Per unit of exposure, in money at the horizon."""

    payoff: Floats
    gains: list[Floats]
    """One array for each strategy."""
    held_over: list[float]
    """For each strategy, the share of paths on which a price left its model's range."""


def run_paths(
    world: Terms, draws: Draw, strategies: Sequence[Strategy], steps: int, paths: int, seed: int
) -> Paths:
    """Simulate `steps` equal intervals to the horizon. Every strategy meets the same prices.

    Paths come in adjacent pairs, which share a draw of the parameters and of the shocks.
    """
    model, dt = world.model, world.horizon / steps
    substeps = max(1, math.ceil(dt / model.longest_step - 1e-9))
    rebalanced = any(strategy.beliefs for strategy in strategies)
    count = len(draws.state.spot)
    rows = np.repeat(np.arange(paths // 2) * count // (paths // 2), 2)
    state = jax.device_put(take(draws.state, rows))
    params = jax.device_put(take(draws.params, rows if count > 1 else 0))
    if not rebalanced:
        params = _pin_once(world, params, state)

    rng = np.random.Generator(np.random.SFC64(seed))
    ratios: list[Any] = [np.tile(strategy.ratio, (paths, 1)) for strategy in strategies]
    gains: list[Any] = [np.zeros(paths) for _ in strategies]
    held: list[Any] = [np.zeros(paths, dtype=bool) for _ in strategies]
    with progress.task(f"Simulating {paths:,} paths", total=steps) as advance:
        for step in range(steps):
            remaining, before = world.horizon - step * dt, state
            for index, (_, beliefs) in enumerate(strategies):
                if step and beliefs:
                    wanted = [_position(b, world, state, step * dt, dt) for b in beliefs]
                    ratios[index], held[index] = _trade(wanted, ratios[index], held[index])
            for _ in range(substeps):
                shocks = rng.standard_normal((paths // 2, model.shocks))
                # Without this wait, the queue of dispatched dates would fill the memory.
                jax.block_until_ready(state)
                state = _advance(world, params, state, dt / substeps, shocks, repin=rebalanced)
            gains = _settle(gains, ratios, before, state, world.rate, dt, remaining)
            advance()
    payoff, gains, held = jax.device_get((_payoff(world, state), gains, held))
    if not np.isfinite([payoff, *gains]).all():
        raise HedgeModelsError(
            "Some simulated prices left the range in which the model is defined. That happens when "
            "an additive basis is large against the price, and most with an iid basis that is "
            "renewed often. Set `rebalance` to a longer interval, or shorten the horizon."
        )
    return Paths(payoff, gains, [float(np.mean(each)) for each in held])


def _each_path(function: Any, params: Params) -> Any:
    """Vectorise over paths, and over the parameters too unless every path has the same."""
    axes = {name: 0 if jnp.ndim(value) else None for name, value in params.items()}
    return jax.vmap(function, in_axes=(axes, 0))


@jit
def _pin_once(world: Terms, params: Params, state: State) -> Params:
    def pin(params: Params, state: State) -> Params:
        return world.pinned(Draw(params, state), world.horizon)

    pinned: Params = _each_path(pin, params)(params, state)
    return pinned


def _advance_paths(
    world: Terms, params: Params, state: State, dt: float, shocks: Any, repin: bool
) -> State:
    def move(params: Params, path: tuple[State, Any]) -> State:
        now, z = path
        pinned = world.pinned(Draw(params, now), dt) if repin else params
        return world.model.advance(pinned, now, dt, z)

    # A path's twin takes its shocks turned by a right angle. That halves the cost of drawing them
    # and leaves the two hedge errors uncorrelated, where a mirror image would repeat the error.
    turned = jnp.concatenate([-shocks[:, 1:], shocks[:, :1]], axis=1)
    both = jnp.stack([shocks, turned], axis=1).reshape(-1, shocks.shape[1])
    moved: State = _each_path(move, params)(params, (state, both))
    return moved


_advance = jit(_advance_paths, static=("repin",))


def _position(belief: Belief, world: Terms, state: State, elapsed: float, dt: float) -> Any:
    terms = belief.terms._replace(horizon=world.horizon - elapsed, interval=dt)
    own = belief.terms.model is world.model
    return _ratios(
        belief._replace(terms=terms), state if own else state._replace(hidden=()), elapsed
    )


@jit
def _ratios(belief: Belief, state: State, elapsed: float) -> jax.Array:
    terms, params, weight = belief
    latent, linear = terms.model.latent, terms.payoff.linear

    def ratio(now: State) -> jax.Array:
        if latent and not now.hidden:
            # Another model's world has no such variables, so the hedger goes by their forecast.
            now = now._replace(hidden=latent.forecast(params, elapsed))
        rule = Rule(nodes=3 if linear else 5)
        return weight * dynamic.moments(Draw(params, now), terms, rule).regression()

    found: jax.Array = (
        jax.vmap(ratio)(state) if linear else jax.lax.map(ratio, state, batch_size=_BATCH)
    )
    return found


@jit
def _trade(wanted: list[jax.Array], last: jax.Array, held: jax.Array) -> tuple[Any, Any]:
    """Where a model has no answer, such as a log model at a negative price, nothing is traded."""
    ratio = sum(wanted[1:], wanted[0])
    defined = jnp.isfinite(ratio).all(axis=1)
    return jnp.where(defined[:, None], ratio, last), held | ~defined


@jit
def _settle(
    gains: list[Any], ratios: list[Any], before: State, after: State, rate: Any, dt: Any, left: Any
) -> list[Any]:
    move = (after.futures - before.futures) * dynamic.compounding(rate, dt, left)
    return [gain + jnp.sum(ratio * move, axis=1) for gain, ratio in zip(gains, ratios, strict=True)]


@jit
def _payoff(world: Terms, state: State) -> Any:
    return world.payoff.at(state.spot)

"""The best ratios for a distribution of payoffs and gains, whatever the model or objective."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.core.errors import HedgeModelsError
from hedgemodels.hedging.constraints import Constraints, Curvature
from hedgemodels.hedging.objectives import MinVariance, Objective, Outcomes
from hedgemodels.hedging.strips import Strip, combined
from hedgemodels.numerics.arrays import Floats, stack, take
from hedgemodels.numerics.programs import jit, map_cases, map_rows
from hedgemodels.numerics.solver import Solution, minimise
from hedgemodels.scenarios.distributions import Distribution, Moments, Scenarios

# How many sets of moments one call of compiled code finds the best ratios for.
_TOGETHER = 256


class Goal(NamedTuple):
    """What the solver needs besides the distribution."""

    objective: Objective
    signed_quantity: float
    constraints: Constraints | None = None
    strip: Strip | None = None
    """Given where several contract months are to be held without calendar spreads."""

    def loss(self, distribution: Distribution, ratio: Any, paid: Any = 0.0) -> jax.Array:
        """The objective's loss at some ratios, after paying some money to trade."""
        scenarios = distribution.scenarios() if isinstance(distribution, Moments) else distribution
        outcomes = self.outcomes(scenarios, ratio)
        return self.objective.loss(outcomes._replace(hedged=outcomes.hedged - paid))

    def outcomes(self, scenarios: Scenarios, ratio: Any) -> Outcomes:
        """The money that the whole exposure ends with, hedged at some ratios and unhedged."""
        size = self.signed_quantity
        return Outcomes(size * scenarios.hedged(ratio), size * scenarios.payoff, scenarios.weight)


def optimum(distribution: Distribution, goal: Goal) -> Floats:
    """The ratios (k,) for one distribution."""
    if isinstance(distribution, Moments):
        return np.asarray(optima(stack([distribution]), goal)[0])
    return _checked(_solve_one(distribution, goal), goal)


def optima(distributions: Distribution, goal: Goal) -> Floats:
    """The ratios (draws, k) for each draw's own distribution."""
    if isinstance(distributions, Moments):
        # With a goal in each row, one compilation serves a mixture, its draws and a backtest.
        goals = take(stack([goal]), np.zeros(len(distributions.mean), dtype=int))
        cases = map_rows(_solve_case, (distributions, goals), block=_TOGETHER, in_turn=True)
        return _checked(cases, goal)
    block = max(2**18 // distributions.weight.shape[1], 1)
    return _checked(map_rows(_solve, distributions, goal, block=block, in_turn=True), goal)


def optima_together(cases: Sequence[tuple[Moments, Goal]]) -> list[Floats | None]:
    """The ratios for each of many distributions and goals, or None where the search failed."""
    solutions = map_cases(_solve_case, cases, _TOGETHER)
    return [np.asarray(ratio) if converged else None for ratio, converged in solutions]


@jit
def curvature(distribution: Distribution, goal: Goal, ratio: Floats) -> Curvature:
    """The objective's expansion about some ratios."""
    gradient, per_money = jax.grad(goal.loss, argnums=(1, 2))(distribution, ratio, 0.0)
    if goal.strip is not None:
        free, _ = _solve(distribution, goal._replace(constraints=None))
        gradient = _strip_expansion(distribution, goal, free).hessian @ (ratio - free)
    return Curvature(gradient, jax.hessian(goal.loss, argnums=1)(distribution, ratio), per_money)


def refined(distribution: Distribution, goal: Goal, ratio: Any) -> jax.Array:
    """A Newton step from an unconstrained optimum, which has that optimum's derivatives.

    The loss's slope in the ratio stays 0 at the optimum, so dh/dθ = −L_hh⁻¹ L_hθ.
    """
    if goal.strip is not None:
        own = goal.strip.own_ratios(distribution)
        if isinstance(goal.objective, MinVariance):
            return own.sum(axis=1)
        factors = jax.lax.stop_gradient(ratio @ own / jnp.sum(own**2, axis=0))
        return own @ refined(combined(distribution, own), goal._replace(strip=None), factors)
    slope = jax.grad(goal.loss, argnums=1)
    hessian = jax.jacfwd(slope, argnums=1)(jax.lax.stop_gradient(distribution), ratio)
    stepped: jax.Array = ratio - jnp.linalg.solve(hessian, slope(distribution, ratio))
    return stepped


def _solve(distribution: Distribution, goal: Goal) -> tuple[jax.Array, jax.Array]:
    if goal.strip is not None:
        return _solve_strip(distribution, goal, goal.strip)
    moments = distribution if isinstance(distribution, Moments) else distribution.moments()
    sd = jnp.sqrt(jnp.diag(moments.covariance))
    # In units of the ratio that would match the two volatilities, the unknown is of order one.
    unit = jnp.where(sd[0] > 0, sd[0] / sd[1:], 1.0)
    start = moments.regression() / unit
    if goal.constraints is None:
        solution = minimise(lambda x: goal.loss(distribution, unit * x), start)
    else:
        loss = functools.partial(goal.loss, distribution)
        solution = _solve_constrained(loss, goal.constraints, unit, start)
    return unit * solution.x, solution.converged


def _solve_strip(
    distribution: Distribution, goal: Goal, strip: Strip
) -> tuple[jax.Array, jax.Array]:
    """Each month's own ratio, scaled by the objective, and then moved by any limits and costs."""
    own = strip.own_ratios(distribution)
    ratio, converged = own.sum(axis=1), jnp.isfinite(own).all()
    if not isinstance(goal.objective, MinVariance):
        factors, converged = _solve(
            combined(distribution, own), goal._replace(constraints=None, strip=None)
        )
        ratio = own @ factors
    if goal.constraints is None:
        return ratio, converged
    near, unit = _strip_expansion(distribution, goal, ratio), jnp.abs(own).max()

    def loss(moved: Any, paid: Any) -> Any:
        return (moved - ratio) @ near.hessian @ (moved - ratio) / 2 + near.per_money * paid

    solution = _solve_constrained(loss, goal.constraints, unit, ratio / unit)
    return unit * solution.x, converged & solution.converged


def _strip_expansion(distribution: Distribution, goal: Goal, ratio: Any) -> Curvature:
    """About a strip's optimum: as curved as the objective where all positions move together, but
    with no month able to stand in for another."""
    assert goal.strip is not None
    within = goal.strip.within_months(distribution)
    along = jax.hessian(lambda x: goal.loss(distribution, ratio + x))(0.0)
    per_money = jax.grad(goal.loss, argnums=2)(distribution, ratio, 0.0)
    return Curvature(0 * ratio, within * along / within.sum(), per_money)


def _solve_constrained(
    of_ratio: Callable[[Any, Any], Any], constraints: Constraints, unit: Any, start: Any
) -> Solution:
    """Costs put a kink at what is held, but on either side of it the loss is smooth.

    So solve with each position kept to one side, and change sides wherever that would pay.
    """
    lower, upper = constraints.lower / unit, constraints.upper / unit
    held = jnp.clip(constraints.held / unit, lower, upper)

    def loss(x: Any, side: Any) -> Any:
        return of_ratio(unit * x, jnp.sum(constraints.cost * side * (unit * x - constraints.held)))

    def attempt(carry: tuple[Solution, Any, Any, Any]) -> tuple[Solution, Any, Any, Any]:
        last, side, _, count = carry
        bounds = jnp.where(side > 0, held, lower), jnp.where(side > 0, upper, held)
        solution = minimise(lambda x: loss(x, side), last.x, bounds)
        crossed = jnp.where(solution.x == held, -side, side)
        room = jnp.where(side > 0, held > lower, held < upper)
        flip = (crossed != side) & room & (side * jax.grad(loss)(solution.x, crossed) > 0)
        return solution, jnp.where(flip, -side, side), flip.any(), count + 1

    # A holding beyond a limit must be traded back towards it, which settles the side.
    side = jnp.where(jnp.clip(start, lower, upper) >= constraints.held / unit, 1.0, -1.0)
    first = (Solution(start, jnp.eye(start.size), jnp.array(False)), side, True, 0)
    solution, _, unsettled, _ = jax.lax.while_loop(lambda c: c[2] & (c[3] < 50), attempt, first)
    return solution._replace(converged=solution.converged & ~unsettled)


_solve_one = jit(_solve)


def _solve_case(case: tuple[Distribution, Goal]) -> tuple[jax.Array, jax.Array]:
    return _solve(*case)


def _checked(solution: tuple[Any, Any], goal: Goal) -> Floats:
    ratio, converged = jax.device_get(solution)
    if not np.all(converged):
        raise HedgeModelsError(
            f"The search for the {goal.objective.kind} hedge did not converge, so there is no "
            "answer. The objective is too flat or too steep for this exposure, or a `view` makes "
            "it unbounded. Check that `risk_aversion` and `wealth` are on the scale of the "
            "exposure's value, set `limits`, or use min_variance."
        )
    return np.asarray(ratio)

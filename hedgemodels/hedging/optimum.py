"""The best ratios for a law of payoffs and gains, whatever the model or objective."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.errors import HedgeModelsError
from hedgemodels.hedging.desk import Curvature, Desk
from hedgemodels.hedging.objectives import Objective
from hedgemodels.hedging.scenarios import Moments, Scenarios
from hedgemodels.numerics import Floats
from hedgemodels.programs import jit, map_rows
from hedgemodels.solver import Solution, minimise

Law = Scenarios | Moments


class Goal(NamedTuple):
    """What the solver needs besides the law."""

    objective: Objective
    signed_quantity: Any
    desk: Desk | None = None

    def loss(self, law: Law, ratio: Any, paid: Any = 0.0) -> jax.Array:
        """At some ratios, after paying some money to trade."""
        scenarios = law.scenarios() if isinstance(law, Moments) else law
        outcomes = scenarios.outcomes(ratio, self.signed_quantity)
        return self.objective.loss(outcomes._replace(hedged=outcomes.hedged - paid))


def optimum(law: Law, goal: Goal) -> Floats:
    """The ratios (k,) for one law."""
    return _checked(_solve_one(law, goal), goal)


def optima(laws: Law, goal: Goal) -> Floats:
    """The ratios (draws, k) for each draw's own law."""
    if isinstance(laws, Moments):
        return _checked(map_rows(_solve, laws, goal), goal)
    block = max(2**18 // laws.weight.shape[1], 1)
    return _checked(map_rows(_solve, laws, goal, block=block, in_turn=True), goal)


@jit
def curvature(law: Law, goal: Goal, ratio: Floats) -> Curvature:
    """The objective's expansion about some ratios."""
    gradient, per_money = jax.grad(goal.loss, argnums=(1, 2))(law, ratio, 0.0)
    return Curvature(gradient, jax.hessian(goal.loss, argnums=1)(law, ratio), per_money)


def _solve(law: Law, goal: Goal) -> tuple[jax.Array, jax.Array]:
    moments = law if isinstance(law, Moments) else law.moments()
    sd = jnp.sqrt(jnp.diag(moments.covariance))
    # In units of the ratio that would match the two volatilities, the unknown is of order one.
    unit = jnp.where(sd[0] > 0, sd[0] / sd[1:], 1.0)
    start = moments.regression() / unit
    if goal.desk is None:
        found = minimise(lambda x: goal.loss(law, unit * x), start)
    else:
        found = _solve_at_desk(law, goal, goal.desk, unit, start)
    return unit * found.x, found.converged


def _solve_at_desk(law: Law, goal: Goal, desk: Desk, unit: Any, start: Any) -> Solution:
    """Costs put a kink at what is held, but on either side of it the loss is smooth.

    So solve with each position kept to one side, and change sides wherever that would pay.
    """
    lower, upper = desk.lower / unit, desk.upper / unit
    held = jnp.clip(desk.held / unit, lower, upper)

    def loss(x: Any, side: Any) -> jax.Array:
        return goal.loss(law, unit * x, jnp.sum(desk.cost * side * (unit * x - desk.held)))

    def attempt(carry: tuple[Solution, Any, Any, Any]) -> tuple[Solution, Any, Any, Any]:
        last, side, _, count = carry
        bounds = jnp.where(side > 0, held, lower), jnp.where(side > 0, upper, held)
        found = minimise(lambda x: loss(x, side), last.x, bounds)
        crossed = jnp.where(found.x == held, -side, side)
        room = jnp.where(side > 0, held > lower, held < upper)
        flip = (crossed != side) & room & (side * jax.grad(loss)(found.x, crossed) > 0)
        return found, jnp.where(flip, -side, side), flip.any(), count + 1

    # A holding beyond a limit must be traded back towards it, which settles the side.
    side = jnp.where(jnp.clip(start, lower, upper) >= desk.held / unit, 1.0, -1.0)
    first = (Solution(start, jnp.eye(start.size), jnp.array(False)), side, True, 0)
    found, _, unsettled, _ = jax.lax.while_loop(lambda c: c[2] & (c[3] < 50), attempt, first)
    return found._replace(converged=found.converged & ~unsettled)


_solve_one = jit(_solve)


def _checked(found: tuple[Any, Any], goal: Goal) -> Floats:
    ratio, converged = jax.device_get(found)
    if not np.all(converged):
        raise HedgeModelsError(
            f"The search for the {goal.objective.kind} hedge did not converge, so there is no "
            "answer. The objective is too flat or too steep for this exposure, or a `view` makes "
            "it unbounded. Check that `risk_aversion` and `wealth` are on the scale of the "
            "exposure's value, set `limits`, or use min_variance."
        )
    return np.asarray(ratio)

"""The best ratios for a law of payoffs and gains, whatever the model or objective."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.errors import HedgeModelsError
from hedgemodels.hedging.objectives import Objective
from hedgemodels.hedging.scenarios import Moments, Scenarios
from hedgemodels.numerics import Floats, jit, map_rows
from hedgemodels.solver import minimise

Law = Scenarios | Moments


def optimum(law: Law, objective: Objective, signed_quantity: float) -> Floats:
    """The ratios (k,) for one law."""
    return _checked(_solve_one(law, objective, signed_quantity), objective)


def optima(law: Law, objective: Objective, signed_quantity: float) -> Floats:
    """The ratios (draws, k) for each draw's own law."""
    return _checked(map_rows(_solve, law, objective, signed_quantity), objective)


def _solve(law: Law, objective: Objective, signed_quantity: Any) -> tuple[jax.Array, jax.Array]:
    scenarios = law.scenarios() if isinstance(law, Moments) else law
    moments = scenarios.moments()
    sd = jnp.sqrt(jnp.diag(moments.covariance))
    # In units of the ratio that would match the two volatilities, the unknown is of order one.
    unit = jnp.where(sd[0] > 0, sd[0] / sd[1:], 1.0)
    found = minimise(
        lambda x: objective.loss(scenarios.outcomes(unit * x, signed_quantity)),
        start=moments.regression() / unit,
    )
    return unit * found.x, found.converged


_solve_one = jit(_solve)


def _checked(found: tuple[Any, Any], objective: Objective) -> Floats:
    ratio, converged = jax.device_get(found)
    if not np.all(converged):
        raise HedgeModelsError(
            f"The search for the {objective.kind} hedge did not converge, so there is no answer. "
            "The objective is too flat or too steep for this exposure: check that `risk_aversion` "
            "and `wealth` are on the scale of its value in money, or use min_variance."
        )
    return np.asarray(ratio)

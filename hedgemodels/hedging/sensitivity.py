"""How a hedge depends on its horizon and on each parameter."""

import functools
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Unpack

import jax
import numpy as np
import pandas as pd

from hedgemodels import progress
from hedgemodels.errors import HedgeModelsError, announce, suggest
from hedgemodels.hedging.exposure import Exposure, Trading, TradingKeywords
from hedgemodels.hedging.hedge import decide
from hedgemodels.hedging.objectives import Objective
from hedgemodels.hedging.optimum import Goal, optimum
from hedgemodels.hedging.predictive import mixture
from hedgemodels.hedging.shocks import Rule
from hedgemodels.hedging.terms import Draw, Terms
from hedgemodels.inference.fit import Estimate, Fit
from hedgemodels.models import Params
from hedgemodels.numerics import Floats, in_float64, take
from hedgemodels.programs import jit


@in_float64
def sweep(
    fit: Fit,
    exposure: Exposure,
    objective: Objective | None = None,
    *,
    over: str,
    values: Iterable[Any],
    **trading: Unpack[TradingKeywords],
) -> pd.DataFrame:
    """The hedge for each of some `values` of `over`, with one row for each.

    `over` is "horizon", a parameter of the model, or a key of the objective. A parameter is held
    at each value while the others keep their draws, so the bands show the doubt that remains.
    """
    plan = Trading.model_validate(trading)
    objective = mixture([fit], exposure, objective, plan).first.objective
    keys = [name for name, value in objective if isinstance(value, float)]
    choices = ["horizon", *fit.estimates, *keys]
    if over not in choices:
        raise HedgeModelsError(f"Cannot sweep over {over!r}. {suggest(over, choices)}")
    values, hedges = list(values), []
    with progress.task(f"Sweeping over {over}", total=len(values)) as advance:
        for value in values:
            arguments = (
                _held_at(fit, over, value) if over in fit.estimates else fit,
                _changed(exposure, over, value),
                _changed(objective, over, value),
            )
            hedges.append(decide(mixture(*arguments, plan)))
            advance()
    announce({notice.code: notice for found in hedges for notice in found.warnings}.values())
    rows = [
        {
            **{
                key + (f"_{number}" if number > 1 else ""): getattr(position, key)
                for number, position in enumerate(found.positions, start=1)
                for key in ("ratio", "lower", "upper")
            },
            **{key: value for key, value in found.to_dict().items() if key in _RISKS},
        }
        for found in hedges
    ]
    return pd.DataFrame(rows, index=pd.Index(values, name=over)).dropna(axis="columns")


_RISKS = {"error_std", "error_lower", "error_upper", "unhedged_std", "effectiveness", "value"}


@in_float64
def sensitivities(
    fit: Fit,
    exposure: Exposure,
    objective: Objective | None = None,
    **trading: Unpack[TradingKeywords],
) -> pd.DataFrame:
    """The derivative of the optimal ratio in each parameter, at the estimates.

    With J those derivatives and Σ the parameters' covariance, the ratio's variance is about JᵀΣJ,
    and `share` splits it as Jᵢ(ΣJ)ᵢ. Shares sum to one. One is negative where a parameter's error
    tends to offset another's.
    """
    outlook = mixture([fit], exposure, objective, Trading.model_validate(trading)).first
    function, rule = outlook.decision()
    centre, goal = outlook.facing(fit.estimates), outlook.goal
    if goal.desk is not None or len(outlook.positions) > 1:
        raise HedgeModelsError(
            "Sensitivities are those of a single position with no `limits` or `cost`. Use hm.sweep."
        )
    ratio = optimum(take(outlook.each(function, centre, rule), 0), goal)
    found = _derivatives(take(centre, 0), outlook.terms, rule, goal, ratio, function=function)
    slopes = np.array([found[name][0] for name in fit.estimates])
    if not np.isfinite(slopes).all():
        raise HedgeModelsError(
            f"The hedge of {fit.name} is not differentiable here, because a parameter is at the "
            "end of its range. Move it slightly inside, or use hm.sweep."
        )
    covariance = fit.covariance().to_numpy()
    parts = slopes * (covariance @ slopes)
    table = {
        "estimate": list(fit.estimates.values()),
        "sd": np.sqrt(np.diag(covariance)),
        "derivative": slopes,
        "share": parts / parts.sum() if parts.sum() > 0 else 0.0,
    }
    return pd.DataFrame(table, index=pd.Index(list(fit.estimates), name="parameter"))


@functools.partial(jit, static=("function",))
def _derivatives(
    draw: Draw, terms: Terms, rule: Rule, goal: Goal, ratio: Floats, *, function: Any
) -> dict[str, jax.Array]:
    """The loss's slope in the ratio stays 0 at the optimum, so dh/dθ = −L_hh⁻¹ L_hθ."""

    def loss(ratio: Any, params: Params) -> jax.Array:
        state = terms.model.state(params, draw.state.spot, draw.state.futures)
        return goal.loss(function(Draw(params, state), terms, rule), ratio)

    curvature, mixed = jax.jacfwd(jax.grad(loss), argnums=(0, 1))(ratio, draw.params)
    return {name: -jax.numpy.linalg.solve(curvature, column) for name, column in mixed.items()}


def _changed(spec: Any, key: str, value: Any) -> Any:
    return type(spec)(**{**dict(spec), key: value}) if key in type(spec).model_fields else spec


def _held_at(fit: Fit, name: str, value: float) -> Fit:
    priors = {other: prior for other, prior in fit.model.priors.items() if other != name}
    model = _changed(
        _changed(fit.model, "priors", priors), "fixed", {**fit.model.fixed, name: value}
    )
    value = model.fixed[name]
    held = {name: Estimate(value, 0.0, value, value)}
    return replace(
        fit,
        model=model,
        parameters={**fit.parameters, **(held if name in fit.parameters else {})},
        states={**fit.states, **(held if name in fit.states else {})},
        draws={**fit.draws, name: np.full_like(fit.draws[name], value)},
        _loadings={other: row for other, row in fit._loadings.items() if other != name},
    )

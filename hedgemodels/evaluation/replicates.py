"""Prices that a model could have produced from each of the sample's own starting points."""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from hedgemodels.inference.fit import Fit
from hedgemodels.inference.likelihood import padded
from hedgemodels.models import Model, Params, State
from hedgemodels.models.priors import Prior
from hedgemodels.models.record import PERIOD
from hedgemodels.numerics import Floats, concatenate, take, thin
from hedgemodels.programs import jit, map_rows
from hedgemodels.quadrature import sobol_normals

COUNT = 256
_MOST_SUBSTEPS = 16


class Changes(NamedTuple):
    """Of the spot and the first futures from each start, with a column for each replicate."""

    spot: Floats
    futures: Floats


def posterior_draws(fit: Fit) -> dict[str, Floats]:
    """COUNT of them; without a posterior, the estimates COUNT times."""
    rows = thin(fit._rows, COUNT)
    return {name: np.resize(values, COUNT) for name, values in rows.items()}


def prior_draws(fit: Fit) -> dict[str, Floats]:
    """The same from the priors."""
    priors, seed = sorted(fit.priors.items()), fit.inference.seed
    return posterior_draws(fit) | {
        name: np.asarray(_sample(prior, seed, index)) for index, (name, prior) in enumerate(priors)
    }


def replicate(fit: Fit, params: Params, rows: Any, years: Floats, *, even: bool) -> Changes:
    """Move on from the start of each of the steps `rows`, once for each set of parameters.

    `even` shocks are well spread and the same for every start, which suits moments. Otherwise
    they are random, and each replicate is a sample that the model might have produced.
    """
    model, steps = fit._record, fit.prices.steps
    rng, count = np.random.default_rng(fit.inference.seed), len(years)

    def shocks(size: int) -> Floats:
        if not even:
            return rng.standard_normal((count, COUNT, size))
        points = np.take(sobol_normals(COUNT, size), rng.permutation(COUNT), axis=0)
        return np.broadcast_to(points, (count, COUNT, size))

    params = {**params, PERIOD: np.full(COUNT, fit.prices.period)}
    start = State(steps.spot_start[rows], steps.futures_start[rows])
    state = jax.tree.map(lambda x: np.repeat(x[:, None], COUNT, axis=1), start)
    if model.latent is not None:
        after = _beliefs(fit.estimates, model, padded(steps))
        first = jax.tree.map(np.atleast_1d, model.latent.prior(fit.estimates))
        before = take(concatenate([first, jax.device_get(after)]), (rows, None))
        state = state._replace(
            hidden=jax.device_get(model.latent.reveal(before, shocks(1)[..., 0]))
        )
    substeps = min(max(1, math.ceil(years.max() / model.longest_step)), _MOST_SUBSTEPS)
    for _ in range(substeps):
        state = map_rows(_advance, (state, years / substeps, shocks(model.shocks)), model, params)
    return Changes(state.spot - start.spot[:, None], state.futures[..., 0] - start.futures[:, :1])


def _advance(row: tuple[State, Any, Any], model: Model, params: Params) -> State:
    state, dt, shocks = row
    return jax.vmap(model.advance, in_axes=(0, 0, None, 0))(params, state, dt, shocks)


@jit
def _beliefs(params: Params, model: Model, steps: Any) -> Any:
    return steps.run(model, params)[0]


@jit
def _sample(prior: Prior, seed: int, index: int) -> jax.Array:
    """Compiled once for each family of prior, whatever the model."""
    key = jax.random.fold_in(jax.random.key(seed), index)
    drawn: jax.Array = prior.distribution().sample(key, (COUNT,))
    return drawn

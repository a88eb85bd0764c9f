"""Weights for a mixture of models, from their out-of-sample scores."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from hedgemodels.core.errors import HedgeModelsError
from hedgemodels.numerics.arrays import Floats

# How many steps of evidence the prior on the two kinds of model is worth.
_PRIOR_STEPS = 48
_MOST_POLISHES = 10_000


def stacking(scores: Floats, kinds: Sequence[bool] = (), start: Floats | None = None) -> Floats:
    """The weights that maximise the mixture's log score, with a prior that keeps both kinds in it.

    A model of returns outscores one of price changes mostly because variance grows with the price.
    That says nothing of whose ratio is right: one in proportion to spot over futures, or a constant
    one. So each kind is credited with some steps that only it foresaw, shared in proportion to the
    typical density of its best model. Among models of one kind this is plain stacking.

    Args:
        scores: Log predictive densities, (steps, models).
        kinds: For each model, whether it describes returns and not price changes.
        start: Weights to search from, in place of equal ones.
    """
    density, size = np.exp(scores - scores.max(axis=1, keepdims=True)), scores.shape[1]
    count = np.ones(len(scores))
    if len(set(kinds)) > 1:
        members = np.array([kinds, np.logical_not(kinds)])
        typical = softmax([scores.mean(axis=0)[kind].max() for kind in members])
        density, count = np.vstack([density, members]), np.append(count, _PRIOR_STEPS * typical)
    share = count / count.sum()

    def loss(weights: Floats) -> tuple[float, Floats]:
        # The floor keeps the logarithm finite at a corner, and is far below any optimum.
        mixed = density @ weights + 1e-12
        return -float(share @ np.log(mixed)), -(share / mixed) @ density

    optimum = minimize(
        loss,
        np.full(size, 1 / size) if start is None else start,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * size,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1, "jac": np.ones_like},
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    weights: Floats = np.where(optimum.x > 1e-8, optimum.x, 0.0)
    for _ in range(_MOST_POLISHES):
        weights /= weights.sum()
        gradient = loss(weights)[1]
        # The loss is convex, so this gap bounds how far it is above its minimum.
        if gradient @ weights - gradient.min() < 1e-4:
            return weights
        # The solver is imprecise about a tiny weight that the prior holds up. An EM step is not.
        weights = np.maximum(weights, 1e-12)
        weights *= -loss(weights)[1]
    raise HedgeModelsError(
        "The search for the models' weights did not converge. Leave out the model with the "
        "worst score."
    )

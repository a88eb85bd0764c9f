"""Many small hedging problems solved at once, as a backtest has them."""

from collections.abc import Sequence
from typing import cast

import jax
import numpy as np

from hedgemodels.hedging.mixture import Mixture
from hedgemodels.hedging.optimum import optima_together
from hedgemodels.hedging.problem import HedgingProblem
from hedgemodels.scenarios.distributions import Moments
from hedgemodels.scenarios.routes import for_each_together


def screen_together(problems: Sequence[HedgingProblem]) -> None:
    """Fill in which draws are usable, for each problem whose model can have some that are not."""
    doubtful = [problem for problem in problems if problem.model.notes.undefined_when]
    found = for_each_together([problem.screening for problem in doubtful])
    for problem, usable in zip(doubtful, found, strict=True):
        # A cached property keeps its value among the attributes, under its own name.
        vars(problem)["screened"] = usable


def solve_together(mixtures: Sequence[Mixture]) -> None:
    """Fill in what each mixture would work out alone: its problems' distributions, and its ratio.

    A utility's scenarios and a simulation are work enough for a call of their own, so they are left
    until they are asked for. So is whatever fails here, which then raises its usual error.
    """
    small = [
        mixture
        for mixture in mixtures
        if mixture.first.objective.second_order
        and not any(problem.route.simulated for problem in mixture.problems)
    ]
    problems = list(dict.fromkeys(problem for mixture in small for problem in mixture.problems))
    found = for_each_together([(each.route, each.draws, each.settings) for each in problems])
    if not all(np.isfinite(array).all() for array in jax.tree.leaves(found)):
        return
    for problem, moments in zip(problems, found, strict=True):
        vars(problem)["static_moments" if problem.rebalance is None else "distribution"] = moments
    ratios = optima_together([(cast(Moments, each.distribution), each.goal) for each in small])
    for mixture, ratio in zip(small, ratios, strict=True):
        if ratio is not None:
            vars(mixture)["ratio"] = ratio

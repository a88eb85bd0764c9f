"""The position that is best over all draws of one or more fits, and the risk that it leaves."""

import math
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from hedgemodels.errors import Notice
from hedgemodels.hedging import continuous, law
from hedgemodels.hedging.law import Draw, Terms
from hedgemodels.hedging.objectives import Objective
from hedgemodels.hedging.optimum import Law, optimum
from hedgemodels.hedging.outlook import Outlook
from hedgemodels.hedging.scenarios import Moments, Scenarios, mix_moments, mix_scenarios
from hedgemodels.numerics import Floats, jit

# Draws in all, shared among the fits by weight: for a utility's optimum, and for its checks.
_DRAWS = 4000
_CHECK_DRAWS = 250


@dataclass(frozen=True, eq=False)
class Predictive:
    """A weighted mixture of outlooks on one exposure. A single fit is the mixture of one."""

    outlooks: list[Outlook]
    weights: Floats

    @property
    def first(self) -> Outlook:
        """For what the outlooks share: market, exposure, objective and trading."""
        return self.outlooks[0]

    def static_moments(self) -> Moments:
        return mix_moments([outlook.static_moments for outlook in self.outlooks], self.weights)

    def ratio(self) -> Floats:
        objective = self.first.objective
        if not objective.second_order:
            return self._optimum(self._scenarios(_DRAWS), objective)
        mixed = mix_moments([outlook.moments for outlook in self.outlooks], self.weights)
        return self._optimum(mixed, objective)

    def band(self, level: float) -> Floats:
        """The equal-tailed interval (2, k) of the optima taken draw by draw."""
        draws = [outlook.ratio_draws for outlook in self.outlooks]
        counts = [len(part) for part in draws]
        ends: Floats = np.quantile(
            np.concatenate(draws),
            [(1 - level) / 2, (1 + level) / 2],
            axis=0,
            weights=np.repeat(self.weights / counts, counts),
            method="inverted_cdf",
        )
        return ends

    def error_variance(self, ratio: Floats) -> float:
        """Per unit of exposure. Not knowing which draw is true adds to it."""
        if self.first.trading.strategy == "static":
            hedged = np.append(1.0, -ratio)
            # A variance, which rounding can leave just under zero for a perfect hedge.
            return abs(float(hedged @ self.static_moments().covariance @ hedged))
        beliefs = [
            (outlook.terms, outlook.fit.estimates, weight)
            for outlook, weight in zip(self.outlooks, self.weights, strict=True)
        ]
        errors = [
            Moments(
                outlook.static_moments.mean[:, :1],
                outlook.each(_dynamic_error, outlook.draws, beliefs)[:, None, None],
            )
            for outlook in self.outlooks
        ]
        return float(mix_moments(errors, self.weights).covariance[0, 0])

    def floor_probability(self, ratio: Floats) -> float | None:
        if self.first.objective.second_order:
            return None
        # An indicator needs a fine grid, unless many draws smooth it.
        few = all(len(outlook.draws.state.spot) == 1 for outlook in self.outlooks)
        scenarios = self._scenarios(_DRAWS, nodes=256 if few else law.NODES)
        quantity = self.first.exposure.signed_quantity
        found = _floor_probability(scenarios, self.first.objective, ratio, quantity)
        return None if found is None else float(found)

    def tail_notices(self, name: str) -> list[Notice]:
        """Warn if the treatment of the tails, which is a convention, decides the hedge."""
        objective = self.first.objective
        if objective.second_order:
            return []
        scenarios = self._scenarios(_CHECK_DRAWS)
        base = self._optimum(scenarios, objective)
        others = {
            "halving the floor": self._optimum(scenarios, objective.lenient()),
            "cutting shocks at 4 standard deviations instead of 5": self._optimum(
                self._scenarios(_CHECK_DRAWS, cut=4.0), objective
            ),
        }
        moves = [
            f"{change} moves the ratio by {np.abs(ratio - base).max():.3g}"
            for change, ratio in others.items()
            if np.abs(ratio - base).max() > 0.01 * np.abs(base).max()
        ]
        message = (
            f"{name}: the hedge depends on extreme outcomes that the data say little about: "
            f"{', and '.join(moves)}. Check `wealth` and `risk_aversion`, and compare with "
            "min_variance."
        )
        return [Notice("tail_sensitive", message)] if moves else []

    def _scenarios(self, draws: int, cut: float = law.CUT, nodes: int = law.NODES) -> Scenarios:
        parts = [
            outlook.scenarios(outlook.thinned(math.ceil(weight * draws)), cut, nodes)
            for outlook, weight in zip(self.outlooks, self.weights, strict=True)
        ]
        return mix_scenarios(parts, self.weights)

    def _optimum(self, mixed: Law, objective: Objective) -> Floats:
        return optimum(mixed, objective, self.first.exposure.signed_quantity)


def _dynamic_error(draw: Draw, terms: Terms, beliefs: list[tuple[Terms, Any, Any]]) -> jax.Array:
    def log_spread(terms: Terms, params: Any) -> Any:
        assert terms.model.log_spread is not None
        return terms.model.log_spread(terms.pinned(Draw(params, draw.state)))

    held = [(log_spread(belief, params), weight) for belief, params, weight in beliefs]
    return continuous.error_variance(
        log_spread(terms, draw.params), held, draw.state, terms.horizon
    )


@jit
def _floor_probability(
    scenarios: Scenarios, objective: Objective, ratio: Floats, signed_quantity: float
) -> jax.Array | None:
    return objective.floor_probability(scenarios.outcomes(ratio, signed_quantity))

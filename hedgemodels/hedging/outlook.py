"""What one fit says of one exposure, draw by draw."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import jax
import numpy as np
from scipy.special import ndtri

from hedgemodels.data import Market
from hedgemodels.errors import HedgeModelsError
from hedgemodels.hedging import law
from hedgemodels.hedging.exposure import Exposure, Trading
from hedgemodels.hedging.law import Draw, Terms
from hedgemodels.hedging.objectives import Objective
from hedgemodels.hedging.optimum import optima
from hedgemodels.hedging.scenarios import Moments, Scenarios
from hedgemodels.inference.fit import Fit
from hedgemodels.models import Params, State
from hedgemodels.numerics import BLOCK, Floats, map_rows, take

T = TypeVar("T")

# In standard errors: the step of the central difference that carries them to the ratio.
_PROBE = 1e-3
_BLOCK_SCENARIOS = 2**16


@dataclass(frozen=True, eq=False)
class Outlook:
    """A fit's draws, facing an exposure in today's market."""

    fit: Fit
    market: Market
    exposure: Exposure
    objective: Objective
    trading: Trading

    @functools.cached_property
    def terms(self) -> Terms:
        model = self.fit.model.build()
        return Terms(model, self.market.years, self.trading.rate, self.today.futures)

    @functools.cached_property
    def today(self) -> State:
        return State(self.market.spot, np.array([quote.price for quote in self.market.futures]))

    @functools.cached_property
    def draws(self) -> Draw:
        """The posterior; or, where there is none, the estimates as the only draw."""
        sampled = self.fit.diagnostics is not None
        params = self.fit.draws if sampled else self.fit.estimates
        return self._facing({name: np.ravel(values) for name, values in params.items()})

    @functools.cached_property
    def static_moments(self) -> Moments:
        return self.each(law.static_moments, self.draws)

    @functools.cached_property
    def moments(self) -> Moments:
        """Those that today's position answers to."""
        if self.trading.strategy == "static":
            return self.static_moments
        return self._moments(self.draws)

    @functools.cached_property
    def ratio_draws(self) -> Floats:
        """The optimum under each draw, (draws, k); with `mle`, quantiles of its asymptotic law."""
        own = self._optima(self.draws)
        if not self.fit._loadings:
            return own
        count = self.fit.inference.chains * self.fit.inference.draws
        quantiles: Floats = ndtri((np.arange(count) + 0.5) / count)
        return own + quantiles[:, None] * self._standard_error()

    def thinned(self, count: int) -> Draw:
        """At most `count` draws, evenly spaced."""
        total = len(self.draws.state.spot)
        return take(self.draws, np.linspace(0, total - 1, min(count, total)).round().astype(int))

    def scenarios(self, draws: Draw, cut: float = law.CUT, nodes: int = law.NODES) -> Scenarios:
        """What an objective that weighs the tails sees."""
        rule = law.grid(self.terms.model, cut, nodes)
        block = max(1, min(BLOCK, _BLOCK_SCENARIOS // len(rule[1])))
        return self.each(law.static_scenarios, draws, rule, block=block)

    def each(self, function: Callable[..., T], draws: Draw, *shared: Any, block: int = BLOCK) -> T:
        """`function(draw, terms, *shared)` for each draw, all of it finite."""
        found = map_rows(function, draws, self.terms, *shared, block=block)
        if not all(np.isfinite(array).all() for array in jax.tree.leaves(found)):
            raise HedgeModelsError(
                f"{self.fit.name} has no finite law at this horizon for some of its parameter "
                "values: either a volatility is enormous, or today's prices are so far from the "
                "model that no positive spot price makes the futures unbiased. Check today's "
                "prices and their units, shorten the horizon, or tighten the priors."
            )
        return found

    def _moments(self, draws: Draw) -> Moments:
        static = self.trading.strategy == "static"
        return self.each(law.static_moments if static else law.instant_moments, draws)

    def _optima(self, draws: Draw) -> Floats:
        laws = self._moments(draws) if self.objective.second_order else self.scenarios(draws)
        return optima(laws, self.objective, self.exposure.signed_quantity)

    def _standard_error(self) -> Floats:
        """Of the ratio, by the delta method."""
        loadings, size = self.fit._loadings, len(self.fit._loadings)
        probes = {}
        for name, value in self.fit.estimates.items():
            move = _PROBE * loadings.get(name, np.zeros(size))
            probes[name] = value + np.concatenate([move, -move])
        up, down = np.split(self._optima(self._facing(probes)), 2)
        error: Floats = np.linalg.norm((up - down) / (2 * _PROBE), axis=0)
        return error

    def _facing(self, params: Params) -> Draw:
        count = len(next(iter(params.values())))
        states = jax.tree.map(lambda x: np.broadcast_to(x, (count, *np.shape(x))), self.today)
        return Draw(params, states)

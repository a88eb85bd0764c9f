"""The dispatcher: which route gives a hedge's moments, scenarios or risk, and how finely.

Paths through the engine serve every model and exposure. Where the exposure has a single date,
quadrature and closed forms reach the same quantities sooner and more exactly.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax

from hedgemodels.core.cached import cached_property
from hedgemodels.numerics.arrays import concatenate, pad, take
from hedgemodels.numerics.programs import BLOCK, map_cases, map_rows
from hedgemodels.scenarios import continuous_time, one_date, paths, rebalancing, tranches
from hedgemodels.scenarios.cash_flows import CashFlows, cash_flows
from hedgemodels.scenarios.distributions import Moments
from hedgemodels.scenarios.end_states import Quadrature
from hedgemodels.scenarios.horizon_settings import Believer, Draw, HorizonSettings
from hedgemodels.scenarios.programme import Programme
from hedgemodels.scenarios.shocks import MIRRORS, sobol_shocks

# The most scenarios, over all draws, that a utility keeps in memory; and the fewest draws for it.
_SCENARIOS, _FEWEST_DRAWS = 2**22, 200
# The most scenarios that are worked on at once, so that they stay in the processor's cache.
_IN_CACHE = 2**16
# Draws that are worked on at once where each takes only a closed form.
_CLOSED_FORM_BLOCK = 512
# The most draws that are used where each costs a simulation or a nested quadrature.
_COSTLY_DRAWS = 256
# Where many problems are solved in a row, a quadrature takes a quarter of the draws, or this many.
_HURRIED_DRAWS = 128
# Nodes on each axis where there are no other draws to smooth over an objective's corner.
_FINE_NODES = 256
# Nodes on each axis for a linear payoff under normal noise. They give a lognormal price's variance
# to eight digits while its log has a standard deviation under 1.5.
_SMOOTH_NODES = 16
# The shocks that one hedge's paths use up. It takes a second or two.
_WORK = 2**27
# The fewest and most paths for each draw of a posterior, and for a point estimate.
_PATHS_A_DRAW, _PATHS_ALONE = (256, 2048), (8192, 65536)
# The paths for each of the delta method's probes, of which there are two for every parameter.
_PATHS_FOR_SLOPES = 4096
# The most shocks that are kept in memory. Beyond that, some draws share theirs.
_SHOCKS = 2**24
# Blocks of draws, from any number of problems, that one call works through.
_BLOCKS_TOGETHER = 32


class Route(NamedTuple):
    """A traced function of (draw, settings, method), and how many draws it can afford.

    A function that needs no method takes none.
    """

    function: Callable[..., Any]
    method: Quadrature | paths.SobolPaths | tranches.FirstStep | Sequence[Believer] | None = None
    most_draws: float = math.inf
    block: int = BLOCK
    """How many draws are vectorised together."""

    def for_each(self, draws: Draw, settings: HorizonSettings) -> Any:
        """The function's result for each draw, along a first axis."""
        if not self.simulated and self.function is not one_date.scenarios:
            # Moments take little room, so today's share their compiled code with a backtest's.
            return for_each_together([(self, draws, settings)])[0]
        method = jax.device_put(self.method) if self.simulated else self.method
        shared = (settings,) if method is None else (settings, method)
        return map_rows(self.function, draws, *shared, block=self.block, threads=self.simulated)

    def for_slopes(self) -> "Route":
        """The same on fewer paths, which suffice for differences between draws that share them."""
        if not isinstance(self.method, paths.SobolPaths):
            return self
        shocks = self.method.shocks[..., : _PATHS_FOR_SLOPES // MIRRORS]
        return self._replace(method=self.method._replace(shocks=shocks))

    @property
    def simulated(self) -> bool:
        return isinstance(self.method, paths.SobolPaths)


def for_each_together(jobs: Sequence[tuple[Route, Draw, HorizonSettings]]) -> list[Any]:
    """Each draw's result for many routes that need no paths, each with its draws and settings."""
    cases, ends = [], [0]
    for route, draws, settings in jobs:
        shared = (settings,) if route.method is None else (settings, route.method)
        # A point estimate and the delta method's probes about it are not worth a whole block.
        block = route.block if len(draws.number) > _BLOCKS_TOGETHER else 1
        for first in range(0, len(draws.number), block):
            part = pad(take(draws, slice(first, first + block)), block)
            cases.append((jax.tree_util.Partial(route.function), part, shared))
        ends.append(len(cases))
    blocks = map_cases(_for_block, cases, _BLOCKS_TOGETHER)
    return [
        take(concatenate(blocks[first:end]), slice(len(draws.number)))
        for (_, draws, _), (first, end) in zip(jobs, itertools.pairwise(ends), strict=True)
    ]


def _for_block(case: tuple[Callable[..., Any], Draw, Any]) -> Any:
    function, draws, shared = case
    return jax.vmap(lambda draw: function(draw, *shared))(draws)


@dataclass(frozen=True, eq=False)
class Routes:
    """The routes for one model and programme."""

    settings: HorizonSettings
    programme: Programme
    posterior: bool
    """Whether there are many draws, which average out the error of a coarse route."""
    effort: float = 1.0
    """The share of the usual paths to simulate."""
    fitted_draws: int = 1
    """How many draws the fit was asked for."""

    @cached_property
    def moments(self) -> Route:
        """To the `Moments` of the payoff and the gains on positions held at constant ratios."""
        model, linear = self.settings.model, self.settings.payoff.linear
        if self.moments_need_paths:
            return self._paths._replace(function=_moments_on_paths)
        smooth = linear and model.gaussian is not None
        quadrature = Quadrature(nodes=_SMOOTH_NODES) if smooth else Quadrature()
        route = self._quadrature(one_date.moments, quadrature)
        if linear and model.exact and model.closed_forms.moment:
            return route._replace(block=_CLOSED_FORM_BLOCK, most_draws=math.inf)
        return route if linear or model.exact else route._replace(most_draws=_COSTLY_DRAWS, block=1)

    @property
    def moments_need_paths(self) -> bool:
        model, linear = self.settings.model, self.settings.payoff.linear
        closed = model.closed_forms.step or (linear and model.closed_forms.moment)
        return not (self.programme.has_one_date and (model.exact or closed))

    @property
    def most_draws_for_moments(self) -> float:
        """That of `moments`, without making shocks that may never be used."""
        return self._sizes.draws if self.moments_need_paths else self.moments.most_draws

    def scenarios(self, cut: float, nodes: int) -> Route:
        """To `Scenarios` of the same, for an objective that weighs the tails."""
        model = self.settings.model
        if not (self.programme.has_one_date and model.exact):
            return self._paths
        if self.posterior:
            room = _SCENARIOS // _FEWEST_DRAWS
            while nodes > Quadrature.nodes and Quadrature(cut, nodes).size(model) > room:
                nodes -= 2
        elif nodes > Quadrature.nodes and model.shocks <= 2:
            nodes = _FINE_NODES
        quadrature = Quadrature(cut, nodes)
        most = max(_SCENARIOS // quadrature.size(model), _FEWEST_DRAWS)
        return self._quadrature(one_date.scenarios, quadrature)._replace(most_draws=most)

    @cached_property
    def rebalancing(self) -> Route:
        """To the `Moments` from which a dynamic strategy's first position is chosen."""
        quadrature = Quadrature(nodes=16, steps=rebalancing.nested_steps(self.settings))
        route = self._quadrature(rebalancing.moments, quadrature)
        if self.settings.model.curve or not self.programme.has_one_date:
            periods = round(float(self.settings.horizon / (self.settings.interval or math.nan)))
            flows = cash_flows(self.settings, self.programme, periods=periods)
            first = flows._replace(steps=take(flows.steps, 0))
            route = route._replace(
                function=tranches.opening_moments, method=tranches.FirstStep(first, quadrature)
            )
        cheap = self.settings.payoff.linear and quadrature.steps == 1
        return route if cheap else route._replace(most_draws=_COSTLY_DRAWS, block=1)

    def continuous_error(self, believers: Sequence[Believer]) -> Route | None:
        """To the variance that continuous rebalancing leaves. None if it must be simulated."""
        models = [self.settings.model, *(believer.settings.model for believer in believers)]
        if self.settings.trend is None and all(model.closed_forms.log_spread for model in models):
            block = BLOCK if self.settings.payoff.linear else 1
            return Route(continuous_time.continuous_error, believers, block=block)
        return None

    def _quadrature(self, function: Callable[..., Any], quadrature: Quadrature) -> Route:
        block = min(max(_IN_CACHE // quadrature.size(self.settings.model), 1), BLOCK)
        most = max(self.fitted_draws // 4, _HURRIED_DRAWS) if self.effort < 1 else math.inf
        return Route(function, quadrature, most, block)

    @cached_property
    def _paths(self) -> Route:
        flows, count, draws, block = self._sizes
        dates, size = tuple(flows.steps.start + flows.steps.dt), flows.shocks(self.settings.model)
        sets = _power_of_two(_SHOCKS * MIRRORS / (len(dates) * size * count), 1, draws)
        shocks = sobol_shocks(dates, size, count, sets)
        return Route(paths.scenarios, paths.SobolPaths(flows, shocks), draws, block)

    @cached_property
    def _sizes(self) -> "_Sizes":
        flows = cash_flows(self.settings, self.programme)
        size = flows.shocks(self.settings.model)
        # A contract of the curve costs about a quarter as much as a flat month with its spot.
        cost = size / 2 if flows.curve else size * len(flows.quotes)
        work = len(flows.steps.dt) * cost
        usual = _COSTLY_DRAWS * _PATHS_A_DRAW[1] if self.posterior else _PATHS_ALONE[1]
        affordable = self.effort * min(_WORK / work, usual)
        if self.posterior:
            count = _power_of_two(affordable / _COSTLY_DRAWS, *_PATHS_A_DRAW)
            draws = _power_of_two(affordable / count, _COSTLY_DRAWS // 2, _COSTLY_DRAWS)
        else:
            count, draws = _power_of_two(affordable, *_PATHS_ALONE), 1
        return _Sizes(flows, count, draws, _power_of_two(_IN_CACHE / (count * work), 1, draws))


class _Sizes(NamedTuple):
    """How large a simulation of some cash flows can be."""

    flows: CashFlows
    paths_a_draw: int
    draws: int
    block: int


def _moments_on_paths(draw: Draw, settings: HorizonSettings, method: paths.SobolPaths) -> Moments:
    return paths.scenarios(draw, settings, method).moments()


def _power_of_two(limit: float, least: int, most: int) -> int:
    """The largest within a limit, but from `least` to `most`."""
    return int(min(max(2 ** math.floor(math.log2(limit)), least), most))

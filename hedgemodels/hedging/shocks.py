"""Weighted end states of a model, by the most accurate rule that the model and payoff allow."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.models import Model, Params, State
from hedgemodels.models.terminal import REACH
from hedgemodels.quadrature import normal_rule, product_rule, sobol_normals, split_rule

CUT = 5.0
"""Utilities see each standard normal shock conditioned on |z| ≤ CUT."""

_SUBSTEPS = 32


@jax.tree_util.register_static
@dataclass(frozen=True)
class Rule:
    """`nodes` on each shock's axis, which ends at ±`cut` if there is one."""

    cut: float | None = None
    nodes: int = 32

    def per_axis(self, shocks: int) -> int:
        """Fewer as there are more axes, though never so few that a normal law is ill served."""
        return self.nodes if shocks <= 2 else min(self.nodes, max(12, self.nodes // (shocks - 1)))

    def size(self, model: Model) -> int:
        """Roughly how many scenarios the rule gives."""
        return int(self.per_axis(model.shocks) ** model.shocks) if model.exact else self.paths

    @property
    def paths(self) -> int:
        """How many to simulate instead, for a model with no exact step."""
        return 4 * self.nodes**2


def end_states(
    model: Model, params: Params, state: State, years: Any, kinks: jax.Array, rule: Rule
) -> tuple[State, Any]:
    """States after some years, and their weights, for a payoff with kinks at these spot prices."""
    if not model.exact:
        return _simulated(model, params, state, years, rule)

    def advance(shocks: jax.Array) -> State:
        return model.advance(params, state, years, shocks)

    if kinks.size:
        shocks, weight = _split_at_kinks(lambda z: advance(z).spot, model.shocks, kinks, rule)
    else:
        shocks, weight = product_rule(
            normal_rule(rule.per_axis(model.shocks), rule.cut), model.shocks
        )
    return jax.vmap(advance)(shocks), weight


def _split_at_kinks(spot: Any, size: int, kinks: jax.Array, rule: Rule) -> tuple[Any, Any]:
    """Turn the shocks so that one axis moves the spot most, and split that axis at each kink."""
    reach, nodes = (rule.cut, rule.nodes) if rule.cut else (REACH, rule.nodes * 3 // 2)
    rising = jax.lax.stop_gradient(jax.grad(spot)(jnp.zeros(size)))
    rising = rising / jnp.linalg.norm(rising)
    # A reflection that takes the first axis to ±rising takes the others to the directions across.
    mirror = rising.at[0].add(jnp.where(rising[0] < 0, -1.0, 1.0))
    across = (jnp.eye(size) - 2 * jnp.outer(mirror, mirror) / (mirror @ mirror))[1:]
    others = normal_rule(min(rule.per_axis(size), 16) if rule.cut or size <= 2 else 6, rule.cut)
    offsets, offset_weight = product_rule(others, size - 1)

    def line(offset: jax.Array) -> tuple[jax.Array, jax.Array]:
        cuts = jax.vmap(lambda k: _root(lambda t: spot(offset + t * rising) - k, reach))(kinks)
        along, weight = split_rule(cuts, reach, nodes)
        return offset[None, :] + jnp.outer(along, rising), weight

    shocks, weight = jax.vmap(line)(offsets @ across)
    return shocks.reshape(-1, size), (weight * offset_weight[:, None]).ravel()


def _root(rising: Any, reach: float) -> Any:
    """Where a rising function crosses zero within ±reach, or the end that is nearer to that."""

    def halve(index: Any, t: Any) -> Any:
        return jax.lax.stop_gradient(t - jnp.sign(rising(t)) * reach / 2.0 ** (index + 1))

    t = jax.lax.fori_loop(0, 16, halve, jnp.zeros(()))
    # A last Newton step gives the remaining digits, and the root's derivatives.
    value, slope = jax.value_and_grad(rising)(t)
    return t - jnp.clip(value / jnp.where(slope > 0, slope, jnp.inf), -0.01, 0.01)


def _simulated(
    model: Model, params: Params, state: State, years: Any, rule: Rule
) -> tuple[State, Any]:
    def step(states: State, shocks: Any) -> tuple[State, None]:
        move = jax.vmap(model.advance, in_axes=(None, 0, None, 0))
        return move(params, states, years / _SUBSTEPS, shocks), None

    points = sobol_normals(rule.paths, _SUBSTEPS * model.shocks).reshape(rule.paths, _SUBSTEPS, -1)
    # Sobol points are most even in their first coordinates, so those set each path's broad shape.
    order = np.arange(_SUBSTEPS) + 0.5
    shapes = np.cos(np.pi * np.outer(order, order) / _SUBSTEPS) * np.sqrt(2 / _SUBSTEPS)
    shocks = np.einsum("tm,pms->tps", shapes, points)
    start = jax.tree.map(lambda x: jnp.broadcast_to(x, (rule.paths, *jnp.shape(x))), state)
    return jax.lax.scan(step, start, shocks)[0], np.full(rule.paths, 1 / rule.paths)

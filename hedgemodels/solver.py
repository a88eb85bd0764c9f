"""The one optimiser, for likelihoods and for hedges: Newton steps with an Optax line search.

Problems here have a handful of unknowns and exact Hessians by autodiff, so Newton steps are cheap.
They also make the solver indifferent to units, which range from ratios to squared dollars.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax

_MAX_STEPS = 200
# The last step is still taken, so the error left is about the square of this.
_TOLERANCE = 1e-7


class Solution(NamedTuple):
    """`x` is a minimum only if `converged`; every caller must check."""

    x: jax.Array
    hessian: jax.Array
    converged: jax.Array


def minimise(
    loss: Callable[[jax.Array], jax.Array], start: jax.Array, bounds: Any = None
) -> Solution:
    """Minimise a smooth function of a vector whose entries are of order one or more.

    `bounds` are a vector of lower and one of upper limits. An entry that presses on its limit
    stays there, and Newton steps move the rest.

    Convergence is judged by the length of the Newton step and not by the gradient, so a slope
    that flattens towards a boundary is not mistaken for a minimum.
    """
    search = optax.scale_by_backtracking_linesearch(
        max_backtracking_steps=60, decrease_factor=0.5, increase_factor=jnp.inf, atol=1e-12
    )

    def inside(x: jax.Array) -> jax.Array:
        return x if bounds is None else jnp.clip(x, *bounds)

    def gradient_and_value(x: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
        value, gradient = jax.value_and_grad(loss)(x)
        return gradient, (value, gradient)

    def step(carry: tuple[Solution, jax.Array]) -> tuple[Solution, jax.Array]:
        (x, _, _), count = carry
        hessian, (value, gradient) = jax.jacfwd(gradient_and_value, has_aux=True)(x)
        if bounds is None:
            direction, convex = _newton_direction(gradient, hessian)
        else:
            direction, convex = _bounded_direction(x, gradient, hessian, *bounds)
        # Dividing by the loss's size makes the search's allowance for rounding a relative one.
        size = 1 + jnp.abs(value)
        update, _ = search.update(
            direction,
            search.init(x),
            x,
            value=value / size,
            grad=gradient / size,
            value_fn=lambda trial: loss(inside(trial)) / size,
        )
        still = jnp.all(jnp.abs(direction) <= _TOLERANCE * (1 + jnp.abs(x)))
        converged = still & convex & jnp.isfinite(value)
        return Solution(inside(optax.apply_updates(x, update)), hessian, converged), count + 1

    def unfinished(carry: tuple[Solution, Any]) -> jax.Array:
        solution, count = carry
        going: jax.Array = (count < _MAX_STEPS) & jnp.all(jnp.isfinite(solution.x))
        return going & ~solution.converged

    first = Solution(inside(start), jnp.eye(start.size), jnp.array(False))
    return jax.lax.while_loop(unfinished, step, (first, jnp.array(0)))[0]


def _bounded_direction(
    x: jax.Array, gradient: jax.Array, hessian: jax.Array, lower: jax.Array, upper: jax.Array
) -> tuple[jax.Array, jax.Array]:
    limit = jnp.where(gradient > 0, lower, upper)
    stuck = (jnp.abs(limit - x) <= _TOLERANCE) | (lower == upper)
    reduced = jnp.where(stuck[:, None] | stuck[None, :], jnp.eye(x.size), hessian)
    direction, convex = _newton_direction(jnp.where(stuck, 0.0, gradient), reduced)
    return jnp.where(stuck, 2 * (limit - x), direction), convex


def _newton_direction(gradient: jax.Array, hessian: jax.Array) -> tuple[jax.Array, jax.Array]:
    """A descent direction that is Newton's where the loss is convex, and whether it is."""
    if gradient.size == 1:
        return -gradient / jnp.abs(hessian[0]), hessian[0, 0] > 0
    scale = jnp.sqrt(jnp.abs(jnp.diag(hessian)))
    scale = jnp.where(scale > 0, scale, 1.0)
    values, vectors = jnp.linalg.eigh(hessian / jnp.outer(scale, scale))
    along = vectors.T @ (gradient / scale) / jnp.maximum(jnp.abs(values), 1e-12)
    return -(vectors @ along) / scale, values[0] > 1e-12

"""The optimiser for maximum likelihood and hedges: Newton steps with an Optax line search.

Problems here have a handful of unknowns and exact Hessians by autodiff, so Newton steps are cheap.
They also make the solver indifferent to units, which range from ratios to squared dollars.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

_MAX_STEPS = 200
# The last step is still taken, so the error left is about the square of this.
_TOLERANCE = 1e-7
# A step must bring this share of the fall that its slope promises, give or take rounding.
_SLOPE = 1e-4
_ROUNDING = 1e-12


class Solution(NamedTuple):
    """`x` is a minimum only if `converged`; every caller must check."""

    x: jax.Array
    hessian: jax.Array
    converged: jax.Array


class _Step(NamedTuple):
    """A step from `origin`, where the loss had this value and gradient, to `solution.x`."""

    solution: Solution
    origin: jax.Array
    value: jax.Array
    gradient: jax.Array
    direction: jax.Array
    enough: jax.Array
    """The highest loss at its end for which the step stands; infinite if it stands anyway."""
    count: Any


def minimise(
    loss: Callable[[jax.Array], jax.Array],
    start: jax.Array,
    bounds: Any = None,
    most_steps: int = _MAX_STEPS,
) -> Solution:
    """Minimise a smooth function of a vector whose entries are of order one or more.

    `bounds` are a vector of lower and one of upper limits. An entry that presses on its limit
    stays there, and Newton steps move the rest.

    Convergence is judged by the length of the Newton step and not by the gradient, so a slope
    that flattens towards a boundary is not mistaken for a minimum.
    """
    # Slow to import, and not needed when the program is in the cache.
    import optax

    search = optax.scale_by_backtracking_linesearch(
        max_backtracking_steps=60, slope_rtol=_SLOPE, decrease_factor=0.5, atol=_ROUNDING
    )

    def inside(x: jax.Array) -> jax.Array:
        return x if bounds is None else jnp.clip(x, *bounds)

    def gradient_and_value(x: jax.Array) -> tuple[jax.Array, tuple[jax.Array, jax.Array]]:
        value, gradient = jax.value_and_grad(loss)(x)
        return gradient, (value, gradient)

    def step(last: _Step) -> _Step:
        # Most full steps are good, and the derivatives at their end say so at no further cost.
        x = last.solution.x
        hessian, (value, gradient) = jax.jacfwd(gradient_and_value, has_aux=True)(x)

        def advance() -> _Step:
            if bounds is None:
                direction, convex = _newton_direction(gradient, hessian)
            else:
                direction, convex = _bounded_direction(x, gradient, hessian, *bounds)
            still = jnp.all(jnp.abs(direction) <= _TOLERANCE * (1 + jnp.abs(x)))
            solution = Solution(
                inside(x + direction), hessian, still & convex & jnp.isfinite(value)
            )
            enough = value + _SLOPE * gradient @ direction + _ROUNDING * (1 + jnp.abs(value))
            return _Step(solution, x, value, gradient, direction, enough, last.count + 1)

        def backtrack() -> _Step:
            # Dividing by the loss's size makes the search's allowance for rounding a relative one.
            size = 1 + jnp.abs(last.value)
            update, _ = search.update(
                last.direction / 2,
                search.init(last.origin),
                last.origin,
                value=last.value / size,
                grad=last.gradient / size,
                value_fn=lambda trial: loss(inside(trial)) / size,
            )
            solution = last.solution._replace(x=inside(optax.apply_updates(last.origin, update)))
            return last._replace(solution=solution, enough=jnp.full_like(value, jnp.inf))

        good = (value <= last.enough) | (last.enough == jnp.inf)
        taken: _Step = jax.lax.cond(good, advance, backtrack)
        return taken

    def unfinished(last: _Step) -> jax.Array:
        going: jax.Array = (last.count < most_steps) & jnp.all(jnp.isfinite(last.solution.x))
        return going & ~last.solution.converged

    solution, zero = Solution(inside(start), jnp.eye(start.size), jnp.array(False)), 0 * start
    first = _Step(solution, start, jnp.zeros(()), zero, zero, jnp.array(jnp.inf, start.dtype), 0)
    last = jax.lax.while_loop(unfinished, step, first)
    # Out of steps, the best point known is where the last one began: its end is untried.
    spent = (last.count == most_steps) & ~last.solution.converged
    return last.solution._replace(x=jnp.where(spent, last.origin, last.solution.x))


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

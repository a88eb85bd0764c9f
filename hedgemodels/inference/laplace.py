"""Coordinates in which a posterior is roughly standard normal, from the curvature near its mode.

They only condition the sampler, so they need not be exact. Differences of the gradient, which the
sampler's start needs anyway, then stand in for a Hessian that would be as slow to compile as NUTS.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from hedgemodels.errors import HedgeModelsError
from hedgemodels.inference.posterior import Posterior
from hedgemodels.numerics import Floats
from hedgemodels.programs import jit, map_rows

NO_DENSITY = (
    "The sampler cannot move: these prices are impossible, or nearly so, under the fixed values "
    "and priors given. Loosen them, and check the units of the prices."
)
_MOST_TRIALS = 400
# In posterior standard deviations: a Newton step that needs no other, and a difference's step.
_NEAR = 0.03
_WIDTH = 1e-3


class Frame(NamedTuple):
    """u = centre + axes·z."""

    centre: Floats
    axes: Floats


def slopes(posterior: Posterior, points: Floats) -> tuple[Floats, Floats]:
    """The potential and its gradient at each row of coordinates u."""
    values, gradients = map_rows(_slope, points, posterior, block=1 + points.shape[1])
    return values, gradients


def frame(posterior: Posterior, start: Mapping[str, float]) -> Frame:
    """By Newton steps, each halved until it leads downhill. One short of the mode still serves."""
    centre = np.asarray(_unconstrain(posterior._replace(evidence=None), posterior.inside(start)))
    found, lowest = None, math.inf
    step, widths = np.zeros_like(centre), 1e-5 * (1 + np.abs(centre))
    for _ in range(_MOST_TRIALS):
        value, gradient, hessian, suited = _expansion(posterior, centre + step, widths, lowest)
        if hessian is None:
            if found is None:
                raise HedgeModelsError(NO_DENSITY)
            step = step / 2
            continue
        centre, lowest, widths = centre + step, value, suited
        found = Frame(centre, _inverse_root(hessian))
        distance = found.axes.T @ gradient
        step = -found.axes @ distance
        if np.abs(distance).max() < _NEAR:
            return found._replace(centre=centre + step)
    assert found is not None
    return found


def _expansion(
    posterior: Posterior, u: Floats, widths: Floats, ceiling: float
) -> tuple[float, Floats, Floats | None, Floats]:
    """The value, gradient and Hessian, and steps for differences that suit that curvature.

    There is no Hessian where the value is above `ceiling`, or something is not finite.
    """
    for _ in range(6):
        values, gradients = slopes(posterior, np.vstack([u, u + np.diag(widths)]))
        if not (values[0] <= ceiling and np.isfinite([*values, *gradients.flat]).all()):
            return values[0], gradients[0], None, widths
        hessian = (gradients[1:] - gradients[0]) / widths[:, None]
        # A coordinate may be in the prices' units, so only its curvature says what step is small.
        sds = widths * np.sqrt(np.abs(np.diag(hessian)))
        widths = widths * _WIDTH / np.maximum(sds, 1e-4 * _WIDTH)
        if np.all((sds > _WIDTH / 100) & (sds < _WIDTH * 100)):
            break
    usable = np.diag(hessian).all()
    return values[0], gradients[0], (hessian + hessian.T) / 2 if usable else None, widths


def _inverse_root(hessian: Floats) -> Floats:
    scale = np.sqrt(np.abs(np.diag(hessian)))
    values, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
    # The symmetric root is continuous in the data, which eigenvectors alone are not.
    root: Floats = (vectors / np.sqrt(np.maximum(np.abs(values), 1e-10))) @ vectors.T
    return root / scale[:, None]


def _slope(u: jax.Array, posterior: Posterior) -> Any:
    return jax.value_and_grad(posterior.potential)(u)


_unconstrain = jit(Posterior.unconstrain)

"""Coordinates in which a posterior is roughly standard normal, from the curvature near its mode.

They only condition the sampler, so they need not be exact. Differences of the gradient, which the
sampler's start needs anyway, then stand in for a Hessian that would be as slow to compile as NUTS.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from hedgemodels.core.errors import HedgeModelsError
from hedgemodels.inference.posterior import Posterior
from hedgemodels.numerics.arrays import Floats
from hedgemodels.numerics.programs import jit, map_rows

NO_DENSITY = (
    "The sampler cannot move: these prices are impossible, or nearly so, under the fixed values "
    "and priors given. Loosen them, and check the units of the prices."
)
_MOST_TRIALS = 400
# In posterior standard deviations: a Newton step that needs no other, and a difference's step.
_NEAR = 0.03
_WIDTH = 1e-3
# In the same unit: how near to a known mode a search is taken to have found it again.
_SAME_MODE = 1.0


class Frame(NamedTuple):
    """u = centre + axes·z."""

    centre: Floats
    axes: Floats


def slopes(posterior: Posterior, points: Floats) -> tuple[Floats, Floats]:
    """The potential and its gradient at each row of coordinates u."""
    block, in_turn = 1 + points.shape[1], posterior.model.search.plain_filter
    values, gradients = map_rows(_slope, points, posterior, block=block, in_turn=in_turn)
    return values, gradients


def frames(posterior: Posterior, starts: Sequence[Mapping[str, float]]) -> list[Frame]:
    """One for each distinct mode that the starts lead to, the one with the most mass first."""
    modes: list[_Mode] = []
    for start in starts:
        if mode := _climb(posterior, start, modes):
            modes.append(mode)
    if not modes:
        raise HedgeModelsError(NO_DENSITY)
    modes.sort(key=lambda mode: (not mode.reached, -mode.log_mass))
    return [mode.frame for index, mode in enumerate(modes) if mode.reached or index == 0]


class _Mode(NamedTuple):
    frame: Frame
    potential: float
    reached: bool
    """False if the search stopped short of it. Its frame still serves the sampler."""

    @property
    def log_mass(self) -> float:
        """The log of the mode's mass by Laplace's approximation, up to a constant."""
        return float(np.linalg.slogdet(self.frame.axes)[1]) - self.potential

    def covers(self, u: Floats) -> bool:
        """Whether a point is so near that a search from it would end here too."""
        distance = np.linalg.solve(self.frame.axes, u - self.frame.centre)
        return self.reached and bool(np.abs(distance).max() < _SAME_MODE)


def _climb(posterior: Posterior, start: Mapping[str, float], known: list[_Mode]) -> _Mode | None:
    """Find a mode by Newton steps, each halved until it leads downhill. None if not a new one."""
    centre = np.asarray(_unconstrain(posterior._replace(data=None), posterior.inside(start)))
    frame, lowest = None, math.inf
    step, widths = np.zeros_like(centre), 1e-5 * (1 + np.abs(centre))
    for _ in range(_MOST_TRIALS):
        if any(mode.covers(centre + step) for mode in known):
            return None
        value, gradient, hessian, suited = _expansion(posterior, centre + step, widths, lowest)
        if hessian is None:
            if frame is None:
                return None
            step = step / 2
            continue
        centre, lowest, widths = centre + step, value, suited
        frame = Frame(centre, _inverse_root(hessian))
        distance = frame.axes.T @ gradient
        step = -frame.axes @ distance
        if np.abs(distance).max() < _NEAR:
            peaked = np.linalg.eigvalsh(frame.axes.T @ hessian @ frame.axes)[0] > 0
            return _Mode(frame._replace(centre=centre + step), lowest, bool(peaked))
    assert frame is not None
    return _Mode(frame, lowest, reached=False)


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

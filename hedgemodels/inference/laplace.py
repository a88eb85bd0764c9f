"""Coordinates in which a posterior is roughly standard normal, from the curvature near its mode.

They only condition a sampler, so they need not be exact. Differences of the gradient, which the
sampler's start needs anyway, then stand in for a Hessian that would be as slow to compile as NUTS.

All searches take their steps together, whether they start from several points of one posterior or
belong to the many windows of a walk forward. Their arrays have a row for each search.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from hedgemodels.inference.likelihood import PaddedSteps
from hedgemodels.inference.posterior import Posterior
from hedgemodels.numerics.arrays import Floats, stack, take
from hedgemodels.numerics.programs import map_rows

Starts = Sequence[Mapping[str, float]]

_MOST_TRIALS = 400
_MOST_CHANGES_OF_WIDTH = 6
# In posterior standard deviations: a Newton step that needs no other, and a difference's step.
_NEAR = 0.03
_WIDTH = 1e-3
# In the same unit: how near to a known mode a search is taken to have found it again.
_SAME_MODE = 1.0
# At a clear peak, no parameter has a standard error over this on its log or logit scale.
_CLEAR = 1.0
# Searches in one call of compiled code, where each has only sufficient statistics to work through.
_SEARCHES_TOGETHER = 128


class Frame(NamedTuple):
    """u = centre + axes·z."""

    centre: Floats
    axes: Floats


def slopes(posterior: Posterior, points: Floats) -> tuple[Floats, Floats]:
    """The potential and its gradient at each row of coordinates u."""
    values, gradients = _slopes_around(stack([posterior] * len(points)), points, 0 * points)
    return values[:, 0], gradients[:, 0]


def frames(posterior: Posterior, starts: Starts) -> list[Frame]:
    """One for each distinct mode that the starts lead to, the one with the most mass first.

    The list is empty if the posterior has no density at any start.
    """
    return frames_of_each(stack([posterior]), [[posterior.inside(start) for start in starts]])[0]


def frames_of_each(posteriors: Posterior, starts: Sequence[Sequence[Floats]]) -> list[list[Frame]]:
    """The `frames` of each of some stacked posteriors, from its free parameters' starts."""
    owners = np.repeat(np.arange(len(starts)), [len(own) for own in starts])
    modes: list[list[_Mode]] = [[] for _ in starts]
    found = _climb(take(posteriors, owners), np.concatenate(starts))
    for owner, mode in zip(owners, found, strict=True):
        if mode and not any(known.covers(mode.frame.centre) for known in modes[owner]):
            modes[owner].append(mode)
    return [_by_mass(own) for own in modes]


def clear_maximum(posterior: Posterior, starts: Starts) -> float | None:
    """The highest log-likelihood, if every start leads to a peak well inside the ranges.

    Otherwise the result is None. These searches cannot tell a peak from a slope that flattens
    towards the end of a range, so such a likelihood is for `mle` to judge.
    """
    flat = posterior._replace(prior_power=0.0)
    modes = _climb(stack([flat] * len(starts)), np.array([flat.inside(each) for each in starts]))
    peaks = [mode.frame for mode in modes if mode and mode.reached]
    if len(peaks) < len(modes):
        return None
    centres, axes = stack(peaks)
    clear = np.all(np.linalg.norm(axes, axis=2)[:, posterior.bounded] < _CLEAR)
    return -float(slopes(flat, centres)[0].min()) if clear else None


class _Mode(NamedTuple):
    frame: Frame
    log_mass: float
    """The log of the mode's mass by Laplace's approximation, up to a constant."""
    reached: bool
    """False if the search stopped short of it. Its frame still serves the sampler."""

    def covers(self, u: Floats) -> bool:
        """Whether a point is so near that a search which ended there found this mode again."""
        distance = np.linalg.solve(self.frame.axes, u - self.frame.centre)
        return self.reached and bool(np.abs(distance).max() < _SAME_MODE)


def _by_mass(modes: list[_Mode]) -> list[Frame]:
    """A search that stopped short counts only if none reached a mode."""
    ranked = sorted(modes, key=lambda mode: (not mode.reached, -mode.log_mass))
    return [mode.frame for index, mode in enumerate(ranked) if mode.reached or index == 0]


def _climb(posteriors: Posterior, starts: Floats) -> list[_Mode | None]:
    """Find modes by Newton steps, each halved until it leads downhill.

    Each row of `starts` holds values of the free parameters, for the posterior in the same row.
    A search gives None if it cannot begin, because there is no density at its start.
    """
    count, size = starts.shape
    centre = np.asarray(map_rows(_unconstrain, (posteriors._replace(data=None), starts)))
    step, widths = np.zeros_like(centre), 1e-5 * (1 + np.abs(centre))
    axes, lowest = np.zeros((count, size, size)), np.full(count, np.inf)
    searching, reached = np.ones(count, dtype=bool), np.zeros(count, dtype=bool)
    for _ in range(_MOST_TRIALS):
        if not (rows := np.flatnonzero(searching)).size:
            break
        trial = _expand(take(posteriors, rows), (centre + step)[rows], widths[rows], lowest[rows])
        refused, moved = rows[~trial.downhill], rows[trial.downhill]
        step[refused] /= 2
        searching[refused] = lowest[refused] < np.inf

        _, lowest[moved], gradient, hessian, widths[moved] = take(trial, trial.downhill)
        centre[moved] += step[moved]
        axes[moved], peaked = _inverse_root(hessian)
        distance = np.einsum("sij,si->sj", axes[moved], gradient)
        step[moved] = -np.einsum("sij,sj->si", axes[moved], distance)
        near = np.abs(distance).max(axis=1) < _NEAR
        arrived = moved[near]
        centre[arrived] += step[arrived]
        searching[arrived], reached[arrived] = False, peaked[near]
    log_mass = np.linalg.slogdet(axes)[1] - lowest
    return [
        _Mode(Frame(centre[row], axes[row]), log_mass[row], bool(reached[row]))
        if lowest[row] < np.inf
        else None
        for row in range(count)
    ]


class _Expansion(NamedTuple):
    """The potential about a trial point of each search, to the second order."""

    downhill: Any
    """Whether the value is no higher than the search's last, and the derivatives are usable."""
    value: Floats
    gradient: Floats
    hessian: Floats
    widths: Floats
    """Steps for differences that suit this curvature."""


def _expand(
    posteriors: Posterior, u: Floats, widths: Floats, ceiling: Floats, changes: int = 1
) -> _Expansion:
    """Differences are taken again wherever their widths prove unsuited to the curvature."""
    values, gradients = _slopes_around(posteriors, u, widths)
    finite = np.isfinite(values).all(axis=1) & np.isfinite(gradients).all(axis=(1, 2))
    downhill = finite & (values[:, 0] <= ceiling)
    gradients = np.where(downhill[:, None, None], gradients, 0.0)
    hessian = (gradients[:, 1:] - gradients[:, :1]) / widths[..., None]
    curvature = np.diagonal(hessian, axis1=1, axis2=2)
    # A coordinate may be in the prices' units, so only its curvature says what step is small.
    sds = widths * np.sqrt(np.abs(curvature))
    suited = widths * _WIDTH / np.maximum(sds, 1e-4 * _WIDTH)
    usable = downhill & curvature.all(axis=1)
    found = _Expansion(usable, values[:, 0], gradients[:, 0], (hessian + hessian.mT) / 2, suited)

    again = downhill & ((sds <= _WIDTH / 100) | (sds >= _WIDTH * 100)).any(axis=1)
    if again.any() and changes < _MOST_CHANGES_OF_WIDTH:
        better = _expand(*take((posteriors, u, suited, ceiling), again), changes + 1)
        for array, replacement in zip(found, better, strict=True):
            array[again] = replacement
    return found


def _inverse_root(hessian: Floats) -> tuple[Floats, Any]:
    """For each Hessian: a square root of its inverse, and whether it is positive definite."""
    scale = np.sqrt(np.abs(np.diagonal(hessian, axis1=1, axis2=2)))[..., None]
    values, vectors = np.linalg.eigh(hessian / (scale * scale.mT))
    # The symmetric root is continuous in the data, which eigenvectors alone are not.
    root = (vectors / np.sqrt(np.maximum(np.abs(values), 1e-10))[:, None]) @ vectors.mT
    return root / scale, values[:, 0] > 0


def _slopes_around(posteriors: Posterior, u: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """Each potential and its gradient: at u, and then a width from it along each coordinate."""
    block = 1 if isinstance(posteriors.data, PaddedSteps) else _SEARCHES_TOGETHER
    points = u[:, None] + widths[:, None] * np.eye(1 + u.shape[1], u.shape[1], k=-1)
    values, gradients = map_rows(_slopes_at, (posteriors, points), block=block, in_turn=True)
    return values, gradients


def _slopes_at(row: tuple[Posterior, jax.Array]) -> Any:
    posterior, points = row
    slope = jax.value_and_grad(posterior.potential)
    # A filter's gradient may be one kernel, which cannot be vectorised.
    in_turn = posterior.model.search.plain_filter
    return jax.lax.map(slope, points) if in_turn else jax.vmap(slope)(points)


def _unconstrain(row: tuple[Posterior, jax.Array]) -> jax.Array:
    return row[0].unconstrain(row[1])

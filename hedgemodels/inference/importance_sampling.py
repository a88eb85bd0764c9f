"""Posterior draws by importance sampling from a Student-t about the mode.

Where a posterior has one mode and the likelihood is cheap, this gives what NUTS gives for a small
part of the work. A walk forward, which needs hundreds of posteriors, tries it first.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
from scipy.special import softmax

from hedgemodels.inference import laplace, nuts
from hedgemodels.inference.importance import reliable
from hedgemodels.inference.likelihood import Statistics
from hedgemodels.inference.posterior import Posterior
from hedgemodels.inference.settings import Inference
from hedgemodels.numerics.arrays import Floats
from hedgemodels.numerics.programs import map_rows

# The proposal's tails must be fatter than the posterior's.
_DEGREES_OF_FREEDOM = 7
_PROPOSALS_A_DRAW, _BLOCK = 4, 2048
# The curvature at the mode misleads about a skewed posterior, so poor weights get a second attempt
# from their own moments, if they are worth enough draws to estimate a covariance.
_ATTEMPTS, _DRAWS_A_PARAMETER = 2, 10


class Sampler:
    """Samples a run of neighbouring windows, each from the proposal that served the last.

    Modes are sought afresh when that proposal has grown poor, or the model sees several peaks.
    """

    def __init__(self) -> None:
        self._frame: laplace.Frame | None = None

    def __call__(
        self, posterior: Posterior, guesses: Sequence[Mapping[str, float]], settings: Inference
    ) -> nuts.Sampled:
        """One chain's worth of draws. NUTS gives them given several modes or poor weights."""
        searched, known = posterior.for_sampling(), self._frame
        # The guesses are a rough estimate, and a point near each peak if the model can find them.
        if known and len(guesses) <= 2 and (drawn := self._attempt(searched, known, settings)):
            return drawn
        frame, *others = laplace.frames(searched, guesses)
        self._frame = None if others else frame
        for _ in range(_ATTEMPTS):
            if self._frame and (drawn := self._attempt(searched, self._frame, settings)):
                return drawn
        return nuts.sample_from(searched, lambda: [frame, *others], settings)

    def _attempt(
        self, posterior: Posterior, frame: laplace.Frame, settings: Inference
    ) -> nuts.Sampled | None:
        """Draws, if their weights are reliable. Their moments give the next proposal."""
        z, log_proposal = _proposals(len(frame.centre), settings.draws, settings.seed)
        if isinstance(posterior.data, Statistics):
            posterior = posterior._replace(data=posterior.data.compact())
        potential, params = map_rows(_at, frame.centre + z @ frame.axes.T, posterior, block=_BLOCK)
        log_weight = -log_proposal - np.nan_to_num(potential, nan=np.inf)
        weight = softmax(log_weight)
        effective, self._frame = 1 / float(weight @ weight), None
        if effective > _DRAWS_A_PARAMETER * z.shape[1]:
            spread = np.linalg.cholesky(np.atleast_2d(np.cov(z.T, aweights=weight)))
            self._frame = laplace.Frame(
                frame.centre + frame.axes @ (weight @ z), frame.axes @ spread
            )
        if not reliable(log_weight):
            return None
        picked = resampled(weight, settings.draws)
        draws = {name: params[name][None, picked] for name in posterior.free}
        # Independent draws have no chains that could disagree or diverge.
        checks = nuts.Diagnostics(1.0, min(effective, settings.draws), 0, posterior.free[0])
        return nuts.Sampled(draws, np.zeros((1, settings.draws), dtype=bool), checks, [])


@functools.lru_cache(maxsize=4)
def _proposals(size: int, draws: int, seed: int) -> tuple[Floats, Floats]:
    """Points from a standard Student-t, and their log-densities up to a constant."""
    rng, count = np.random.default_rng(seed), _BLOCK * math.ceil(_PROPOSALS_A_DRAW * draws / _BLOCK)
    z = rng.standard_normal((count // 2, size))
    z /= np.sqrt(rng.chisquare(_DEGREES_OF_FREEDOM, (count // 2, 1)) / _DEGREES_OF_FREEDOM)
    z = np.concatenate([z, -z])
    return z, -(_DEGREES_OF_FREEDOM + size) / 2 * np.log1p((z**2).sum(axis=1) / _DEGREES_OF_FREEDOM)


def resampled(weight: Floats, count: int) -> Any:
    """The indices of so many equally weighted draws, at even steps through the weights."""
    return np.searchsorted(weight.cumsum(), (np.arange(count) + 0.5) / count)


def _at(u: jax.Array, posterior: Posterior) -> tuple[jax.Array, dict[str, Any]]:
    return posterior.potential(u), posterior.constrain(u)

"""Maximum likelihood, with the asymptotic normal law that the autodiff Hessian gives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from hedgemodels.errors import HedgeModelsError
from hedgemodels.inference.posterior import Posterior
from hedgemodels.numerics import Floats
from hedgemodels.programs import jit, map_rows
from hedgemodels.solver import Solution, minimise


class NoMaximumError(HedgeModelsError):
    """The likelihood has no maximum inside the parameters' ranges."""


class Asymptotic(NamedTuple):
    """The estimates' law is normal in the unconstrained coordinates: u = centre + root·z."""

    posterior: Posterior
    centre: Floats
    root: Floats

    def at(self, z: Floats) -> dict[str, Floats]:
        """The parameters for each row of standard normal z."""
        ranges = self.posterior._replace(evidence=None)
        return map_rows(_constrain, self.centre + z @ self.root.T, ranges, block=1024)

    def marginal(self, quantile: float) -> dict[str, float]:
        """Each parameter, moved alone by `quantile` of its own standard error."""
        unit_rows = self.root / np.linalg.norm(self.root, axis=1, keepdims=True)
        moved = self.at(quantile * unit_rows)
        return {name: float(moved[name][i]) for i, name in enumerate(self.posterior.free)}

    def loadings(self) -> dict[str, Floats]:
        """∂ parameter / ∂ z at the estimates. The length of each is a standard error."""
        slopes = jax.device_get(_slopes(self.centre, self.posterior._replace(evidence=None)))
        return {name: slope @ self.root for name, slope in slopes.items()}


def maximise(posterior: Posterior, start: Mapping[str, float], name: str) -> Asymptotic:
    """The maximum within the ranges of the priors, whose densities play no part."""
    found = jax.device_get(_maximum(posterior, posterior.inside(start)))
    if not found.converged:
        raise NoMaximumError(
            f"Maximum likelihood did not converge for {name}: {_cause(posterior, found)}. Fix that "
            "parameter, use `method: nuts`, or choose a simpler model."
        )
    hessian = np.asarray(found.hessian)
    scale = np.sqrt(np.diag(hessian))
    lower = np.linalg.cholesky(hessian / np.outer(scale, scale))
    return Asymptotic(posterior, np.asarray(found.x), np.linalg.inv(lower).T / scale[:, None])


def _cause(posterior: Posterior, found: Solution) -> str:
    curvature = np.abs(np.diag(found.hessian))
    if not np.isfinite([curvature, found.x]).all():
        return "a parameter is at, or heads for, a value that leaves the model no noise"
    # A parameter between bounds is within a millionth of one when its coordinate is this far out.
    bounded = [np.isfinite(posterior.priors[name].bounds()).any() for name in posterior.free]
    far = np.abs(found.x) * bounded
    flattest = posterior.free[far.argmax() if far.max() > 14 else curvature.argmin()]
    if curvature.min() == 0:
        return f"the likelihood does not depend on {posterior.free[curvature.argmin()]}"
    return (
        f"the likelihood keeps rising as {flattest} heads for the end of its range, as it does "
        "when a basis never reverts, reverts within one step, or has tails too fat for a variance"
    )


@jit
def _maximum(posterior: Posterior, start: Floats) -> Solution:
    return minimise(lambda u: -posterior.log_likelihood(u), posterior.unconstrain(start))


def _constrain(u: jax.Array, posterior: Posterior) -> dict[str, Any]:
    return posterior.constrain(u)


@jit
def _slopes(u: Floats, posterior: Posterior) -> Any:
    return jax.jacfwd(_constrain)(u, posterior)

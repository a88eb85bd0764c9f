"""The posterior density on unconstrained coordinates, and its mode."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import biject_to

from hedgemodels.inference.likelihood import Evidence, log_likelihood
from hedgemodels.models import Model
from hedgemodels.models.priors import Prior
from hedgemodels.numerics import Floats, jit
from hedgemodels.solver import Solution, minimise


class Posterior(NamedTuple):
    """A pytree: data, priors' numbers and fixed values are arguments of compiled code.

    A point `u` has one coordinate for each prior, in the order of `free`.
    """

    model: Model
    priors: Mapping[str, Prior]
    fixed: Mapping[str, float]
    evidence: Evidence

    @property
    def free(self) -> list[str]:
        return [name for name in self.model.parameters if name in self.priors]

    def constrain(self, u: jax.Array) -> dict[str, Any]:
        """The free parameters at u."""
        return {name: self._transform(name)(u[i]) for i, name in enumerate(self.free)}

    def unconstrain(self, values: jax.Array) -> jax.Array:
        """The inverse of `constrain`; the middle of a prior's range for a value outside it."""
        u = jnp.stack([self._transform(name).inv(values[i]) for i, name in enumerate(self.free)])
        return jnp.where(jnp.abs(u) < jnp.inf, u, 0.0)

    def log_likelihood(self, u: jax.Array) -> jax.Array:
        return log_likelihood(self.model, {**self.fixed, **self.constrain(u)}, self.evidence)

    def log_prior(self, u: jax.Array) -> jax.Array:
        total = jnp.zeros(())
        for i, (name, value) in enumerate(self.constrain(u).items()):
            total += self.priors[name].distribution().log_prob(value)
            total += self._transform(name).log_abs_det_jacobian(u[i], value)
        return total

    def potential(self, u: jax.Array, with_prior: Any = True) -> jax.Array:
        """Minus the log-density, up to a constant."""
        found: jax.Array = _potential(self, u, with_prior)
        return found

    def _transform(self, name: str) -> Any:
        return biject_to(self.priors[name].distribution().support)


def mode(posterior: Posterior, start: Mapping[str, float], *, with_prior: bool) -> Solution:
    """The posterior's mode in u or, without the prior, the maximum of the likelihood."""
    values = np.array([start.get(name, np.nan) for name in posterior.free])
    # A start on or beyond a prior's bound would be clipped to where the gradient vanishes.
    low, high = np.transpose([posterior.priors[name].bounds() for name in posterior.free])
    values[(values <= low) | (values >= high)] = np.nan
    found: Solution = jax.device_get(_mode(posterior, values, with_prior))
    return found


@jit
def _mode(posterior: Posterior, start: Floats, with_prior: bool) -> Solution:
    first = posterior.unconstrain(jnp.asarray(start))
    return minimise(lambda u: posterior.potential(u, with_prior), first)


# Its own `jit`, so that the solver and the sampler, which each use it twice, share one trace.
@jax.jit
def _potential(posterior: Posterior, u: jax.Array, with_prior: Any) -> jax.Array:
    return -posterior.log_likelihood(u) - jnp.where(with_prior, posterior.log_prior(u), 0.0)

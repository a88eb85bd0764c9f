"""The posterior density on unconstrained coordinates."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.distributions import biject_to

from hedgemodels.inference.likelihood import Evidence, log_likelihood
from hedgemodels.models import Model
from hedgemodels.models.priors import Prior
from hedgemodels.numerics import Floats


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

    def unconstrain(self, values: Any) -> jax.Array:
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

    @jax.jit
    def potential(self, u: jax.Array) -> jax.Array:
        """Minus the log-density. With a `jit` of its own, all its uses share one trace."""
        return -self.log_likelihood(u) - self.log_prior(u)

    def inside(self, start: Mapping[str, float]) -> Floats:
        """For `unconstrain`. A start on or beyond a bound would land where no gradient is left."""
        values = np.array([start.get(name, np.nan) for name in self.free])
        low, high = np.transpose([self.priors[name].bounds() for name in self.free])
        return np.where((low < values) & (values < high), values, np.nan)

    def _transform(self, name: str) -> Any:
        return biject_to(self.priors[name].distribution().support)

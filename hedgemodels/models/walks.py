"""Pieces of mathematics that several families share."""

import math
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

FORGOTTEN_AT_ONCE = 1e9
"""The rate of decay of an iid basis."""
RENEWED = "its iid basis is drawn afresh in each, more often than the prices showed (ar1 is not)"


def gbm_mean_and_sd(mu: Any, sigma: Any, dt: Any) -> tuple[jax.Array, jax.Array]:
    """Of the log change over dt."""
    return (mu - sigma**2 / 2) * dt, sigma * jnp.sqrt(dt)


def gbm_advance(price: Any, mu: Any, sigma: Any, dt: Any, shock: Any) -> jax.Array:
    mean, sd = gbm_mean_and_sd(mu, sigma, dt)
    advanced: jax.Array = price * jnp.exp(mean + sd * shock)
    return advanced


def gbm_drift(price: Any, expected: Any, horizon: Any) -> jax.Array:
    """The mu under which the price is `expected` at the horizon."""
    drift: jax.Array = jnp.log(expected / price) / horizon
    return drift


def next_basis(params: Mapping[str, Any], basis: Any, dt: Any) -> tuple[Any, Any]:
    """The mean and standard deviation of a basis after dt. With no kappa, it is iid."""
    if "kappa" not in params:
        return 0.0, params["sigma_basis"]
    decay = params["kappa"] * dt
    return basis * jnp.exp(-decay), params["sigma_basis"] * jnp.sqrt(-jnp.expm1(-2 * decay))


def complement(rho: Any) -> jax.Array:
    """√(1 − ρ²)."""
    return jnp.sqrt((1 - rho) * (1 + rho))


def half_life(params: Mapping[str, Any]) -> dict[str, Any]:
    """In years, if the model has something that reverts."""
    return {"half_life": math.log(2) / params["kappa"]} if np.all(params.get("kappa", 0)) else {}

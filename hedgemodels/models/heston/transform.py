"""Moments from the Riccati equations, and options by Fourier inversion.

    E[F_T^a exp(−b S_T)] = F^a exp(−b e^(−kappa T) S + A(T) + B(T) v)

With c = b e^(−kappa τ), in the notation of `Coefficients`, and A(0) = B(0) = 0:

    B' = (a² − a)/2 − a c futures·spread + c² |spread|²/2
         + (xi (a futures₁ − c spread₁) − beta) B + xi² B²/2
    A' = a mu − c pull + inflow B
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.models.heston.coefficients import Coefficients, coefficients
from hedgemodels.models.record import Params
from hedgemodels.models.state import State
from hedgemodels.models.terminal import LogNormal
from hedgemodels.numerics import exprel

_PIECES = 24
# The inversion sees log prices within this many typical standard deviations of the forward.
_WINDOW = 16.0
_FREQUENCIES = np.pi / _WINDOW * (np.arange(256) + 0.5)
_CELLS = 1024


def log_moment(c: Coefficients, state: State, a: Any, b: Any, horizon: Any) -> jax.Array:
    """log E[F_T^a exp(−b S_T)] for complex arrays a and b of one shape."""
    return _at(c, state, a, b, horizon, _exponents(c, a, b, horizon))


def moment(params: Params, state: State, a: Any, b: Any, horizon: Any) -> jax.Array:
    """For real a and b. Where the moment does not exist, it is infinite."""
    found = log_moment(coefficients(params), state, a + 0j, b + 0j, horizon)
    # A solution that has passed through a pole comes back on another branch of the logarithm.
    return jnp.where(jnp.abs(found.imag) < 1e-9, jnp.exp(found.real), jnp.inf)


class Fourier(NamedTuple):
    """The spot's law at the horizon."""

    params: Params
    state: State
    horizon: Any

    def mean(self) -> jax.Array:
        return moment(self.params, self.state, np.ones(1), np.ones(1), self.horizon)[0]

    def call(self, strike: Any) -> Any:
        """The integral of Lewis (2001), less that of a lognormal law, which has a closed form."""
        forward, sd, u, transform, at_half = self._transform()
        variance = -8 * at_half
        difference = jnp.exp(-variance * (u**2 + 0.25) / 2) - transform
        moneyness = jnp.log(strike / forward)
        integral = jnp.sum((jnp.exp(-1j * u * moneyness) * difference).real / (u**2 + 0.25))
        correction = jnp.sqrt(forward * strike) * integral / (_WINDOW * sd)
        seen = jnp.abs(moneyness) < _WINDOW * sd
        return LogNormal(forward, jnp.sqrt(variance)).call(strike) + jnp.where(seen, correction, 0)

    def expect(self, function: Callable[[Any], Any], kinks: jax.Array) -> Any:
        """Against the density on an even grid, which stays put while the law is differentiated."""
        forward, sd, u, transform, _ = self._transform()
        centre, width = jax.lax.stop_gradient((forward, sd))
        cell = 2 * _WINDOW / _CELLS
        z = cell * (np.arange(_CELLS) + 0.5) - _WINDOW
        shifted = transform * jnp.exp((0.5 + 1j * u) * jnp.log(forward / centre))
        angle = np.outer(z, _FREQUENCIES)
        mass = (np.cos(angle) @ shifted.real + np.sin(angle) @ shifted.imag) * cell / _WINDOW
        # Two Gauss points in a cell take most of the error out of a kink or a jump.
        sides = [function(centre * jnp.exp(width * (z + s * cell / 12**0.5))) for s in (-1, 1)]
        return jnp.sum(mass * jnp.exp(-width * z / 2) * (sides[0] + sides[1]) / 2)

    def _transform(self) -> tuple[Any, Any, Any, Any, Any]:
        """The forward M, a typical sd of log P, u, E[(P/M)^(½ + iu)], and log E[(P/M)^½]."""
        c, state, horizon = coefficients(self.params), self.state, self.horizon
        powers = np.array([1.0, 0.5]) + 0j
        level, slope = _exponents(c, powers, powers, horizon)
        log_forward, log_root = _at(c, state, powers, powers, horizon, (level, slope)).real
        # The scale comes from the parameters alone, so simulated paths share one Riccati solution.
        typical = level + slope * (self.params["variance"] + self.params["mean_variance"]) / 2
        sd = jax.lax.stop_gradient(jnp.sqrt(4 * typical[0].real - 8 * typical[1].real))
        u = _FREQUENCIES / sd
        power = 0.5 + 1j * u
        transform = jnp.exp(log_moment(c, state, power, power, horizon) - power * log_forward)
        return jnp.exp(log_forward), sd, u, transform, log_root - log_forward / 2


def _at(c: Coefficients, state: State, a: Any, b: Any, horizon: Any, exponents: Any) -> jax.Array:
    mean_spread = c.expected_spread(state.spread, horizon)
    drifts = a * (jnp.log(state.futures[0]) + c.mu * horizon) - b * mean_spread
    found: jax.Array = drifts + exponents[0] + exponents[1] * state.hidden[0]
    return found


def _exponents(c: Coefficients, a: Any, b: Any, horizon: Any) -> tuple[jax.Array, jax.Array]:
    """inflow·∫B and B.

    Each piece of time is solved exactly with its average coefficients, which is stable at any
    frequency. Halving the pieces and extrapolating leaves an error of fourth order.
    """
    coarse, fine = (_solve(c, a, b, horizon, pieces) for pieces in (_PIECES, 2 * _PIECES))
    return c.inflow * (4 * fine[0] - coarse[0]) / 3, (4 * fine[1] - coarse[1]) / 3


def _solve(c: Coefficients, a: Any, b: Any, horizon: Any, pieces: int) -> tuple[Any, Any]:
    def piece(carry: tuple[Any, Any], span: tuple[Any, Any]) -> tuple[tuple[Any, Any], None]:
        (integral, slope), (start, length) = carry, span
        first = b * jnp.exp(-c.kappa * start)
        mean = first * exprel(-c.kappa * length)
        mean_square = first**2 * exprel(-2 * c.kappa * length)
        constant = (
            a**2 - a + mean_square * c.spread_variance
        ) / 2 - a * mean * c.spread_with_futures
        linear = c.xi * (a * c.futures[0] - mean * c.spread[0]) - c.beta
        quadratic = c.xi**2 / 2
        # About a root of the right-hand side, written so that nothing divides by xi.
        rate = jnp.sqrt(linear**2 - 4 * constant * quadratic)
        rate = jnp.where(jnp.abs(rate - linear) < 0.01 * jnp.abs(rate + linear), -rate, rate)
        root = 2 * constant / (rate - linear)
        reach = (slope - root) * -jnp.expm1(-rate * length) / rate
        x = quadratic * reach
        small = jnp.abs(x) < 1e-5
        safe = jnp.where(small, 0.5, x)
        stretch = jnp.where(small, 1 + x / 2 + x**2 / 3, -jnp.log(1 - safe) / safe)
        slope = root + (slope - root) * jnp.exp(-rate * length) / (1 - x)
        return (integral + root * length + reach * stretch, slope), None

    # Short pieces first, where exp(−kappa τ) changes.
    edges = horizon * np.linspace(0, 1, pieces + 1) ** 2
    zero = jnp.zeros_like(a)
    return jax.lax.scan(piece, (zero, zero), (edges[:-1], jnp.diff(edges)))[0]

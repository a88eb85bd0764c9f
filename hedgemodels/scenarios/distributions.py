"""The joint distribution of an exposure's payoff and the gains on futures."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from hedgemodels.numerics.arrays import Floats, capacity, concatenate, pad


class Scenarios(NamedTuple):
    """Payoffs and futures gains per unit, in money at the horizon, with weights that sum to one.

    Shapes are (n,), (n, k) and (n,), after a leading axis where there is one set for each draw.
    """

    payoff: Any
    gain: Any
    weight: Any
    months: "Moments | None" = None
    """With several contract months: of each one's gains and its own fixings, along one more
    axis."""

    def hedged(self, ratio: Any) -> Any:
        """The payoff less the gains on some ratios, in each scenario."""
        return self.payoff - jnp.sum(self.gain * ratio[None, :], axis=1)

    def moments(self) -> "Moments":
        columns = [self.payoff, *self.gain.T]
        means = [jnp.sum(self.weight * column) for column in columns]
        centred = [column - mean for column, mean in zip(columns, means, strict=True)]
        covariance = [[jnp.sum(self.weight * a * b) for a in centred] for b in centred]
        return Moments(jnp.array(means), jnp.array(covariance), self.months)


class Moments(NamedTuple):
    """The mean and covariance of the payoff and then the k gains, after any axis of draws."""

    mean: Any
    covariance: Any
    months: "Moments | None" = None
    """With several contract months: of each one's gains and its own fixings, along one more
    axis."""

    def regression(self) -> jax.Array:
        """The minimum-variance ratios of one draw, in closed form."""
        return regress(self.covariance[1:, 0], self.covariance[1:, 1:])

    def scenarios(self) -> Scenarios:
        """The fewest symmetric scenarios that have exactly these moments, for one draw."""
        size = len(self.mean)
        # A Cholesky factor with the gains first, so that only the payoff's own variance can vanish.
        left, spokes = self.covariance, []
        for index in range(1, size):
            spoke = left[index] / jnp.sqrt(left[index, index])
            left = left - jnp.outer(spoke, spoke)
            spokes.append(spoke)
        own = jnp.sqrt(jnp.maximum(left[0, 0], np.finfo(float).tiny))
        spokes.append(jnp.zeros(size).at[0].set(own))
        reach = math.sqrt(size) * jnp.array(spokes)
        points = self.mean[None, :] + jnp.concatenate([reach, -reach])
        return Scenarios(points[:, 0], points[:, 1:], jnp.full(2 * size, 0.5 / size))


Distribution = Scenarios | Moments


def regress(between: Any, of_gains: Any) -> jax.Array:
    """Regression slopes from covariances."""
    slopes: jax.Array = (
        between / of_gains[0] if between.size == 1 else jnp.linalg.solve(of_gains, between)
    )
    return slopes


def mix_moments(parts: list[Moments], weights: Floats) -> Moments:
    """The moments of a mixture: of each part's draws equally, and of the parts by weight."""
    mean, covariance, _ = concatenate([part._replace(months=None) for part in parts])
    counts = [len(part.mean) for part in parts]
    share = np.repeat(weights / counts, counts)
    centre = np.einsum("d,d...->...", share, mean)
    away = mean - centre
    spread = np.einsum("d,d...->...", share, covariance + away[..., :, None] * away[..., None, :])
    return Moments(centre, spread, _mix_months(parts, weights))


def _mix_months(parts: Sequence[Distribution], weights: Floats) -> Moments | None:
    months = [part.months for part in parts if part.months is not None]
    return mix_moments(months, weights) if months else None


def mix_scenarios(parts: list[Scenarios], weights: Floats) -> Scenarios:
    """A mixture of models as one set of scenarios, padded with some of no weight."""
    mixed = concatenate(
        [
            Scenarios(
                part.payoff.ravel(),
                part.gain.reshape(part.payoff.size, -1),
                part.weight.ravel() * (weight / len(part.weight)),
            )
            for part, weight in zip(parts, weights, strict=True)
        ]
    )
    used = len(mixed.weight)
    mixed = pad(mixed, capacity(used, least=4))
    mixed.weight[used:] = 0.0
    return mixed._replace(months=_mix_months(parts, weights))


def trim(scenarios: Scenarios, ratio: Floats, share: float) -> Scenarios:
    """Without this share of the hedged outcomes, half from each tail. The mean gain is kept."""
    payoff, gain, weight, months = scenarios
    hedged = payoff - gain @ ratio
    ends = np.quantile(hedged, [share / 2, 1 - share / 2], weights=weight, method="inverted_cdf")
    kept = weight * ((ends[0] <= hedged) & (hedged <= ends[1]))
    kept = kept / kept.sum()
    return Scenarios(payoff, gain + (weight - kept) @ gain, kept, months)

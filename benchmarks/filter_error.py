"""The error of the `heston_spread` filter, against a particle filter on exact variance paths."""

import jax
import numpy as np
import pandas as pd
from scipy.special import logsumexp

import hedgemodels as hm

NAMES = ["kappa", "sigma_spread", "rho", "eta", "variance_reversion", "mean_variance"]
NAMES += ["sigma_variance", "rho_variance"]
CASES = {
    "moderate": (2.0, 1.0, 0.48, 0.5, 2.0, 0.11, 0.6, -0.5),
    "like jet fuel": (2.3, 0.41, 0.1, 0.3, 9.0, 0.14, 2.5, -0.1),
}
STEPS, PARTICLES, PIECES = 300, 20_000, 24


def step_law(values, variance, dt, rng):
    """Paths of v; and given each, the mean and covariance of the shocks to log F and to S."""
    kappa, sigma, rho, eta, beta, level, xi, leverage = values
    h = dt / PIECES
    scale = xi**2 * -np.expm1(-beta * h) / (4 * beta)
    with_variance = rho * leverage + np.sqrt((1 - rho**2) * (1 - leverage**2)) * eta
    mean, covariance = np.zeros((2, len(variance))), np.zeros((3, len(variance)))
    for piece in range(PIECES):
        centre = variance * np.exp(-beta * h) / scale
        later = scale * rng.noncentral_chisquare(4 * beta * level / xi**2, centre)
        integral = h * (variance + later) / 2
        driver = (later - variance - beta * (level * h - integral)) / xi
        left = sigma * np.exp(-kappa * (dt - (piece + 0.5) * h))
        mean += [leverage * driver - integral / 2, left * with_variance * driver]
        rest = (
            1 - leverage**2,
            left * (rho - leverage * with_variance),
            left**2 * (1 - with_variance**2),
        )
        covariance += np.outer(rest, integral)
        variance = later
    return variance, mean, covariance


def stationary(values, count, rng):
    *_, beta, level, xi, _ = values
    return rng.gamma(2 * beta * level / xi**2, xi**2 / (2 * beta), count)


def simulate_shocks(values, dt, rng):
    variance, shocks = stationary(values, 1, rng), []
    for _ in range(STEPS):
        variance, mean, (xx, xs, ss) = step_law(values, variance, dt, rng)
        shocks.append(rng.multivariate_normal(mean[:, 0], np.array([[xx, xs], [xs, ss]])[..., 0]))
    return np.array(shocks)


def particle_log_densities(values, shocks, dt, rng):
    variance, found = stationary(values, PARTICLES, rng), []
    for shock in shocks:
        variance, mean, (xx, xs, ss) = step_law(values, variance, dt, rng)
        (x, s), determinant = shock[:, None] - mean, xx * ss - xs**2
        squares = (ss * x**2 - 2 * xs * x * s + xx * s**2) / determinant
        weight = -squares / 2 - np.log(2 * np.pi * np.sqrt(determinant))
        found.append(logsumexp(weight) - np.log(PARTICLES))
        variance = rng.choice(variance, PARTICLES, p=np.exp(weight - logsumexp(weight)))
    return np.array(found)


rng = np.random.default_rng(0)
for case, values in CASES.items():
    for rule, dt in [("ME", 1 / 12), ("W-FRI", 1 / 52)]:
        shocks, spread = simulate_shocks(values, dt, rng), [0.0]
        for shock in shocks[:, 1]:
            spread.append(spread[-1] * np.exp(-values[0] * dt) + shock)
        dates = pd.date_range("1990-01-01", periods=STEPS + 1, freq=rule)
        futures = pd.Series(np.exp(np.append(0, np.cumsum(shocks[:, 0]))), dates)
        spot = futures * np.exp(-np.array(spread))
        params = dict(zip(NAMES, values, strict=True), mean_spread=0.0, mu_futures=0.0)
        compiled = hm.compile(hm.HestonSpread(), hm.Prices(spot, futures))
        with jax.enable_x64(True):
            ours = np.asarray(jax.jit(compiled.log_densities)(params))
        error = ours + np.log(spot * futures).to_numpy()[1:]
        error -= particle_log_densities(values, shocks, dt, rng)
        print(
            f"{case}, {compiled.prices.frequency}: log-density error per step has mean "
            f"{error.mean():+.4f} (± {error.std() / np.sqrt(STEPS):.4f}) and sd {error.std():.3f}"
        )

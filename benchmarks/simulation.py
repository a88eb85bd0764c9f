"""The path simulator against the same simulation in vectorised NumPy."""

import statistics

import numpy as np
from common import describe_machine, peak_memory, timed

import hedgemodels as hm

SIGMA, SPREAD, KAPPA, MEAN, RHO = 0.3321, 0.3223, 9.5437, -0.212, 0.4806
PATHS, STEPS, FUTURES = 100_000, 252, 70.0


def with_numpy(seed):
    """Exact transitions and the closed-form position, with all paths in one array."""
    rng, dt = np.random.default_rng(seed), 1 / STEPS
    phi = np.exp(-KAPPA * dt)
    shared = RHO * SPREAD * (1 - phi) / KAPPA / np.sqrt(dt)
    own = np.sqrt(SPREAD**2 * (1 - phi**2) / (2 * KAPPA) - shared**2)
    futures, spread, gain = np.full(PATHS, FUTURES), np.full(PATHS, MEAN), np.zeros(PATHS)
    for step in range(STEPS):
        decay = np.exp(-KAPPA * (1 - step * dt))
        level = -(MEAN + RHO * SIGMA * SPREAD / KAPPA) * (1 - decay)
        level += SPREAD**2 * (1 - decay**2) / (4 * KAPPA)
        ratio = (1 - RHO * SPREAD / SIGMA * decay) * np.exp(level - spread * decay)
        z = rng.standard_normal((2, PATHS))
        later = futures * np.exp(SIGMA * np.sqrt(dt) * z[0] - SIGMA**2 * dt / 2)
        spread = MEAN + phi * (spread - MEAN) + shared * z[0] + own * z[1]
        gain += ratio * (later - futures)
        futures = later
    return (futures * np.exp(-spread) - gain).std()


def with_hedgemodels(seed):
    names = "sigma_futures", "sigma_spread", "kappa", "mean_spread", "rho"
    model = hm.OUCointegration(
        fixed=dict(zip(names, (SIGMA, SPREAD, KAPPA, MEAN, RHO), strict=True))
    )
    fit = hm.fit(model, hm.Prices(FUTURES * np.exp(-MEAN), FUTURES))
    exposure = hm.Exposure(side="sell", quantity=1, horizon="1Y")
    found = hm.simulate(
        fit, exposure, strategy="dynamic", rebalance="daily", paths=PATHS, seed=seed
    )
    return found.errors.std()


describe_machine()
print(f"First call, with compilation: {timed(lambda: with_hedgemodels(0))[1]:.1f} s")
seconds = {}
for simulation in (with_hedgemodels, with_numpy):
    errors, times = zip(*(timed(lambda s=s, f=simulation: f(s)) for s in range(20)), strict=True)
    seconds[simulation] = statistics.median(times)
    print(
        f"{simulation.__name__}: {seconds[simulation]:.2f} s; error {np.mean(errors):.4f}, "
        f"with a scatter of {np.std(errors, ddof=1):.4f} between seeds"
    )
print(f"Ratio {seconds[with_numpy] / seconds[with_hedgemodels]:.2f}; peak {peak_memory():.0f} MB")

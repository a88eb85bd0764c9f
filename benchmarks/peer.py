"""Against PyMC with nutpie: effective samples per second, and the time to a first posterior.

It needs the `peers` extra. Each measurement is a fresh process, with caches in a scratch folder.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

ROWS = 4043


def series(rows):
    z, spread = np.random.default_rng(0).standard_normal((2, rows)) / np.sqrt(252), [0.0]
    for shock in 0.32 * (0.48 * z[0] + 0.877 * z[1])[1:]:
        spread.append(np.exp(-9.5 / 252) * spread[-1] + shock)
    return np.log(70) + np.cumsum(0.33 * z[0]), np.array(spread) - 0.21


def ours(rows):
    import pandas as pd

    import hedgemodels as hm

    hm.keep_compiled_code()
    (futures, spread), dates = series(rows), pd.date_range("1870-01-03", periods=rows, freq="B")
    prices = hm.Prices(
        pd.Series(np.exp(futures - spread), dates), pd.Series(np.exp(futures), dates)
    )
    return lambda seed: hm.fit(hm.OUCointegration(), prices, seed=seed).draws


def pymc(rows):
    """The same likelihood and priors, as two normal observations a row."""
    import nutpie
    import pymc as pm

    (futures, spread), dt = series(rows), 1 / 252
    growth = np.diff(futures)
    with pm.Model() as model:
        sigma, noise = (
            pm.LogNormal("sigma", np.log(0.33), 1),
            pm.LogNormal("noise", np.log(0.32), 1),
        )
        kappa, mean = (
            pm.LogNormal("kappa", 1, 1.5),
            pm.Normal("mean", spread.mean(), 2 * spread.std()),
        )
        rho, mu = pm.Uniform("rho", -1, 1), pm.Normal("mu", 0, 0.33)
        phi, drift = pm.math.exp(-kappa * dt), (mu - sigma**2 / 2) * dt
        slope = rho * noise * (1 - phi) / (kappa * sigma * dt)
        own = pm.math.sqrt(noise**2 * (1 - phi**2) / (2 * kappa) - (slope * sigma) ** 2 * dt)
        pm.Normal("growth", drift, sigma * dt**0.5, observed=growth)
        centre = mean + phi * (spread[:-1] - mean) + slope * (growth - drift)
        pm.Normal("spread", centre, own, observed=spread[1:])
    compiled = nutpie.compile_pymc_model(model)

    def sample(seed):
        found = nutpie.sample(compiled, draws=1000, chains=4, seed=seed + 1, progress_bar=False)
        return {variable.name: found.posterior[variable.name].values for variable in model.free_RVs}

    return sample


def measure(library, rows, started, repeats):
    sample = {"ours": ours, "pymc": pymc}[library](rows)
    sample(0)
    first, rates = time.time() - started, []
    for seed in range(repeats):
        from numpyro.diagnostics import effective_sample_size

        start = time.perf_counter()
        draws = sample(seed)
        seconds = time.perf_counter() - start
        rates.append(min(effective_sample_size(values) for values in draws.values()) / seconds)
    print(json.dumps([first, float(np.median(rates)) if rates else None]))


def fresh(library, rows, cache, repeats):
    caches = {
        "HEDGEMODELS_CACHE": cache,
        "NUMBA_CACHE_DIR": cache,
        "PYTENSOR_FLAGS": f"base_compiledir={cache}",
    }
    command = [sys.executable, __file__, library, str(rows), str(time.time()), str(repeats)]
    done = subprocess.run(
        command, env=os.environ | caches, capture_output=True, text=True, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


if len(sys.argv) > 1:
    measure(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
else:
    with tempfile.TemporaryDirectory() as cache:
        runs = {"empty": (ROWS, 0), "filled": (ROWS, 3), "long": (10 * ROWS, 3)}
        found = {
            (library, name): fresh(library, rows, cache, repeats)
            for library in ("ours", "pymc")
            for name, (rows, repeats) in runs.items()
        }
    for name in ("filled", "long"):
        mine, theirs = found["ours", name][1], found["pymc", name][1]
        print(f"ESS/s, {runs[name][0]:,} rows: {mine:,.0f} to {theirs:,.0f}; {mine / theirs:.1f}")
    for own, other in [("empty", "empty"), ("empty", "filled"), ("filled", "filled")]:
        mine, theirs = found["ours", own][0], found["pymc", other][0]
        times = f"{mine:.1f} s to {theirs:.1f} s; {mine / theirs:.2f}"
        print(f"First posterior, our cache {own} and theirs {other}: {times}")

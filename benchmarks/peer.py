"""Against PyMC with nutpie: effective samples per second, and the time to a first posterior.

It needs the `peers` extra. Each measurement is a fresh process, with caches in a scratch folder.
"""

import compileall
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from itertools import product
from pathlib import Path

import numpy as np

ROWS = 4043
ROUNDS = 5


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


def compare(label, own, other, column):
    """Medians over the rounds, and the range of the rounds' own ratios."""
    mine, theirs = (np.array([run[column] for run in runs]) for runs in (own, other))
    a, b, ratios = np.median(mine), np.median(theirs), mine / theirs
    print(f"{label}: {a:,.1f} to {b:,.1f}; {a / b:.2f} ({ratios.min():.2f} to {ratios.max():.2f})")


if len(sys.argv) > 1:
    measure(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4]))
else:
    # An installed package has its bytecode, as the peers do, and a checkout may not.
    compileall.compile_dir(Path(importlib.util.find_spec("hedgemodels").origin).parent, quiet=1)
    runs = {"empty": (ROWS, 0), "filled": (ROWS, 5), "long": (10 * ROWS, 5)}
    found = defaultdict(list)
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            for (name, (rows, repeats)), library in product(runs.items(), ("ours", "pymc")):
                found[library, name].append(fresh(library, rows, cache, repeats))
    for name in ("filled", "long"):
        compare(f"ESS/s, {runs[name][0]:,} rows", found["ours", name], found["pymc", name], 1)
    for own, other in product(("empty", "filled"), repeat=2):
        label = f"Seconds to a first posterior, our cache {own} and theirs {other}"
        compare(label, found["ours", own], found["pymc", other], 0)

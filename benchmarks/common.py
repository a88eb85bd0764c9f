"""The data and the reference implementation that the benchmarks share."""

import os
import platform
import resource
import sys
import time

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import pandas as pd
from numpyro import distributions as dist
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS
from scipy.signal import lfilter

import hedgemodels as hm


def describe_machine():
    print(
        f"Python {platform.python_version()}, JAX {jax.__version__}, NumPyro "
        f"{numpyro.__version__}, {os.cpu_count()} cores, {platform.machine()}"
    )


def peak_memory():
    """Of this process, in MB."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def timed(function):
    start = time.perf_counter()
    found = function()
    return found, time.perf_counter() - start


def simulated(rows, seed=0, per_year=252):
    """Prices near the August 2009 estimates for kerosene and crude oil."""
    z = np.random.default_rng(seed).standard_normal((2, rows)) / np.sqrt(per_year)
    futures = 70 * np.exp(np.cumsum(0.33 * z[0]))
    persistence = np.exp(-9.5 / per_year)
    spread = -0.21 + lfilter([1], [1, -persistence], 0.32 * (0.48 * z[0] + 0.877 * z[1]))
    dates = pd.date_range("1870-01-03", periods=rows, freq="B" if per_year == 252 else "ME")
    return hm.Prices(pd.Series(futures * np.exp(-spread), dates), pd.Series(futures, dates))


def usual_model(growth, before, after, dt, priors):
    """The OU model as it is usually written: one observation for each row."""
    p = {name: numpyro.sample(name, prior) for name, prior in priors.items()}
    futures, spread, kappa = p["sigma_futures"], p["sigma_spread"], p["kappa"]
    phi = jnp.exp(-kappa * dt)
    between = p["rho"] * futures * spread * (1 - phi) / kappa
    covariance = jnp.array(
        [[futures**2 * dt, between], [between, spread**2 * (1 - phi**2) / (2 * kappa)]]
    )
    drift = jnp.full_like(growth, (p["mu_futures"] - futures**2 / 2) * dt)
    mean = jnp.stack([drift, p["mean_spread"] + phi * (before - p["mean_spread"])], axis=-1)
    observed = jnp.stack([growth, after], axis=-1)
    numpyro.sample("prices", dist.MultivariateNormal(mean, covariance), obs=observed)


def usual_fit(prices, chains=4, draws=1000, warmup=1000):
    """NumPyro's defaults, with the priors that hedgemodels would use."""
    steps = prices.steps
    start, end = steps.futures_start[:, 0], steps.futures_end[:, 0]
    data = np.log(end / start), np.log(start / steps.spot_start), np.log(end / steps.spot_end)
    with jax.enable_x64(True):
        priors = hm.compile(hm.OUCointegration(), prices).priors
        sampler = MCMC(
            NUTS(usual_model),
            num_warmup=warmup,
            num_samples=draws,
            num_chains=chains,
            chain_method="sequential",
            progress_bar=False,
        )
        laws = {name: prior.distribution() for name, prior in priors.items()}
        sampler.run(jax.random.key(0), *data, prices.period, laws)
        return jax.device_get(sampler.get_samples(group_by_chain=True))


def least_ess(draws):
    return min(float(effective_sample_size(values)) for values in draws.values())

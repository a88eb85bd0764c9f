"""Effective samples per second against plain NumPyro; scaling, recompilation and memory."""

import statistics

import jax
import psutil
from common import describe_machine, least_ess, simulated, timed, usual_fit

import hedgemodels as hm

MODEL = hm.OUCointegration()
compilations = []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, *_, **__: compilations.append(event) if "backend_compile" in event else None
)


def our_rate(prices):
    runs = [timed(lambda seed=seed: hm.fit(MODEL, prices, seed=seed)) for seed in range(5)]
    return statistics.median(least_ess(fit.draws) / seconds for fit, seconds in runs)


describe_machine()
prices = simulated(4043)
_, seconds = timed(lambda: hm.fit(MODEL, prices))
print(f"First call: {seconds:.1f} s and {len(compilations)} compilations")

compilations.clear()
ours, longer = our_rate(prices), our_rate(simulated(40430))
process = psutil.Process()
before = process.memory_info().rss
for index in range(500):
    hm.fit(MODEL, simulated(500 + 7 * index, seed=index))
print(f"500 fits of different lengths: {(process.memory_info().rss - before) / 1e6:+.0f} MB")
print(f"Compilations after the first call: {len(compilations)}")

usual_fit(prices)
draws, seconds = timed(lambda: usual_fit(prices))
usual = least_ess(draws) / seconds
print(f"ESS per second: ours {ours:,.0f}, usual NumPyro {usual:,.0f}; ratio {ours / usual:.0f}")
print(f"Ten times the rows: {longer / ours:.2f} of the rate")

"""What SplitMix64 saves the sampler against JAX's own generators, each in fresh processes."""

import functools
import statistics
import subprocess
import sys

import jax
import numpy as np
from common import simulated, timed

import hedgemodels as hm
from hedgemodels.inference import nuts

GENERATORS = ["splitmix64", "threefry2x32", "philox4x32"]
ROUNDS = 5


def measure(generator):
    """Print the seconds of a first fit, which compiles, and of a later one."""
    if generator != "splitmix64":
        nuts.random_key = functools.partial(jax.random.key, impl=generator)
    fit = functools.partial(hm.fit, hm.OUCointegration(), simulated(4043))
    first, *later = (timed(functools.partial(fit, seed=seed))[1] for seed in range(21))
    print(first, statistics.median(later))


def fresh(generator):
    return list(map(float, subprocess.check_output([sys.executable, __file__, generator]).split()))


if len(sys.argv) > 1:
    measure(sys.argv[1])
else:
    seconds = np.median([list(map(fresh, GENERATORS)) for _ in range(ROUNDS)], axis=0)
    for generator, theirs in zip(GENERATORS[1:], seconds[1:], strict=True):
        first, later = seconds[0] / theirs
        print(f"Our time against {generator}: {first:.2f} for a first fit, {later:.2f} for later")

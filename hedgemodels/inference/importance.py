"""Whether importance weights can be trusted."""

import math

import numpy as np

from hedgemodels.numerics.arrays import Floats


def normalised(log_weight: Floats) -> Floats:
    """Weights that sum to 1. SciPy's `softmax` spends longer on its checks than on the work."""
    weight: Floats = np.exp(log_weight - log_weight.max())
    return weight / float(weight.sum())


def reliable(weight: Floats, widened: bool = False) -> bool:
    """The Pareto-k check of Vehtari, Simpson, Gelman, Yao and Gabry (2024), and a floor on ESS.

    The weights must sum to 1. Any that are NaN fail the check.

    The floor is higher for a posterior that has `widened` beyond its draws, by dropping steps.
    """
    weight, count = np.sort(weight), len(weight)
    if count == 1 or not 1 / (weight @ weight) >= count / (2 if widened else 5):
        return False
    tail = weight[-math.ceil(min(count / 5, 3 * math.sqrt(count))) - 1 :]
    excess = tail[tail > tail[0]] - tail[0]
    return len(excess) < 5 or pareto_shape(excess) < min(0.7, 1 - 1 / math.log10(count))


def pareto_shape(excess: Floats) -> float:
    """Fit a generalised Pareto distribution to a sorted sample, by Zhang and Stephens (2009).

    SciPy's fit gives much the same, and takes far longer than the rest of an origin's work.
    """
    count = len(excess)
    points = 30 + math.isqrt(count)
    reach = np.sqrt(points / (np.arange(points) + 0.5)) - 1
    rates = reach / (3 * excess[(count + 2) // 4 - 1]) - 1 / excess[-1]
    shapes = np.log1p(np.outer(rates, excess)).mean(axis=1)
    rate = normalised(count * (np.log(rates / shapes) - shapes - 1)) @ rates
    return float(np.log1p(rate * excess).mean())

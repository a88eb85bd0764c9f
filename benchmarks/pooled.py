"""The recommended one-month hedge, pooled over four pairs, with normal and with Student-t noise.

    python benchmarks/pooled.py EIA_FOLDER

Intervals are 90%, from a stationary bootstrap that resamples the same months for all pairs.
"""

import sys
import warnings

import numpy as np
from arch.bootstrap import StationaryBootstrap
from eia import KINDS, pairs

import hedgemodels as hm

warnings.simplefilter("ignore", hm.HedgeModelsWarning)
EXPOSURE = hm.Exposure(side="buy", quantity=1, horizon="1M")
PRICES = dict(pairs(sys.argv[1]))


def figures(rank, ours, baseline):
    """Each argument is (months, pairs)."""
    inside = [np.mean(np.abs(rank - 0.5) <= level / 2) for level in (0.99, 0.9)]
    extra = ours.var(axis=0) / baseline.var(axis=0) - 1
    return 100 * np.r_[inside, extra.mean(), extra]


for noise in ("student_t", "normal"):
    columns, labels = [], ["99% interval covers", "90% interval covers", "Extra variance, mean"]
    for pair, prices in PRICES.items():
        found = hm.backtest([kind(noise=noise) for kind in KINDS], prices, EXPOSURE, initial=60)
        better = found.pnl[["naive", "ols"]].var().idxmin()
        rank = found.to_frame().loc["recommended", "probability"]
        columns.append([rank, found.pnl.recommended, found.pnl[better]])
        labels.append(f"  {pair}, against {better}")
    data = np.transpose(columns, (1, 2, 0))
    bands = StationaryBootstrap(6, *data, seed=0).conf_int(figures, 2000, "percentile", size=0.9)
    print(f"Noise: {noise}")
    for label, value, lower, upper in zip(labels, figures(*data), *bands, strict=True):
        print(f"{label}: {value:.1f}% ({lower:.1f} to {upper:.1f})", flush=True)

"""Backtests on four pairs of EIA prices, and three ways of weighing the models.

python benchmarks/out_of_sample.py EIA_FOLDER
"""

import sys
import warnings

import numpy as np
import pandas as pd
from eia import KINDS, pairs
from scipy.optimize import nnls

import hedgemodels as hm

warnings.simplefilter("ignore", hm.HedgeModelsWarning)
MODELS = [kind() for kind in KINDS]
NAMES = [model.name for model in MODELS]


def least_variance_weights(errors):
    """On the simplex: non-negative least squares, with a row that makes them sum to one."""
    centred = (errors - errors.mean(axis=0)) / errors.std()
    weights = nnls(np.vstack([centred, np.ones(len(NAMES))]), np.r_[np.zeros(len(errors)), 1])[0]
    return weights / weights.sum()


def blends(backtest, months):
    """The variance left by averaging the models' positions, over that left by stacking weights."""
    errors = backtest.pnl[NAMES].to_numpy()
    by_loss = np.full(errors.shape, 1 / len(NAMES))
    for row in range(12 + months - 1, len(errors)):
        by_loss[row] = least_variance_weights(errors[: row - months + 1])
    stacked = (errors * backtest.weights.to_numpy()).sum(axis=1).var()
    return {
        "by hedge error": (errors * by_loss).sum(axis=1).var() / stacked,
        "equal": errors.mean(axis=1).var() / stacked,
    }


removed, weighing = {}, {}
for pair, prices in pairs(sys.argv[1]):
    for months in (1, 3):
        exposure = hm.Exposure(side="buy", quantity=1, horizon=f"{months}M")
        backtest = hm.backtest(MODELS, prices, exposure, initial=60)
        table, key = backtest.summary(), f"{pair}, {months}M"
        ours = table.loc["recommended"]
        removed[key] = {
            **(100 * table.effectiveness).round(1),
            "interval": f"{100 * ours.lower:.0f} to {100 * ours.upper:.0f}",
            "p": round(ours.p_value, 2),
            "covered": f"{100 * ours['coverage_0.9']:.0f} / {100 * ours['coverage_0.99']:.0f}",
        }
        weighing[key] = blends(backtest, months)
print(pd.DataFrame.from_dict(removed, orient="index").to_string())
print(pd.DataFrame.from_dict(weighing, orient="index").round(3).to_string())

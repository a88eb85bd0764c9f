"""Figure 2 of Adam-Müller and Nolte (2011), with Gulf Coast in place of New York jet fuel.

    python examples/multiplicative_basis_figure.py EIA_FOLDER figure_2.png

As in the paper: cents a gallon against dollars a barrel, an iid basis, a seller with no other
wealth, a month's horizon, and a window that expands from 58 months. The 90% bands are ours.
"""

import argparse
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

import hedgemodels as hm

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("output", type=Path)
parser.add_argument("--every", type=int, default=1, help="months between fits")
arguments = parser.parse_args()

jet = 100 * hm.read_series(arguments.data / "PET_PRI_SPT_S1_D.xls", column="EER_EPJK_PF4_RGC_DPG")
crude = hm.read_series(arguments.data / "PET_PRI_FUT_S1_D.xls", column="RCLC1")
exposure = hm.Exposure(side="sell", quantity=1, horizon="1M")

rows = {}
for end in pd.date_range("1995-01-31", "2010-08-31", freq="ME")[:: arguments.every]:
    prices = hm.Prices(jet, crude, frequency="monthly", start="1990-04-01", end=end)
    additive = hm.fit(hm.A1(basis="iid"), prices, method="mle")
    multiplicative = hm.fit(hm.M1(basis="iid"), prices, method="mle")
    rows["A.1, any utility", end] = hm.hedge(additive, exposure).to_frame().iloc[0]
    for aversion in (0.5, 3, 5, 7):
        hedge = hm.hedge(multiplicative, exposure, hm.CRRA(risk_aversion=aversion))
        rows[f"M.1, risk aversion {aversion}", end] = hedge.to_frame().iloc[0]

figure = Figure(figsize=(9, 5), layout="constrained")
axes = figure.subplots()
for label, table in pd.DataFrame.from_dict(rows, orient="index").groupby(level=0):
    table = table.droplevel(0)
    axes.plot(table.ratio, label=label)
    axes.fill_between(table.index, table.lower, table.upper, alpha=0.1)
    print(f"{label}: mean ratio {table.ratio.mean():.3f}")
axes.set(ylabel="hedge ratio")
axes.legend()
figure.savefig(arguments.output)

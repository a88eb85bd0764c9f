"""The columns of Table A1 in Ankirchner, Dimitroff, Heyne and Pigorsch (2012), on US prices.

    python examples/stationary_basis_table.py PET_PRI_SPT_S1_D.xls CLF2009.csv CLH2009.csv ...

Each further file holds one WTI contract's daily prices, in a column named `close`.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import adfuller

import hedgemodels as hm

COLUMNS = ["mu_futures", "sigma_futures", "sigma_spread", "kappa", "mean_spread", "rho"]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("spot", type=Path)
parser.add_argument("contracts", type=Path, nargs="+")
arguments = parser.parse_args()

jet = hm.read_series(arguments.spot, column="EER_EPJK_PF4_RGC_DPG")
rows = {}
for path in arguments.contracts:
    crude = hm.read_series(path, column="close")
    prices = hm.Prices(jet, crude, spot_unit="USD/gal", contract="CL")
    steps = prices.to_frame()
    spread = np.log(steps.futures_end / steps.spot_end)
    found = hm.fit(hm.OUCointegration(), prices, method="mle").parameters
    rows[path.stem] = {
        "nobs": len(steps) + 1,
        "ADF": f"{adfuller(spread, result_object=True).pvalue:.4f}",
        **{name: f"{found[name].estimate:.4f} ({found[name].sd:.4f})" for name in COLUMNS},
    }
print(pd.DataFrame.from_dict(rows, orient="index").to_string())

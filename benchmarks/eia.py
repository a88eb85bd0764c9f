"""Four pairs of EIA prices, monthly from 1995 to 2021, and six models to try on them."""

from pathlib import Path

import hedgemodels as hm

KINDS = [hm.A1, hm.A2, hm.M1, hm.M2, hm.OUCointegration, hm.TwoGBM]
NEARBY = {
    "HO": [f"EER_EPD2F_PE{n}_Y35NY_DPG" for n in range(1, 5)],
    "CL": [f"RCLC{n}" for n in range(1, 5)],
}
PAIRS = [
    ("Jet fuel", "EER_EPJK_PF4_RGC_DPG", "USD/gal", "HO"),
    ("Jet fuel", "EER_EPJK_PF4_RGC_DPG", "USD/gal", "CL"),
    ("Brent", "RBRTE", "USD/bbl", "CL"),
    ("Propane", "EER_EPLLPA_PF4_Y44MB_DPG", "USD/gal", "CL"),
]


def pairs(folder):
    spot, futures = Path(folder) / "PET_PRI_SPT_S1_D.xls", Path(folder) / "PET_PRI_FUT_S1_D.xls"
    for name, column, unit, contract in PAIRS:
        prices = hm.Prices(
            hm.read_series(spot, column),
            nearby=[hm.read_series(futures, key) for key in NEARBY[contract]],
            contract=contract,
            spot_unit=unit,
            frequency="monthly",
            start="1995-01-01",
            end="2021-12-31",
        )
        yield f"{name}, {contract}", prices

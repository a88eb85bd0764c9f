"""Reading ten times the rows should take about ten times as long."""

import os
import platform
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hedgemodels.data.files import read_series

ROWS = 10_000
WRITERS = {
    "iso.csv": pd.DataFrame.to_csv,
    "european.csv": partial(pd.DataFrame.to_csv, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "prices.xlsx": pd.DataFrame.to_excel,
    "prices.parquet": pd.DataFrame.to_parquet,
}


def seconds(path, write, rows):
    prices = np.random.default_rng(0).uniform(20, 120, rows).round(2)
    dates = pd.date_range("1950-01-01", periods=rows, unit="s", name="Date")
    write(pd.DataFrame({"Close": prices}, dates), path)
    assert np.array_equal(read_series(path), prices)
    return min(timeit.repeat(partial(read_series, path), number=1, repeat=3))


if __name__ == "__main__":
    print(f"Python {platform.python_version()}, {os.cpu_count()} cores, {platform.machine()}")
    print(f"{'':16}{ROWS:>9,} rows{10 * ROWS:>9,} rows   ratio")
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            few, many = (seconds(Path(folder, name), write, rows) for rows in (ROWS, 10 * ROWS))
            print(f"{name:16}{few:12.3f} s{many:12.3f} s{many / few:8.1f}")

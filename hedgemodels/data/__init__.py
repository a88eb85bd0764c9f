"""From price files and pandas Series to a table of steps. Dates, units and rolls end here."""

from hedgemodels.data.contracts import Contract
from hedgemodels.data.files import read_series
from hedgemodels.data.horizon import Horizon
from hedgemodels.data.markets import Futures
from hedgemodels.data.prices import Prices
from hedgemodels.data.records import DataSummary, FuturesQuote, Market, Steps
from hedgemodels.data.sampling import PERIODS, Frequency
from hedgemodels.data.sources import FuturesSource, Sample, SpotSource, load_prices

__all__ = [
    "PERIODS",
    "Contract",
    "DataSummary",
    "Frequency",
    "Futures",
    "FuturesQuote",
    "FuturesSource",
    "Horizon",
    "Market",
    "Prices",
    "Sample",
    "SpotSource",
    "Steps",
    "load_prices",
    "read_series",
]

import numpy as np
import pandas as pd
import pytest

from hedgemodels.data import Prices
from hedgemodels.data.chain import nearby_schedule
from hedgemodels.data.contracts import LISTINGS
from hedgemodels.errors import HedgeModelsError


@pytest.mark.parametrize("symbol", ["CL", "HO", "RB", "NG"])
def test_every_published_last_trading_day_is_reproduced(shared, symbol):
    table = pd.read_csv(shared / "data/contracts/expiry_table.csv")
    table = table[table["tick.prefix"] == symbol]
    months = np.array([day[:7] for day in table["First.Delivery"]], dtype="M8[M]")
    assert len(months) > 200
    assert LISTINGS[symbol].last_trade(months).astype(str).tolist() == list(table["Last.Trade"])


@pytest.mark.parametrize(("symbol", "prefix", "count"), [("B", "LCO", 157), ("G", "LGO", 228)])
def test_ice_last_trading_days_are_reproduced(shared, symbol, prefix, count):
    # The table's Brent rows are unreliable after the February 2016 contract, its 157th.
    table = pd.read_csv(shared / "data/contracts/expiry_table.csv")
    table = table[table["tick.prefix"] == prefix][:count]
    months = np.array([day[:7] for day in table["First.Delivery"]], dtype="M8[M]")
    assert LISTINGS[symbol].last_trade(months).astype(str).tolist() == list(table["Last.Trade"])


@pytest.mark.parametrize(
    ("symbol", "day", "roll_days", "month"),
    [
        ("CL", "2020-04-21", 0, "2020-05"),
        ("CL", "2020-04-22", 0, "2020-06"),
        ("CL", "2020-04-16", 3, "2020-05"),
        ("CL", "2020-04-17", 3, "2020-06"),
        ("HO", "2021-05-31", 0, "2021-06"),  # Memorial Day carries Friday's prices.
        ("HO", "2021-06-01", 0, "2021-07"),
        ("B", "2016-01-29", 0, "2016-03"),
        ("B", "2020-08-31", 0, "2020-11"),  # ICE trades on this bank holiday.
        ("B", "2021-12-31", 0, "2022-03"),
        ("ZC", "2021-09-14", 0, "2021-09"),
        ("ZC", "2021-09-15", 0, "2021-12"),
        ("ZW", "2021-12-15", 0, "2022-03"),
        ("ZS", "2021-07-15", 0, "2021-08"),
        ("NG", "2012-10-29", 0, "2012-11"),  # Hurricane Sandy closed only the stock exchange.
    ],
)
def test_a_contract_is_the_front_month_through_its_last_day(symbol, day, roll_days, month):
    days = np.array([day], dtype="M8[D]")
    schedule = nearby_schedule(None, LISTINGS[symbol], days, roll_days)
    assert schedule.labels[schedule.held(days)] == [month]


@pytest.mark.parametrize(
    ("contract", "size", "unit"),
    [
        ("CL", 1_000, "USD/bbl"),
        ("ho", 42_000, "USD/gal"),
        ("RB", 42_000, "USD/gal"),
        ("NG", 10_000, "USD/MMBtu"),
        ("brent", 1_000, "USD/bbl"),
        ("G", 100, "USD/tonne"),
        ("ZS", 5_000, "US cents/bushel"),
        ({"size": 5_000, "unit": "cents/bu"}, 5_000, "US cents/bushel"),
    ],
)
def test_contracts_have_their_exchange_terms(contract, size, unit):
    (quote,) = Prices(2.0, 2.1, spot_unit=unit, contract=contract).market("1M").futures
    assert (quote.contract_size, quote.quoted_unit) == (size, unit)


@pytest.mark.parametrize(
    ("contract", "message"),
    [("HOO", "Did you mean 'HO'"), ({"size": 0}, "greater than"), ({"sise": 1}, "'size'")],
)
def test_a_bad_contract_is_refused(contract, message):
    with pytest.raises(HedgeModelsError, match=message):
        Prices(2.0, 2.1, contract=contract)

import numpy as np
import pandas as pd
import pytest

from hedgemodels.data import Prices
from hedgemodels.data.contracts import LISTINGS
from hedgemodels.errors import HedgeModelsError


@pytest.mark.parametrize("symbol", LISTINGS)
def test_every_published_last_trading_day_is_reproduced(shared, symbol):
    table = pd.read_csv(shared / "data/contracts/expiry_table.csv")
    table = table[table["tick.prefix"] == symbol]
    months = np.array([day[:7] for day in table["First.Delivery"]], dtype="M8[M]")
    assert len(months) > 200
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
        ("NG", "2012-10-29", 0, "2012-11"),  # Hurricane Sandy closed only the stock exchange.
    ],
)
def test_a_contract_is_the_front_month_through_its_last_day(symbol, day, roll_days, month):
    days = np.array([day], dtype="M8[D]")
    assert str(LISTINGS[symbol].front_month(days, roll_days)[0]) == month


@pytest.mark.parametrize(
    ("contract", "size", "unit"),
    [
        ("CL", 1_000, "USD/bbl"),
        ("ho", 42_000, "USD/gal"),
        ("RB", 42_000, "USD/gal"),
        ("NG", 10_000, "USD/MMBtu"),
        ({"size": 5_000, "unit": "cents/bu"}, 5_000, "US cents/bushel"),
    ],
)
def test_contracts_have_their_exchange_terms(contract, size, unit):
    (quote,) = Prices(2.0, 2.1, spot_unit=unit, contract=contract).market("1M").futures
    assert (quote.contract_size, quote.quoted_unit) == (size, unit)


@pytest.mark.parametrize(
    ("contract", "message"),
    [("HOO", "Did you mean 'HO'"), ({"size": 0}, "greater than 0"), ({"sise": 1}, "'size'")],
)
def test_a_bad_contract_is_refused(contract, message):
    with pytest.raises(HedgeModelsError, match=message):
        Prices(2.0, 2.1, contract=contract)

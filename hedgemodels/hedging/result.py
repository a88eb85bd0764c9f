"""The answer: positions to take, and the risk that is left."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal

import pandas as pd

from hedgemodels.data import FuturesQuote
from hedgemodels.errors import Notice
from hedgemodels.hedging.exposure import Exposure
from hedgemodels.printable import Printable


@dataclass(frozen=True)
class Position:
    """What to hold of one futures contract."""

    name: str
    side: Literal["long", "short"]
    ratio: float
    """Futures units per unit of exposure; positive when a buyer goes long or a seller short."""
    lower: float
    upper: float
    hedging_ratio: float
    """The part of `ratio` that would be held with no view."""
    speculative_ratio: float
    """The rest of it."""
    contracts: int | None
    """Never negative. None where the contract's size is unknown."""
    contracts_exact: float | None
    contract_month: str | None
    price: float
    """Today's quote, as the exchange gives it."""
    price_unit: str | None


def position(
    quote: FuturesQuote,
    exposure: Exposure,
    ratio: float,
    lower: float,
    upper: float,
    unbiased: float,
) -> Position:
    """N = ratio × quantity / contract size, to the nearest whole contract."""
    size = quote.contract_size
    exact = None if size is None else abs(ratio) * exposure.quantity / size
    return Position(
        name=quote.name,
        side="long" if (ratio >= 0) == (exposure.side == "buy") else "short",
        ratio=ratio,
        lower=lower,
        upper=upper,
        hedging_ratio=unbiased,
        speculative_ratio=ratio - unbiased,
        contracts=None if exact is None else math.floor(exact + 0.5),
        contracts_exact=exact,
        contract_month=quote.contract_month,
        price=quote.quoted_price,
        price_unit=quote.quoted_unit,
    )


@dataclass(frozen=True, repr=False)
class Hedge(Printable):
    """Money is for the whole exposure, and risks are those of the exact ratios."""

    positions: tuple[Position, ...]
    error_std: float
    """The standard deviation of the hedged outcome, in money at the horizon."""
    error_lower: float | None
    """With `error_upper`, the band of this hedge's error across draws. None if simulated."""
    error_upper: float | None
    error_se: float | None
    """The Monte Carlo error of `error_std`. None unless it was simulated."""
    unhedged_std: float
    value: float
    """The expected payoff, discounted to today."""
    floor_probability: float | None
    """With CRRA utility, the chance that hedged wealth ends below the floor."""
    rebalance: str | None
    """The rebalancing that `error_std` is for: None, "continuous" or a frequency."""
    level: float
    """The probability inside each position's band."""
    currency: str | None
    warnings: tuple[Notice, ...]

    @property
    def effectiveness(self) -> float:
        """The share of the variance that the hedge removes."""
        return 1 - (self.error_std / self.unhedged_std) ** 2

    @property
    def ratio(self) -> float:
        """The ratio of the first position."""
        return self.positions[0].ratio

    def to_frame(self) -> pd.DataFrame:
        """One row a position."""
        return pd.DataFrame([asdict(held) for held in self.positions]).set_index("name")

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON."""
        return {
            "positions": [asdict(held) for held in self.positions],
            "error_std": self.error_std,
            "error_lower": self.error_lower,
            "error_upper": self.error_upper,
            "error_se": self.error_se,
            "unhedged_std": self.unhedged_std,
            "effectiveness": self.effectiveness,
            "value": self.value,
            "floor_probability": self.floor_probability,
            "rebalance": self.rebalance,
        }

"""What is to be hedged, and how the hedge is run."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self, TypedDict

from pydantic import BeforeValidator, Field, model_validator

from hedgemodels.data import Frequency, Horizon
from hedgemodels.hedging.payoffs import PAYOFFS, Function, Linear, Payoff
from hedgemodels.spec import Number, Positive, Spec, one_of


def _wrap_function(given: Callable[[Any], Any] | Any) -> Any:
    return Function(function=given) if callable(given) else given


class Exposure(Spec):
    """A payment that depends on the spot price at the horizon."""

    side: Literal["buy", "sell"]
    """A buyer pays, and so goes long futures against a linear payoff; a seller receives."""
    quantity: Annotated[Number, Field(ge=1e-9, le=1e15)]
    """In the spot's unit."""
    horizon: Horizon
    """1D, 2W, 3M or 1Y; a number of years; or a date."""
    payoff: Annotated[Payoff, one_of(Payoff, PAYOFFS, "kind"), BeforeValidator(_wrap_function)] = (
        Linear()
    )
    """Per unit: the spot price, a call or a put. From Python, any JAX function of the price."""

    @property
    def signed_quantity(self) -> float:
        """The gain in wealth when the payoff rises by one: negative for a buyer."""
        return self.quantity if self.side == "sell" else -self.quantity


class Instrument(Spec):
    """A European option on the futures, to hedge with in their place."""

    kind: Literal["call", "put"]
    """Which kind of option."""
    strike: Positive
    """In the futures' own unit."""
    expiry: Horizon | None = None
    """By default the exposure's horizon, and never before it."""


class Trading(Spec):
    """The study's keys that say how futures are held, which are also keywords of `hedge`."""

    strategy: Literal["static", "dynamic"] = "static"
    """One position held to the horizon, or one that is rebalanced."""
    rebalance: Frequency | None = None
    """By default continuous where a closed form exists, and otherwise at the sample's frequency."""
    rate: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    """Continuously compounded; 0.05 is 5%. Futures gains are settled as they occur, and earn it."""
    view: Number | None = None
    """The futures price expected at the horizon, in the futures' own unit. By default today's."""
    instrument: Instrument | None = None
    """An option to hedge with, for a continuously rebalanced strategy."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.strategy == "static" and (self.rebalance or self.instrument):
            key = "rebalance" if self.rebalance else "instrument"
            raise ValueError(f"`{key}` needs `strategy: dynamic`")
        if self.instrument and (self.rebalance or self.view is not None):
            raise ValueError(
                "an `instrument` is rebalanced continuously in an unbiased market; "
                "leave out `rebalance` and `view`"
            )
        return self


class TradingKeywords(TypedDict, total=False):
    """The fields of `Trading`."""

    strategy: Literal["static", "dynamic"]
    rebalance: Frequency | None
    rate: float
    view: float | None
    instrument: Instrument | Mapping[str, Any] | None

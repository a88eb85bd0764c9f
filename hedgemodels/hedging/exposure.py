"""What is to be hedged, and how the hedge is run."""

from typing import Literal

from hedgemodels.data import Horizon
from hedgemodels.spec import Number, Positive, Spec


class Exposure(Spec):
    """A purchase or sale of the spot at the horizon."""

    side: Literal["buy", "sell"]
    """A buyer fears a rise and goes long futures; a seller goes short."""
    quantity: Positive
    """In the spot's unit."""
    horizon: Horizon
    """1D, 2W, 3M or 1Y; a number of years; or a date."""

    @property
    def signed_quantity(self) -> float:
        """The gain in wealth when the payoff rises by one: negative for a buyer."""
        return self.quantity if self.side == "sell" else -self.quantity


class Trading(Spec):
    """The study's keys that say how futures are held, which are also keywords of `hedge`."""

    strategy: Literal["static", "dynamic"] = "static"
    """One position held to the horizon, or one that is rebalanced."""
    rate: Number = 0.0
    """Continuously compounded. Gains on futures are settled as they occur, and earn it."""

"""The market at one instant."""

from typing import Any, NamedTuple

import jax.numpy as jnp


class State(NamedTuple):
    """The spot, the futures (k,), and a tuple of any variables that are hidden."""

    spot: Any
    futures: Any
    hidden: Any = ()
    known_spread: Any = None
    """The log spread, if it is at hand. Logarithms are most of a simulation's cost."""

    @property
    def spread(self) -> Any:
        """log F − log P, for the first futures."""
        known = self.known_spread
        return jnp.log(self.futures[..., 0] / self.spot) if known is None else known

"""The market at one instant."""

from typing import Any, NamedTuple


class State(NamedTuple):
    """The spot, the futures (k,), and a tuple of any variables that are hidden."""

    spot: Any
    futures: Any
    hidden: Any = ()

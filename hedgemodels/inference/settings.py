"""How a model is estimated."""

from typing import Annotated, Literal

from pydantic import Field

from hedgemodels.spec import Count, Number, Spec


class Inference(Spec):
    """The `inference` block of a study, and the keywords of `fit`."""

    method: Literal["nuts", "mle"] = "nuts"
    """The posterior by NUTS, or maximum likelihood with asymptotic errors."""
    chains: Annotated[Count, Field(ge=1)] = 4
    """Independent chains, run side by side."""
    draws: Annotated[Count, Field(ge=10)] = 1000
    """Kept draws in each chain."""
    warmup: Annotated[Count, Field(ge=20)] = 300
    """Draws that tune each chain and are then dropped."""
    target_accept: Annotated[Number, Field(gt=0, lt=1)] = 0.85
    """Nearer 1 takes smaller steps, which is slower and removes divergences."""
    seed: Annotated[Count, Field(lt=2**32)] = 0
    """The same seed gives the same answer."""
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.9
    """The probability inside every interval and band."""

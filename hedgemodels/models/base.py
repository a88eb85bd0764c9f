"""The part of a model's spec that every family shares: its name, priors and fixed values."""

from abc import abstractmethod
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from hedgemodels.errors import suggest
from hedgemodels.models.priors import PRIORS, Prior
from hedgemodels.models.record import Model
from hedgemodels.spec import Number, Spec, one_of


class ModelSpec(Spec):
    """Subclass this for a model of your own: give `kind` a default, and write `build`."""

    kind: str
    name: str = Field(default="", min_length=1)
    """The label in results; by default the kind."""
    priors: dict[str, Annotated[Prior, one_of(Prior, PRIORS, "dist")]] = Field(default_factory=dict)
    """Priors that replace the defaults, by parameter."""
    fixed: dict[str, Number] = Field(default_factory=dict)
    """Parameters that are held at a value and not estimated."""

    @abstractmethod
    def build(self) -> Model:
        """The record of pure functions. Return the same object each time."""

    @model_validator(mode="before")
    @classmethod
    def _named(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("name") is None:
            return {**given, "name": given.get("kind", cls.model_fields["kind"].default)}
        return given

    @model_validator(mode="after")
    def _within_support(self) -> Self:
        model = self.build()
        parameters = {**model.parameters, **model.hidden}
        for name in self.priors.keys() & model.hidden.keys():
            raise ValueError(f"{name} is filtered from prices, or `fixed`; it takes no prior")
        for name in (*self.priors, *self.fixed):
            if name not in parameters:
                raise ValueError(
                    f"{self.name} has no parameter {name!r}. {suggest(name, parameters)}"
                )
        for name, value in self.fixed.items():
            if name in self.priors:
                raise ValueError(f"{name} is both fixed and given a prior; keep one of the two")
            if not parameters[name].support.holds(value):
                raise ValueError(
                    f"{name} is fixed at {value:g}; give a value in {parameters[name].support}"
                )
        for name, prior in self.priors.items():
            support, (low, high) = parameters[name].support, prior.bounds()
            if low < support.low or high > support.high:
                raise ValueError(
                    f"the prior {prior} allows {name} from {low:g} to {high:g}, outside its "
                    f"support {support}. Bound it with `low` and `high`, or choose another `dist`"
                )
        return self

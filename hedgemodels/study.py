"""The `Study` spec, and `run`, which only composes the library's other calls."""

import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from hedgemodels import progress
from hedgemodels.data import FuturesSource, Prices, Sample, SpotSource, load_prices
from hedgemodels.data.dates import Date
from hedgemodels.errors import HedgeModelsError, Notice
from hedgemodels.hedging.exposure import Exposure, Trading
from hedgemodels.hedging.hedge import hedge
from hedgemodels.hedging.objectives import OBJECTIVES, MinVariance, Objective
from hedgemodels.hedging.predictive import check_strategy
from hedgemodels.hedging.regret import regret
from hedgemodels.inference.fit import fit
from hedgemodels.inference.preparation import prepare
from hedgemodels.inference.settings import Inference
from hedgemodels.models import MODELS, ModelSpec
from hedgemodels.result import ModelResult, Result
from hedgemodels.spec import one_of
from hedgemodels.specfile import explain, read_spec

PathLike = str | os.PathLike[str]


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


class Study(Trading):
    """Prices, models, an exposure and an objective: all that `run` needs."""

    version: Literal[1] = 1
    """Of the spec's format."""
    spot: SpotSource
    """The price to be hedged."""
    futures: Annotated[
        tuple[FuturesSource, ...],
        BeforeValidator(_listed, json_schema_input_type=FuturesSource | list[FuturesSource]),
    ]
    """The futures to hedge with."""
    sample: Sample = Sample()
    """The part of the history to use."""
    as_of: Date | None = None
    """Today; by default the sample's last date. Nothing after it is used."""
    models: Annotated[
        list[Annotated[ModelSpec, one_of(ModelSpec, MODELS, "kind")]], Field(min_length=1)
    ]
    """Each is fitted and gives its own hedge."""
    exposure: Exposure
    """What is to be hedged."""
    objective: Annotated[Objective, one_of(Objective, OBJECTIVES, "kind")] = MinVariance()
    """What the hedge is to achieve."""
    inference: Inference = Inference()
    """How the models are estimated."""

    _folder: Path = PrivateAttr(default=Path())

    @classmethod
    def from_file(cls, path: PathLike) -> Self:
        """Read YAML, TOML or JSON. Paths in it are relative to its folder."""
        path = Path(path).expanduser()
        try:
            study = cls.model_validate(read_spec(path))
        except ValidationError as error:
            raise HedgeModelsError(f"{path} is not a valid study:\n{explain(error)}") from None
        study._folder = path.resolve().parent
        return study

    def prices(self, data_dir: PathLike | None = None) -> Prices:
        """Read the study's price files, from `data_dir` if it is given."""
        folder = self._folder if data_dir is None else Path(data_dir).expanduser()
        return load_prices(self.spot, self.futures, self.sample, self.as_of, folder)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, count in Counter(model.name for model in self.models).items():
            if count > 1:
                raise ValueError(f"{count} models are named {name!r}; give each its own `name`")
        for model in self.models:
            check_strategy(model, self.objective, self)
        return self


def run(study: Study | Mapping[str, Any] | PathLike, *, data_dir: PathLike | None = None) -> Result:
    """Fit each of a study's models, and hedge its exposure with each and with their mixture."""
    if isinstance(study, str | os.PathLike):
        study = Study.from_file(study)
    study = Study.model_validate(study)
    with progress.task("Reading prices"):
        prices = study.prices(data_dir)
    return run_on(study, prices)


def check(study: Study, prices: Prices) -> None:
    """Raise now what would otherwise stop a study after some of its models were fitted."""
    prices.market(study.exposure.horizon)
    for model in study.models:
        prepare(model, prices, use_priors=study.inference.method == "nuts")


def run_on(study: Study, prices: Prices) -> Result:
    """`run`, once the prices are read."""
    check(study, prices)
    trading = {name: getattr(study, name) for name in Trading.model_fields}
    models = []
    for model in study.models:
        fitted = fit(model, prices, **dict(study.inference))
        models.append(
            ModelResult(fitted, hedge(fitted, study.exposure, study.objective, **trading))
        )

    notices = [notice for each in models for notice in (*each.fit.warnings, *each.hedge.warnings)]
    recommended, regrets = models[0].hedge, None
    if len(models) > 1:
        fits = [each.fit for each in models]
        regrets = regret(fits, study.exposure, study.objective, **trading)
        recommended = hedge(fits, study.exposure, study.objective, **trading)
        message = (
            "The recommended hedge weighs the models equally, because they were not compared. "
            "A model that fits badly counts as much as one that fits well."
        )
        notices += [*regrets.warnings, *recommended.warnings, Notice("equal_weights", message)]
    return Result(study, prices, tuple(models), regrets, recommended, tuple(dict.fromkeys(notices)))

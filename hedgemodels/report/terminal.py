"""Results as Rich tables. Users' text is never read as markup."""

import functools
import io
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, Group, RenderableType
from rich.rule import Rule
from rich.table import Table
from rich.text import Text

from hedgemodels.evaluation.backtest import Backtest
from hedgemodels.evaluation.comparison import Comparison
from hedgemodels.evaluation.diagnosis import Diagnosis
from hedgemodels.hedging.margin import Margin
from hedgemodels.hedging.regret import Regret
from hedgemodels.hedging.result import Hedge
from hedgemodels.hedging.simulation import Simulation
from hedgemodels.inference.fit import Fit
from hedgemodels.report import words
from hedgemodels.report.words import figure
from hedgemodels.result import ModelResult, Result

_KEY = (
    "Risk is one standard deviation of the outcome at the horizon. The band shows how far the "
    "best ratio could be from this one, given that the parameters are estimates."
)


@functools.singledispatch
def render(result: object) -> RenderableType:
    """What Rich draws for one of the library's results."""
    raise TypeError(f"no table for {type(result).__name__}")


def as_text(result: object) -> str:
    """The same, as plain text."""
    page = io.StringIO()
    Console(file=page, width=100, color_system=None, force_jupyter=False).print(render(result))
    return "\n".join(line.rstrip() for line in page.getvalue().rstrip().splitlines())


@render.register
def _fit(fit: Fit) -> RenderableType:
    model = fit._record
    meanings = {**model.parameters, **model.hidden}
    rows = [
        (
            name,
            figure(found.estimate),
            f"{figure(found.lower)} to {figure(found.upper)}" if found.sd else "fixed",
            meanings[name].meaning,
        )
        for name, found in {**fit.parameters, **fit.states}.items()
    ]
    headings = (
        "Parameter",
        "Estimate",
        f"{words.percent(fit.inference.level)} interval",
        "Meaning",
    )
    status = words.estimation(fit)
    if fit.log_likelihood is not None:
        status += f". Log-likelihood {fit.log_likelihood:,.1f}"
    about = (type(fit.model).__doc__ or "").strip().partition("\n")[0]
    return Group(
        _heading(fit.name),
        Text(about, style="dim"),
        _table(headings, rows, numeric=(1, 2)),
        Text(status),
    )


@render.register
def _hedge(hedge: Hedge) -> RenderableType:
    rows = []
    for position in hedge.positions:
        rows += [("Trade", words.trade(position)), ("Ratio", words.ratio(position, hedge.level))]
        if position.speculative_ratio:
            rows.append(("Of which", words.split(position)))
        if len(position.unwind) > 1:
            rows.append(("Unwind", words.unwinding(position)))
    if hedge.cost:
        rows.append(("Cost", words.money(hedge.cost, hedge.currency)))
    rows.append(("Risk left", words.risk(hedge)))
    if hedge.roll_std is not None:
        rows.append(
            ("Roll risk", f"{words.money(hedge.roll_std, hedge.currency)}, not in the above")
        )
    if hedge.rebalance is not None:
        rows.append(("Strategy", words.rebalancing(hedge)))
    if hedge.floor_probability is not None:
        rows.append(("Tail", f"{hedge.floor_probability:.2%} chance of wealth below the floor"))
    return _facts(rows)


@render.register
def _model(model: ModelResult) -> RenderableType:
    return Group(render(model.fit), "", render(model.hedge), "")


@render.register
def _result(result: Result) -> RenderableType:
    facts = [
        ("Exposure", words.exposure(result)),
        ("Goal", words.goal(result)),
        ("Data", words.sample(result)),
    ]
    parts = [_facts(facts), "", *map(render, result.models)]
    if len(result.models) > 1:
        parts += [_heading("Side by side"), _side_by_side(result), ""]
    for part in (result.comparison, result.regret, result.backtest):
        if part is not None:
            parts += [render(part), ""]
    if len(result.models) > 1:
        parts += [_heading("Recommended: the best hedge across the models")]
        parts += [render(result.recommended), ""]
    return Group(*parts, Text(_KEY, style="dim"))


@render.register
def _regret(regret: Regret) -> RenderableType:
    table = regret.to_frame()
    rows = [(str(name), *map(figure, row)) for name, *row in table.itertuples()]
    unit = f", in {regret.currency}," if regret.currency else ""
    return Group(
        _heading("If the model is wrong"),
        Text(f"Risk left{unit} by each row's hedge if each column's model is true.", style="dim"),
        _table(("Hedge", *table.columns), rows, range(1, len(table) + 1)),
    )


@render.register
def _simulation(simulation: Simulation) -> RenderableType:
    paths = len(simulation.errors)
    level = 0.95 if paths >= 4000 else 0.8
    rows = [
        (str(name), *(figure(value, 2 if i % 2 else 4) for i, value in enumerate(row)))
        for name, *row in simulation.summary(level).itertuples()
    ]
    unit = simulation.currency or "money"
    about = (
        f"{paths:,} paths of {simulation.steps:,} steps. Outcomes in {unit} "
        f"against what is expected; losses at the {words.percent(level)} level."
    )
    return Group(Text(about), _table(("", "Hedged", "±", "Unhedged", "±"), rows, range(1, 5)))


@render.register
def _margin(margin: Margin) -> RenderableType:
    rows = [
        (str(name), figure(peak), figure(se, 2)) for name, peak, se in margin.summary().itertuples()
    ]
    about = (
        f"The most cash, in {margin.currency or 'money'}, that settlement takes before the horizon."
    )
    return Group(Text(about), _table(("", "Peak", "±"), rows, (1, 2)))


@render.register
def _comparison(comparison: Comparison) -> RenderableType:
    rows = [
        (
            row.name,
            f"{row.log_score:,.1f}",
            f"{-row.difference:,.1f} ± {row.difference_se:,.1f}" if index else "best",
            f"{row.weight:.0%}",
            *("none" if value is None else f"{value:,.1f}" for value in (row.aic, row.bic)),
        )
        for index, row in enumerate(comparison.models)
    ]
    about = f"Each of {len(comparison.scores):,} steps is predicted from those before it."
    headings = ("Model", "Log score", "Behind", "Weight", "AIC", "BIC")
    return Group(
        _heading("Comparison"), Text(about, style="dim"), _table(headings, rows, range(1, 6))
    )


@render.register
def _backtest(backtest: Backtest) -> RenderableType:
    rows = [
        (
            row.name + (" *" if row.in_confidence_set else ""),
            f"{row.effectiveness:.1%}",
            f"{row.lower:.0%} to {row.upper:.0%}",
            f"{row.p_value:.2f}",
            figure(row.worst_loss, 3),
            figure(row.expected_shortfall, 3),
            f"{row.turnover:.3f}",
            "/".join(f"{100 * share:.0f}" for share in row.coverage.values()),
        )
        for row in backtest.strategies
    ]
    headings = (
        "Strategy",
        "Removed",
        "Interval",
        "p",
        "Worst loss",
        "Shortfall",
        "Turnover",
        "Covered",
    )
    dates, level = backtest.ratios.index, words.percent(backtest.level)
    about = (
        f"{len(dates):,} periods starting from {dates[0].date()} to {dates[-1].date()}. Removed is "
        f"variance, with its {level} interval, and p tests it against naive, the one-for-one "
        "hedge. Shortfall is the mean of the worst 5% of losses. Covered is the percentage of "
        "outcomes within the predicted 50/90/99% intervals. Those marked * may be the best."
    )
    return Group(
        _heading("Backtest"), _table(headings, rows, range(1, 8)), Text(about, style="dim")
    )


@render.register
def _diagnosis(diagnosis: Diagnosis) -> RenderableType:
    def cell(value: object) -> str:
        return f"{value:.3g}" if isinstance(value, float) else "" if value is None else str(value)

    parts: list[RenderableType] = []
    for name, table in diagnosis.tables().items():
        if len(table):
            flat = table.reset_index()
            rows = [[cell(value) for value in row] for row in flat.itertuples(index=False)]
            headings = [str(column).replace("_", " ") for column in flat.columns]
            numeric = range(table.index.nlevels, len(headings))
            parts += [_heading(name), _table(headings, rows, numeric), ""]
    return Group(*parts)


def _side_by_side(result: Result) -> Table:
    rows = [
        (
            model.name
            + (f", {words.contract(position)}" if len(model.hedge.positions) > 1 else ""),
            figure(position.ratio),
            words.band(position),
            f"{position.side} {'' if position.contracts is None else position.contracts}",
            words.money(model.hedge.error_std, model.hedge.currency),
            f"{model.hedge.effectiveness:.1%}",
        )
        for model in result.models
        for position in model.hedge.positions
    ]
    band = f"{words.percent(result.recommended.level)} band"
    return _table(("Model", "Ratio", band, "Position", "Risk left", "Removed"), rows, range(1, 6))


def _heading(title: str) -> Rule:
    return Rule(Text(title, style="bold"), align="left", style="dim")


def _facts(rows: Iterable[tuple[str, str]]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in rows:
        table.add_row(label, Text(text))
    return table


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]], numeric: Sequence[int]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(headings):
        # A narrow terminal wraps a figure rather than cutting it short.
        table.add_column(heading, justify="right" if index in numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    return table

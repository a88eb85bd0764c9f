"""The command line. Heavy imports wait until a command needs them, so that `--help` is quick."""

import json
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hedgemodels.errors import HedgeModelsError, HedgeModelsWarning

if TYPE_CHECKING:
    from hedgemodels.result import Result

app = typer.Typer(
    help="Cross hedging with futures: from price files to a position with an uncertainty band.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
DataDir = Annotated[
    Path | None, typer.Option(help="Where price files are; by default, beside the spec.")
]


@app.command()
def run(
    specs: Annotated[list[Path], typer.Argument(help="Studies in YAML, TOML or JSON.")],
    as_json: AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help="Save each study's result and fits in a folder under this.")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Fit a study's models, and print the hedge that each gives."""
    with _command():
        from hedgemodels import study

        studies = [study.Study.from_file(path) for path in specs]
        folders = _folders(out, specs) if out else [None] * len(specs)
        results = []
        try:
            for each, folder in zip(studies, folders, strict=True):
                results.append(study.run(each, data_dir=data_dir))
                if folder:
                    results[-1].save(folder)
                    typer.echo(f"Saved in {folder}", err=True)
        finally:
            # What was finished is shown even if a later study, or saving, fails.
            _show(results, as_json, several=len(specs) > 1)


@app.command()
def demo(as_json: AsJson = False) -> None:
    """Run a study on simulated prices. It needs no files."""
    with _command():
        from hedgemodels.demo import run_demo

        typer.echo("These prices are simulated, not market data.\n", err=as_json)
        _show([run_demo()], as_json, several=False)


@app.command()
def init(
    path: Annotated[Path, typer.Argument(help="The YAML file to write.")] = Path("study.yaml"),
) -> None:
    """Write a commented study to start from."""
    with _command():
        if path.suffix not in (".yaml", ".yml"):
            raise HedgeModelsError(f"{path}: the study is in YAML, so end its name in .yaml.")
        try:
            with path.open("xb") as file:
                file.write((files("hedgemodels") / "template.yaml").read_bytes())
        except OSError as error:
            message = f"Cannot write {path}: {error.strerror}. Give another name."
            raise HedgeModelsError(message) from None
        typer.echo(f"Wrote {path}. Try: hedgemodels run {path}")


@app.command()
def validate(
    spec: Annotated[Path, typer.Argument(help="A study in YAML, TOML or JSON.")],
    data_dir: Annotated[
        Path | None, typer.Option(help="Also read and check the price files, from here.")
    ] = None,
) -> None:
    """Check a study without fitting anything."""
    with _command():
        from hedgemodels.study import Study, check

        study = Study.from_file(spec)
        if data_dir is None and study.spot.path is not None:
            typer.echo(f"{spec} is valid. To check its price files too, give --data-dir.")
            return
        check(study, study.prices(data_dir))
        typer.echo(f"{spec} is valid, and so are its prices.")


@app.command()
def schema() -> None:
    """Print the JSON Schema of a study, for editors and other tools."""
    from hedgemodels.study import Study

    typer.echo(json.dumps(Study.model_json_schema(), indent=2))


@contextmanager
def _command() -> Iterator[None]:
    """Show progress, and turn bad input into a message and exit status 2."""
    from hedgemodels.cache import keep_compiled_code
    from hedgemodels.progress import show_progress

    keep_compiled_code()
    try:
        with warnings.catch_warnings(), show_progress():
            # They are printed once, from the result.
            warnings.simplefilter("ignore", HedgeModelsWarning)
            yield
    except HedgeModelsError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from None


def _folders(out: Path, specs: list[Path]) -> Sequence[Path | None]:
    """One for each spec. Trouble with them is found now, and not after a long run."""
    names = [spec.stem for spec in specs]
    if len({name.casefold() for name in names}) < len(names):
        raise HedgeModelsError("With --out, each spec needs a different file name. Rename one.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise HedgeModelsError(
            f"Cannot write in {out}: {error.strerror}. Choose another --out."
        ) from None
    return [out / name for name in names]


def _show(results: list["Result"], as_json: bool, several: bool) -> None:
    from rich.console import Console

    if as_json and results:
        found = [result.to_dict() for result in results]
        typer.echo(json.dumps(found if several else found[0], indent=2, allow_nan=False))
    console = Console()
    for result in results:
        if not as_json:
            console.print(result) if console.is_terminal else typer.echo(repr(result))
        for notice in result.warnings:
            typer.echo(f"Warning [{notice.code}]: {notice.message}", err=True)

"""The `markov-dro` command. Commands import what they need when they run, so help is quick."""

from importlib.metadata import version
from typing import Annotated

import typer

from service.cli.review import review
from service.cli.review_store import review_store
from service.cli.sample import sample
from service.cli.select import select
from service.cli.serve import serve

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(serve)
app.command()(review)
app.command()(review_store)
app.command()(select)
app.command()(sample)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"markov-dro {version('markov-dro')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Worst-case long-run expectations and robust brand selection from purchase data."""


def main() -> None:
    """The console script."""
    app(prog_name="markov-dro")

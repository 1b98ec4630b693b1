"""The commands. Each imports what it needs only when it runs, so that `--help` is quick."""

from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer

from service.cli import flags
from service.errors import Problem
from service.host.machine import loading_for_good
from service.sample import SAMPLE_ID, SAMPLES, STORE_SAMPLE_ID, sample_log

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def main() -> None:
    """The console script."""
    app(prog_name="markov-dro")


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
    """Range reviews and robust brand selection from purchase data, and the service for them."""


@app.command()
def serve(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="The port; 0 takes a free one.", show_default="8000"),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Solver processes.", show_default="one a core")
    ] = None,
) -> None:
    """Start the REST service. Other settings are MARKOV_DRO_* environment variables."""
    with loading_for_good():
        from service import server
        from service.settings import load_settings

    try:
        server.serve(load_settings(host=host, port=port, workers=workers))
    except (Problem, server.StartupError) as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None


@app.command()
@flags.taking(flags.range_review, flags.any_review, flags.one_shelf)
def review(**given: Any) -> None:
    """What to delist, the most that it costs, and a floor in money, with no server."""
    from service.cli.reviews import run_range_review

    run_range_review(given)


@app.command()
@flags.taking(flags.store_review, flags.any_review)
def review_store(**given: Any) -> None:
    """What a whole store should delist, with one floor and one ceiling, and no server."""
    from service.cli.reviews import run_store_review

    run_store_review(given)


@app.command()
@flags.taking(flags.selection, flags.one_shelf)
def select(**given: Any) -> None:
    """Choose the brands to offer from a purchase file, with no server."""
    from service.cli.selection import run_selection

    run_selection(given)


@app.command()
def sample(
    file: Annotated[Path, typer.Argument(help="Where to write it: a file or a folder.")] = Path(),
    store: Annotated[bool, typer.Option("--store", help="A whole store, not just coffee.")] = False,
) -> None:
    """Write a synthetic purchase log to try things on."""
    which = STORE_SAMPLE_ID if store else SAMPLE_ID
    content = sample_log(which)
    try:
        if file.is_dir():
            file /= SAMPLES[which]
        if file.is_file() and file.read_bytes() != content:
            typer.echo(f"Error: {file} holds something else; give another name.", err=True)
            raise typer.Exit(2)
        file.write_bytes(content)
    except OSError as error:
        typer.echo(f"Error: cannot write {file}: {error.strerror}.", err=True)
        raise typer.Exit(2) from None
    typer.echo(f"Wrote {file}: synthetic purchases by invented customers.", err=True)

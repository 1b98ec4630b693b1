"""`markov-dro serve`."""

from typing import Annotated

import typer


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
    from service import server
    from service.errors import Problem
    from service.settings import load_settings

    try:
        server.serve(load_settings(host=host, port=port, workers=workers))
    except (Problem, server.StartupError) as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None

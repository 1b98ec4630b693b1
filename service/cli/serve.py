"""`markov-dro serve`."""

from typing import Annotated, Any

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
    from pydantic import ValidationError

    from service import server
    from service.parsing import explain
    from service.settings import PREFIX, ServiceSettings

    flags: dict[str, Any] = {"host": host, "port": port, "workers": workers}
    try:
        settings = ServiceSettings(**{name: v for name, v in flags.items() if v is not None})
    except ValidationError as error:
        for detail in error.errors():  # never the values: they may be keys or passwords
            names = "".join(f"{PREFIX}{str(name).upper()}: " for name in detail["loc"][:1])
            typer.echo(f"Error: {names}{explain(detail)}", err=True)
        raise typer.Exit(2) from None
    try:
        server.serve(settings)
    except server.StartupError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None

"""`markov-dro sample`."""

from pathlib import Path
from typing import Annotated

import typer

from service.sample import SAMPLE_NAME, sample_log


def sample(
    file: Annotated[Path, typer.Argument(help="Where to write it.")] = Path(SAMPLE_NAME),
) -> None:
    """Write a synthetic purchase log to try things on."""
    content = sample_log()
    try:
        if file.is_dir():
            file /= SAMPLE_NAME
        if file.is_file() and file.read_bytes() != content:
            typer.echo(f"Error: {file} holds something else; give another name.", err=True)
            raise typer.Exit(2)
        file.write_bytes(content)
    except OSError as error:
        typer.echo(f"Error: cannot write {file}: {error.strerror}.", err=True)
        raise typer.Exit(2) from None
    typer.echo(f"Wrote {file}: synthetic coffee purchases by invented customers.", err=True)

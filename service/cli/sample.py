"""`markov-dro sample`."""

from pathlib import Path
from typing import Annotated

import typer

from service.sample import SAMPLE_ID, SAMPLES, STORE_SAMPLE_ID, sample_log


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

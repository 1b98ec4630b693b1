"""`markov-dro select`: the upload and the selection, run in this process."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import typer
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from service.cli.selection_output import as_text, print_json, print_selection, terminal
from service.cli.selection_request import (
    Flags,
    in_flag_words,
    reading_options,
    selection_request,
    with_file_prices,
)
from service.errors import Problem
from service.operations.registry import OPERATIONS
from service.operations.upload import read_dataset
from service.schemas.brand_selection import BrandSelectionAnswer
from service.schemas.datasets import DatasetSummary
from service.settings import load_settings
from service.translation.context import Context
from solver_core.options import Progress as SolverProgress

_SELECTION = next(operation for operation in OPERATIONS if operation.name == "brand-selection")
_STANDARD_INPUT = Path("-")


def run_selection(flags: Flags) -> None:
    """Results go to standard output; progress and errors go to standard error."""
    messages = terminal(stderr=True)
    bar = Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=messages,
        transient=True,
        disable=not messages.is_terminal,
    )
    try:
        if "report" in flags:
            _check_report_path(flags["report"], [flags["file"], flags.get("request")])
        with bar:
            summary, answer, page = _select(flags, bar)
        try:
            if flags["as_json"]:
                print_json(summary, answer)
            else:
                print_selection(terminal(), summary, answer)
        finally:  # also when the output is cut off, as by `head`
            if page is not None:
                flags["report"].write_text(page, encoding="utf-8")
                messages.print(as_text(f"Wrote {flags['report']}."), soft_wrap=True)
    except BrokenPipeError:
        raise
    except (Problem, OSError) as error:
        if isinstance(error, Problem):
            fault = in_flag_words(error)
        else:
            fault = f"{error.filename or 'The output'}: {error.strerror}."
        messages.print(as_text(f"Error: {fault}"), soft_wrap=True)
        raise typer.Exit(2) from None


def _select(flags: Flags, bar: Progress) -> tuple[DatasetSummary, BrandSelectionAnswer, str | None]:
    context = Context(limits=load_settings().limits)
    options, request = reading_options(flags), selection_request(flags, context.limits)
    task = bar.add_task("Reading the file", total=None)
    file: Path = flags["file"]
    content = sys.stdin.buffer.read() if file == _STANDARD_INPUT else file.read_bytes()
    name = None if file == _STANDARD_INPUT else os.fsencode(file.name).decode(errors="replace")
    summary, dataset = read_dataset(content, name, options, context)
    del content
    request = with_file_prices(request, flags, summary)

    def show(progress: SolverProgress) -> None:
        best = "" if progress.best_value is None else f", best so far {progress.best_value:.4g}"
        bar.update(task, description=f"Selecting: {as_text(progress.stage)}{best}")
        if progress.fraction is not None:
            bar.update(task, total=1, completed=min(progress.fraction, 0.99))

    bar.update(task, description="Selecting (a first run compiles the solver)")
    context = replace(context, load_dataset=lambda _id: dataset)
    answer: BrandSelectionAnswer = _SELECTION.run(request, replace(context, monitor=show))
    answer.warnings[:0] = [found for found in summary.warnings if found not in answer.warnings]
    if "report" not in flags or _SELECTION.report is None:
        return summary, answer, None
    bar.remove_task(task)
    bar.add_task("Drawing the report", total=None)
    return summary, answer, _SELECTION.report(request, answer, context)


def _check_report_path(report: Path, inputs: list[Path | None]) -> None:
    """Find out before the work, not after it."""
    if report.is_dir() or not report.parent.is_dir():
        raise Problem(422, f"--report is {report}; give a file in a folder that exists.")
    if report.exists() and any(path and path.exists() and path.samefile(report) for path in inputs):
        raise Problem(422, f"--report would overwrite the input {report}; give another name.")

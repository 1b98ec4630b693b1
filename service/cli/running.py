"""An upload and an operation on it, run in this process."""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from service.cli.asking import as_flags, ask, faults_of, print_refusal
from service.cli.printing import as_text, print_json, terminal
from service.cli.requests import Flags, reading_options, spelled
from service.datasets import Dataset, DatasetKey
from service.errors import Problem
from service.limits import Limits
from service.operations.operation import Operation, RequestT, ResponseT
from service.operations.upload import summary_of
from service.purchases import Export, PurchaseLog, read_log
from service.report.spreadsheets import ENDINGS
from service.schemas.datasets import DatasetSummary
from service.schemas.reading_options import ReadingOptions
from service.settings import load_settings
from service.stored import store
from service.translation.context import Context
from solver_core.options import Progress as SolverProgress
from solver_core.warm_up import warm_up

_COMPILING = "Compiling the solver, once. That takes a minute or two; the time limit starts after."
_OF_OTHER_OPERATIONS = ("many_brands", "several_categories")
"""An upload's advice on what to do with it next. The operation says so itself where it applies."""
_STANDARD_INPUT = Path("-")
_TYPE_BY_ENDING = {ending: media_type for media_type, ending in ENDINGS.items()}


def run_on_file(
    flags: Flags,
    operation: Operation[RequestT, ResponseT],
    make_request: Callable[[Flags, Limits], RequestT],
    show: Callable[[Console, DatasetSummary, RequestT, ResponseT], None],
    complete: Callable[[RequestT, Flags, DatasetSummary], RequestT] | None = None,
) -> None:
    """Results go to standard output; progress and errors go to standard error.

    The request is checked before the file is read, and may be `complete`d from it after.
    """
    flags = {name: value for name, value in flags.items() if value is not None}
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
        _check_outputs(flags)
        context = Context(limits=load_settings().limits)
        request = make_request(flags, context.limits)
        summary, context = _upload(flags, context, bar)
        with bar:
            request = complete(request, flags, summary) if complete else request
            answer, files = _solve(flags, operation, request, summary, context, bar)
        try:
            if flags["as_json"]:
                print_json(summary, answer)
            else:
                show(terminal(), summary, request, answer)
        finally:  # also when the output is cut off, as by `head`
            for path, content in files.items():
                path.write_bytes(content)
                messages.print(as_text(f"Wrote {path}."), soft_wrap=True)
    except BrokenPipeError:
        raise
    except Problem as problem:
        print_refusal(messages, problem)
        raise typer.Exit(2) from None
    except OSError as error:
        fault = f"Error: {error.filename or 'The output'}: {error.strerror}."
        messages.print(as_text(fault), soft_wrap=True)
        raise typer.Exit(2) from None


def _upload(flags: Flags, context: Context, bar: Progress) -> tuple[DatasetSummary, Context]:
    """The file's summary, and a context in which it is the dataset."""
    summary, log = _read(flags, context, bar)
    if "save_options" in flags:
        text = json.dumps(summary.settled, indent=2, ensure_ascii=False)
        flags["save_options"].write_text(f"{text}\n", encoding="utf-8")
        bar.console.print(as_text(f"Wrote {flags['save_options']}."), soft_wrap=True)
    stored = context.reading(lambda _: store(log.book))

    def load_dataset(key: DatasetKey) -> Dataset:
        return log.dataset if key == DatasetKey(key.id) else stored.load_dataset(key)

    return summary, replace(stored, load_dataset=load_dataset)


def _read(flags: Flags, context: Context, bar: Progress) -> tuple[DatasetSummary, PurchaseLog]:
    """At a terminal, ask each question that is open and read the files again."""
    exports, answers = [_export(file) for file in flags["file"]], dict[str, Any]()
    options = reading_options(flags).model_dump(exclude_none=True)
    attended = (
        bar.console.is_terminal and sys.stdin.isatty() and _STANDARD_INPUT not in flags["file"]
    )
    while True:
        task = bar.add_task("Reading the file", total=None)
        try:
            with bar:
                log = read_log(exports, ReadingOptions(**options | answers), context.limits)
                read = summary_of(log, context.limits), log
        except Problem as problem:
            if not attended or faults_of(problem):
                raise
            answers |= ask(bar.console, problem)
            continue
        finally:
            bar.remove_task(task)
        if answers:
            again = f"To be asked nothing next time, add: {as_flags(answers)}"
            bar.console.print(as_text(again), "", sep="\n", soft_wrap=True)
        return read


def _export(file: Path) -> Export:
    if file == _STANDARD_INPUT:
        return Export(None, cache(sys.stdin.buffer.read))
    content = file.read_bytes if file.is_file() else cache(file.read_bytes)  # a pipe is read once
    return Export(os.fsencode(file.name).decode(errors="replace"), content)


def _solve(
    flags: Flags,
    operation: Operation[Any, Any],
    request: object,
    summary: DatasetSummary,
    context: Context,
    bar: Progress,
) -> tuple[Any, dict[Path, bytes]]:
    """The answer, and the files that were asked for."""
    task = bar.add_task("Loading the solver", total=None)
    if operation.uses_kernels:  # or compiling them would count against the time limit
        warm_up(on_compile=lambda: bar.console.print(_COMPILING, soft_wrap=True))

    def show(progress: SolverProgress) -> None:
        best = "" if progress.best_value is None else f", best so far {progress.best_value:.4g}"
        bar.update(task, description=f"Solving: {as_text(progress.stage)}{best}")
        if progress.fraction is not None:
            bar.update(task, total=1, completed=min(progress.fraction, 0.99))

    answer, files = operation.answer(request, replace(context, monitor=show)), {}
    # No upload is shown apart here, so its warnings join the answer's, each kind once.
    told = {*(warning.code for warning in answer.warnings), *_OF_OTHER_OPERATIONS}
    answer.warnings[:0] = [warning for warning in summary.warnings if warning.code not in told]
    bar.remove_task(task)
    if "report" in flags and operation.report is not None:
        bar.add_task("Drawing the report", total=None)
        files[flags["report"]] = operation.report(request, answer, context).encode()
    if "table" in flags:
        make = operation.downloads[_TYPE_BY_ENDING[flags["table"].suffix.lower()]]
        files[flags["table"]] = make(answer)
    return answer, files


def _check_outputs(flags: Flags) -> None:
    """Find out before the work, not after it."""
    if "table" in flags and flags["table"].suffix.lower() not in _TYPE_BY_ENDING:
        raise Problem(422, f"--table is {flags['table']}; give a name that ends in .csv or .xlsx.")
    inputs = [path for path in (*flags["file"], flags.get("request")) if path and path.exists()]
    for flag in flags.keys() & {"report", "table", "save_options"}:
        path: Path = flags[flag]
        if path.is_dir() or not path.parent.is_dir():
            raise Problem(422, f"{spelled(flag)} is {path}; give a file in a folder that exists.")
        if path.exists() and any(map(path.samefile, inputs)):
            raise Problem(
                422, f"{spelled(flag)} would overwrite the input {path}; give another name."
            )

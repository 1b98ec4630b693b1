"""A file's questions: asked at a terminal, and in a script listed with the flags to add."""

import shlex
import signal
from collections.abc import Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.prompt import IntPrompt

from service.cli.printing import as_text
from service.cli.requests import in_flag_words, spelled, with_flags
from service.errors import Problem
from service.schemas.questions import Choice, Question


def faults_of(problem: Problem) -> Problem | None:
    """What is wrong apart from the questions, if anything is."""
    if not problem.questions:
        return problem
    asked = {question["text"] for question in problem.questions}
    errors = [error for error in problem.errors if error[1] not in asked]
    return Problem(problem.status, " ".join(text for _, text in errors), errors) if errors else None


def as_flags(options: Mapping[str, Any]) -> str:
    """Options as they are typed in a shell."""
    pairs = (
        (name, value)
        for name, values in options.items()
        for value in (values if isinstance(values, list) else [values])
    )
    return " ".join(f"{spelled(name)} {shlex.quote(value)}" for name, value in pairs)


def print_refusal(console: Console, problem: Problem) -> None:
    """Every fault, and then every question with the flags of each choice."""
    if faults := faults_of(problem):
        console.print(as_text(f"Error: {in_flag_words(faults)}"), soft_wrap=True)
    else:
        text = "Error: the file can be read in several ways. Add the flags of your choice."
        console.print(text, soft_wrap=True)
    for question in (Question(**each) for each in problem.questions):
        _print_question(console, question, with_their_flags=True)


def ask(console: Console, problem: Problem) -> dict[str, Any]:
    """The options of the answer to the first question. The others may change with it."""
    question = Question(**problem.questions[0])
    _print_question(console, question, with_their_flags=False)
    numbers = [str(number + 1) for number in range(len(question.choices))]
    # Polars puts in a handler under which Ctrl-C would wait for the line to be entered.
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
    try:
        picked = IntPrompt.ask("Your choice", console=console, choices=numbers)
    except EOFError:
        console.print()
        raise problem from None
    return dict(question.choices[picked - 1].options)


def _print_question(console: Console, question: Question, *, with_their_flags: bool) -> None:
    console.print()
    console.print(as_text(with_flags(question.text), "bold"), soft_wrap=True)
    for number, choice in enumerate(question.choices, start=1):
        line = f"  {number}. {choice.label}{_sales(choice, question.choices)}"
        console.print(as_text(line), soft_wrap=True)
        if with_their_flags:
            console.print(as_text(f"     {as_flags(choice.options)}"), soft_wrap=True)


def _sales(choice: Choice, among: Sequence[Choice]) -> str:
    differ = len({each.sales for each in among}) > 1
    return f" (sales of {choice.sales:,.2f})" if differ and choice.sales is not None else ""

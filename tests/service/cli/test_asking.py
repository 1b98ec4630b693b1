"""A file's questions at the command line, in a script and at a terminal."""

import json
import shlex

import pytest
from rich.console import Console
from typer.testing import CliRunner

from service.cli import app, asking
from service.errors import Problem
from tests.support.exports import Export
from tests.support.purchase_files import as_text, questions


def select(*arguments):
    return CliRunner().invoke(app, ["select", *map(str, arguments), "--json"])


@pytest.fixture
def file(tmp_path):
    """One row in four has a status that could mean anything."""
    table = Export().table(status=lambda row: "O'Hare, 2" if row["product"] == "Elm" else "paid")
    (tmp_path / "log.csv").write_text(as_text(table))
    return tmp_path / "log.csv"


def test_a_script_gets_the_flags_of_each_choice_and_they_give_its_sales(file):
    refused = select(file)
    assert (refused.exit_code, refused.stdout) == (2, "")
    lines = refused.stderr.splitlines()
    offers = [(lines[at - 1], line) for at, line in enumerate(lines) if line.strip()[:2] == "--"]
    assert len(offers) > 1
    for label, flags in offers:
        used = json.loads(select(file, *shlex.split(flags)).stdout)["dataset"]["money"]["used"]
        assert label.endswith(f"(sales of {used:,.2f})")


def test_saved_options_answer_for_the_next_run(file, tmp_path):
    flags = shlex.split(asking.as_flags(questions(file.read_text())[0]["choices"][1]["options"]))
    first = select(file, *flags, "--save-options", tmp_path / "till.json")
    again = select(file, "--options", tmp_path / "till.json")
    assert json.loads(first.stdout)["selected"] == json.loads(again.stdout)["selected"]
    assert json.loads(again.stdout)["dataset"]["settled"] == json.loads(
        (tmp_path / "till.json").read_text()
    )
    (tmp_path / "till.json").write_text("[1]")
    assert select(file, "--options", tmp_path / "till.json").exit_code == 2


def test_a_person_is_asked_until_the_answer_is_a_choice(file, monkeypatch):
    asked, typed = questions(file.read_text()), iter(["", "99", "2"])
    monkeypatch.setattr("builtins.input", lambda: next(typed))
    picked = asking.ask(Console(quiet=True), Problem(422, "", questions=asked))
    assert picked == asked[0]["choices"][1]["options"]

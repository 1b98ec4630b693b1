"""Nothing that a newcomer tries is compiled on their time."""

import json
import subprocess
import sys
import time

import numba
import pytest
from typer.testing import CliRunner

from service.cli import app
from service.sample import sample_log
from solver_core import warm_up
from tests.support.servers import ROOT

A_FRESH_START = """
import json, sys, numba
import service.server, service.execution.worker
from service.execution import tasks
from service.report import charts
from service.translation.context import Context
from service.translation.split import run_here

def kernels(*modules):
    members = (each for module in modules for each in vars(module).values())
    return list(filter(numba.extending.is_jitted, members))

def ours():
    return kernels(*(each for name, each in list(sys.modules.items()) if name.startswith(PACKAGES)))

def signatures():
    return {f"{kernel.__name__}{each}" for kernel in ours() for each in kernel.signatures}

def is_called_by_python(kernel):
    others = kernels(sys.modules[kernel.__module__])
    return not any(kernel.__name__ in other.py_func.__code__.co_names for other in others)

PACKAGES, found = ("solver_core", "service"), {"matplotlib": "matplotlib" in sys.modules}
charts.Chart.svg = lambda _: ""  # drawing is slow, and uses no kernel
for name, operation in tasks.BY_NAME.items():
    for example in [] if operation.uses_kernels else operation.examples.values():
        run_here(tasks.answer(name, json.dumps(example).encode(), Context()), Context())
found["unexpected"] = sorted(signatures())
tasks.warm_up()
found["cold"] = [k.__name__ for k in ours() if not k.signatures and is_called_by_python(k)]
warm, context = signatures(), Context()
for name, operation in tasks.BY_NAME.items():
    for example in operation.examples.values():
        body = json.dumps(example).encode()
        result = run_here(tasks.answer(name, body, context), context)
        if operation.report:
            tasks.document(name, "text/html", body, result, context)
print(json.dumps(found | {"late": sorted(signatures() - warm)}))
"""


@pytest.fixture(scope="module")
def fresh_start():
    """What a new interpreter finds, in which no other test has imported or compiled anything."""
    run = subprocess.run([sys.executable, "-c", A_FRESH_START], capture_output=True, cwd=ROOT)
    assert (run.returncode, run.stderr.decode()) == (0, "")
    return json.loads(run.stdout)


def test_matplotlib_is_not_imported_at_start_up(fresh_start):
    assert not fresh_start["matplotlib"]


def test_an_operation_that_is_said_to_use_no_kernel_uses_none(fresh_start):
    assert fresh_start["unexpected"] == []


def test_warming_up_reaches_every_kernel_that_python_calls(fresh_start):
    assert fresh_start["cold"] == []


def test_warming_up_reaches_every_signature_that_an_example_or_its_report_needs(fresh_start):
    assert fresh_start["late"] == []


def test_warming_up_tells_of_compiling_once_and_only_if_there_is_any(monkeypatch):
    told = []
    warm_up()
    warm_up(on_compile=lambda: told.append("cached"))

    def two_new_kernels(*_, **__):
        for _ in range(2):
            numba.njit(lambda: 1)()

    monkeypatch.setattr(sys.modules["solver_core.warm_up"], "_solve_samples", two_new_kernels)
    warm_up(on_compile=lambda: told.append("new"))
    assert told == ["new"]


def test_a_command_says_that_it_compiles_and_then_starts_the_clock(monkeypatch):
    """Compiling is staged as a jump of the clock, by an hour."""
    warm_up()
    now = time.monotonic

    def compile_slowly():
        numba.njit(lambda: 1)()
        monkeypatch.setattr(time, "monotonic", lambda: now() + 3600)

    monkeypatch.setattr(sys.modules["solver_core.warm_up"], "_solve_samples", compile_slowly)
    arguments = ["select", "-", "--max-brands", "3", "--time-limit", "600", "--json"]
    result = CliRunner().invoke(app, arguments, input=sample_log(), catch_exceptions=False)
    assert "Compiling" in result.stderr
    assert json.loads(result.stdout)["status"] == "converged"

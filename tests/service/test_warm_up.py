"""Nothing that a newcomer tries is compiled on their time."""

import json
import subprocess
import sys
import time

import numba
from typer.testing import CliRunner

from service.cli import app
from service.sample import sample_log
from solver_core import warm_up
from tests.support.servers import ROOT

LATE_SIGNATURES = """
import json, sys, numba
from service.execution import tasks
from service.translation.context import Context
from service.report import charts
from service.translation.split import run_here

def signatures():
    ours = [each for name, each in list(sys.modules.items()) if name.startswith(PACKAGES)]
    kernels = filter(numba.extending.is_jitted, (v for each in ours for v in vars(each).values()))
    return {(kernel.__name__, str(each)) for kernel in kernels for each in kernel.signatures}

PACKAGES = ("solver_core", "service")
charts.Chart.svg = lambda _: ""  # drawing is slow, and uses no kernel
tasks.warm_up()
warm, context = signatures(), Context()
for name, operation in tasks.BY_NAME.items():
    for example in operation.examples.values():
        body = json.dumps(example).encode()
        result = run_here(tasks.answer(name, body, context), context)
        if operation.report:
            tasks.document(name, "text/html", body, result, context)
print(*sorted(signatures() - warm), sep="\\n", end="")
"""


def test_warming_up_reaches_every_signature_that_an_example_or_its_report_needs():
    run = subprocess.run([sys.executable, "-c", LATE_SIGNATURES], capture_output=True, cwd=ROOT)
    assert (run.returncode, run.stdout.decode(), run.stderr.decode()) == (0, "", "")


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

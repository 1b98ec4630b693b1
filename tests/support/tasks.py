"""Tasks that behave, and misbehave, in known ways. Workers import them by name."""

import os
import signal
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_info

from service.errors import Problem
from service.host.machine import resident_bytes
from service.translation.split import Part, Split
from solver_core.options import Progress

_LEAKED = []


def echo(value, context):
    return value


def process_id(context):
    return os.getpid()


def blas_threads(context):
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def refuse(context):
    raise Problem.at(("data", 1), "No.")


def crash(context):
    raise ValueError("a customer's secret")


def die(context):
    os._exit(7)


def work_until_stopped(context):
    """Cooperates: reports, and returns when asked to."""
    while not context.monitor(Progress("working", 1.5, 0.5)):
        time.sleep(0.005)
    return "best so far"


def hang(seconds_allowed, context):
    """Does not cooperate."""
    context.allow(seconds_allowed)
    time.sleep(60)


def threads(context):
    return context.threads()


def _square_elsewhere(number):
    time.sleep(0.1)
    return number**2, os.getpid()


def spread_squares(numbers, context):
    return list(context.parallel_map(_square_elsewhere, numbers))


def spin(seconds_allowed, context):
    """Does not cooperate, but stays in Python."""
    context.allow(seconds_allowed)
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        pass


def hoard(megabytes, context):
    """Fills memory, and holds it for a moment."""
    held = [b"x" * 2**20 for _ in range(megabytes)]
    for _ in range(30):
        time.sleep(0.01)
    return len(held)


def leak_up_to(megabytes, context):
    """Leaves its process holding so much for good, and gives its id."""
    _LEAKED.append(b"x" * (megabytes * 2**20 - resident_bytes()))
    return os.getpid()


def split(parts, context):
    """One stage of `(function, *arguments)`, whose result is the parts' results."""
    return Split("Trying", _named(parts), echo)


def split_within(seconds, parts, context):
    context.allow(seconds)
    return split(parts, context)


def _named(parts):
    return [Part(f"part {at}", part[0], tuple(part[1:])) for at, part in enumerate(parts)]


def sum_of_squares_about_the_mean(rows, context):
    """Two stages. Each part gets a column, which is not contiguous until it has been sent."""
    columns = list(rows.T)
    then = partial(_about_the_mean, columns)
    return Split("Adding", _named((_total, each) for each in columns), then, (0, 0.5))


def _about_the_mean(columns, totals, context):
    mean = sum(totals) / sum(map(len, columns))
    return Split("Squaring", _named((_total, (each - mean) ** 2) for each in columns), _total)


def _total(values, context):
    return float(np.dot(values, np.ones(len(values))))


def nap(seconds, context):
    """Gives its process, and the clock when it began."""
    spent = context.spent()
    time.sleep(seconds)
    return os.getpid(), spent


def sign_in(register, name, deaths, context):
    """Notes each run in a file, and kills its worker on the first so many."""
    with register.open("a") as file:
        file.write(f"{name}\n")
    if register.read_text().split().count(name) <= deaths:
        os.kill(os.getpid(), signal.SIGKILL)
    return name


def stick(register, context):
    """Overruns where no interruption reaches it, as in compiled code. Notes each run in a file."""
    sign_in(register, "stuck", 0, context)
    hang(0, context)


def split_counting(parts, context):
    return Split("Trying", _named(parts), _count_results)


def _count_results(results, context):
    return sum(not isinstance(each, Problem) for each in results)


def compute(seconds, context):
    until = time.thread_time() + seconds
    while time.thread_time() < until:
        pass

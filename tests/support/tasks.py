"""Tasks that behave, and misbehave, in known ways. Workers import them by name."""

import os
import time

from threadpoolctl import threadpool_info

from service.errors import Problem
from solver_core.options import Progress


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

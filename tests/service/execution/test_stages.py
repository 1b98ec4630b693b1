"""The lanes' accounts, on an executor that runs tasks in place and fails them on demand."""

import asyncio
import math
import pickle
import time

import pytest

from service.errors import Problem
from service.execution.protocol import (
    Task,
    UnavailableError,
    WorkerDiedError,
    overran,
    settle,
)
from service.execution.stages import see_through
from service.settings import ServiceSettings
from service.translation.context import Context
from service.translation.split import run_here
from tests.support import tasks

pytestmark = pytest.mark.anyio


class InPlace:
    """A part whose argument is a key of `faults` takes its whole task down with that error."""

    width, handover_seconds = 1, 0.01

    def __init__(self, wait=0, **faults):
        self.wait, self.faults, self.tasks, self.failed = wait, faults, 0, 0

    async def call(self, task):
        return settle(task.attempt(Context()))

    async def run_part(self, task, whole):
        await asyncio.sleep(self.wait)
        self.tasks += 1
        for part in task.arguments[0] if isinstance(task.arguments[0], list) else ():
            if fault := self.faults.get(pickle.loads(part).arguments[0]):
                self.failed += 1
                raise fault
        return await self.call(task)

    async def run(self, parts, **options):
        task = Task(tasks.split_within, (100, parts), owner="")
        return await see_through(self, ServiceSettings(job_tries=3), task, **options)


def echoes(*values):
    return [(tasks.echo, value) for value in values]


async def test_waiting_for_a_worker_is_not_charged():
    results = await InPlace(wait=0.3).run([(tasks.nap, 0)] * 2)
    assert results[1][1] < 0.3


def test_waiting_for_a_dataset_is_not_charged_and_has_no_backstop():
    allowed = []

    def load(key):
        assert allowed[-1] == math.inf
        time.sleep(0.3)

    def work(context):
        context.allow(0.3)
        context.load_dataset("any")
        return context.spent()

    spent = Task(work, (), "").attempt(Context(allow=allowed.append, load_dataset=load))
    assert spent < 0.3
    assert 0 < allowed[-1] <= 0.3


async def test_quick_parts_travel_together_and_keep_their_order():
    executor = InPlace()
    assert await executor.run(echoes(*range(2000))) == list(range(2000))
    assert executor.tasks < 200


async def test_work_is_admitted_by_what_the_server_must_hold_before_any_part_runs():
    def admit(size):
        if size > 10**6:
            raise Problem(429, "Full.")

    executor = InPlace()
    with pytest.raises(Problem, match="Full"):
        await executor.run(echoes(bytes(600_000), bytes(600_000)), admit=admit)
    assert executor.tasks == 0
    assert await executor.run(echoes(1), admit=admit) == [1]


async def test_a_stage_may_have_no_parts():
    assert await InPlace().run([]) == []


async def test_a_part_that_kills_every_worker_is_found_in_its_batch_and_given_up():
    executor = InPlace(bad=WorkerDiedError("It exited."))
    results = await executor.run(echoes(*range(50), "bad", *range(50)))
    failure = results.pop(50)
    assert (failure.status, results) == (500, [*range(50), *range(50)])
    assert "died 3 times. It exited." in failure.detail
    assert executor.failed == 1 + 3


async def test_one_overrun_spends_the_time_and_fails_no_other_part():
    late, (_, spent) = await InPlace(bad=overran()).run([*echoes("bad"), (tasks.nap, 0)])
    assert late.status == 504
    assert spent >= 100


async def test_parts_cannot_overrun_in_turn_for_ever():
    executor = InPlace(bad=overran())
    results = await executor.run(echoes(*["bad"] * 50))
    assert [each.status for each in results] == [504] * 50
    assert executor.failed <= 5


async def test_an_outage_is_no_failure_of_a_part():
    with pytest.raises(UnavailableError):
        await InPlace(bad=UnavailableError("Away.")).run(echoes(1, "bad"))


def test_in_process_failures_are_handed_on_too_and_progress_is_by_part():
    seen = []
    context = Context(monitor=seen.append)
    split = tasks.split([(tasks.refuse,), (tasks.crash,), (tasks.echo, 1)], context)
    refused, crashed, fine = run_here(split, context)
    assert isinstance(refused, Problem)
    assert (refused.status, crashed.status, fine) == (422, 500, 1)
    assert [(each.part, each.parts_done) for each in seen] == [(f"part {n}", n) for n in range(3)]

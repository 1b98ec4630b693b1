"""What split work must do on any executor of two workers. Each one's tests define `run`."""

import asyncio
from collections import Counter

import numpy as np
import pytest

from service.errors import Problem
from service.translation.context import Context
from service.translation.split import run_here
from tests.support import tasks
from tests.support.servers import until


@pytest.mark.anyio
class SplitCases:
    async def test_two_stages_give_the_same_bits_as_in_process(self, run):
        rows = np.random.default_rng(0).normal(size=(500, 300))
        function = tasks.sum_of_squares_about_the_mean
        here = run_here(function(rows, Context()), Context())
        assert here == pytest.approx(rows.var() * rows.size)
        assert await run(function, rows) == await run(function, rows, on_progress=None) == here

    async def test_a_job_uses_both_workers_and_tells_each_part(self, run):
        seen = []
        results = await run(tasks.split, [(tasks.nap, 0.11)] * 4, on_progress=seen.append)
        assert len({process for process, _ in results}) == 2
        assert seen[0].stage == "Trying: part 0 (0 of 4 done)"
        assert {each.part for each in seen} == {f"part {at}" for at in range(4)}
        assert [each.parts_done for each in seen] == sorted(each.parts_done for each in seen)
        assert (seen[-1].parts_done, seen[-1].parts, seen[-1].fraction) == (4, 4, 1)

    async def test_parts_see_one_clock(self, run):
        results = await run(tasks.split, [(tasks.nap, 0.21)] * 4)
        assert min(spent for _, spent in results[2:]) >= 0.21

    async def test_cancelling_stops_the_running_parts_and_starts_no_more(self, run, tmp_path):
        seen, register = [], tmp_path / "runs"
        parts = [(tasks.work_until_stopped,)] * 2 + [(tasks.sign_in, register, "late", 0)]
        work = run(tasks.split, parts, on_progress=seen.append)
        await until(lambda: len(seen) == 2)
        work.cancel()
        await asyncio.wait_for(run(tasks.split, [(tasks.nap, 0.1)] * 2), 30)
        assert not register.exists()

    async def test_a_failing_part_is_handed_on_and_a_killed_one_alone_runs_again(
        self, run, tmp_path
    ):
        register = tmp_path / "runs"
        parts = [
            (tasks.sign_in, register, "unlucky", 1),
            (tasks.refuse,),
            (tasks.crash,),
            *((tasks.sign_in, register, name, 0) for name in "abcdef"),
        ]
        unlucky, refused, crashed, *rest = await run(tasks.split, parts)
        assert (unlucky, rest) == ("unlucky", list("abcdef"))
        assert (refused.status, refused.errors, crashed.status) == (422, (("/data/1", "No."),), 500)
        assert Counter(register.read_text().split()) == Counter([*"abcdef", *["unlucky"] * 2])

    async def test_a_part_that_is_stopped_by_force_fails_alone(self, run):
        parts = [(tasks.hoard, 800), (tasks.echo, 1), (tasks.echo, 2)]
        large, *rest = await run(tasks.split, parts)
        assert isinstance(large, Problem)
        assert "MARKOV_DRO_MAX_WORKER_MEMORY_BYTES" in large.detail
        assert rest == [1, 2]

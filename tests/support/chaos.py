"""Submit jobs while breaking things, then compare every result with the direct call's."""

import signal
from collections import Counter

from tests.support.requests import ENDED, slow, solve, submit
from tests.support.servers import is_gone, wait_for


def kill_workers(server):
    for worker in server.workers():
        worker.kill()


def kill_server(server):
    """kill -9, and check that no worker outlives it."""
    workers = server.workers()
    server.stop(signal.SIGKILL)
    wait_for(lambda: all(map(is_gone, workers)), seconds=3)


def run_rounds(servers, faults, jobs_a_round, requests=None):
    """Call each fault while a job is running. The first server must be up after each.

    Returns counts: jobs `accepted`, `identical` to the direct call, and `run again`.
    """
    requests = requests or [slow(seed, brands=4) for seed in range(min(5, jobs_a_round))]
    expected = [solve(servers[0].client, request).content for request in requests]
    jobs = []

    def states():
        page = servers[0].client.get("/v1/jobs", params={"limit": 1000}).json()
        return {f"/v1/jobs/{job['id']}": job for job in page["items"]}

    def submit_one():
        client = servers[len(jobs) % len(servers)].client
        jobs.append(submit(client, requests[len(jobs) % len(requests)]))

    def count(*wanted):
        found = states()
        return sum(found[job]["state"] in wanted for job in jobs)

    for fault in faults:
        for _ in range(jobs_a_round):
            submit_one()
        wait_for(lambda: count("running") or not count("queued"), pause=0.005)
        fault()
    wait_for(lambda: count(*ENDED) == len(jobs), seconds=600, pause=0.2)
    found, tally = states(), Counter(accepted=len(jobs))
    for number, job in enumerate(jobs):
        result = servers[0].client.get(f"{job}/result")
        wanted = expected[number % len(requests)]
        tally["identical"] += result.status_code == 200 and result.content == wanted
        tally["run again"] += found[job]["attempts"] > 1
    return tally

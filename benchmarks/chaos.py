"""Do accepted jobs survive kill -9? `python -m benchmarks.chaos [one-server] [dask] [replicas]`

Each study submits 200 jobs in 10 rounds, kills something in every round while a job runs, and
compares each result, byte for byte, with the direct call's. Everything runs on loopback.
"""

import argparse
import itertools
import sys
import tempfile
import time
from pathlib import Path

from tests.support.backends import Dask, Postgres
from tests.support.chaos import kill_server, kill_workers, run_rounds
from tests.support.servers import Server, wait_for

ROUNDS, JOBS_A_ROUND = 10, 20


def crash_and_restart(server):
    kill_server(server)
    server.start()


def rounds(servers, *faults):
    return run_rounds(servers, itertools.islice(itertools.cycle(faults), ROUNDS), JOBS_A_ROUND)


def one_server(folder):
    """Kill the workers and the server in turn."""
    with Server(folder) as server:
        return rounds([server], lambda: kill_workers(server), lambda: crash_and_restart(server))


def dask(folder):
    """Kill a Dask worker."""
    with Dask(folder) as cluster, Server(folder, dask_scheduler=cluster.address) as server:

        def kill_a_worker():
            wait_for(lambda: server.metric("markov_dro_dask_threads") == 2)
            min(wait_for(cluster.workers), key=lambda worker: worker.create_time()).kill()
            wait_for(lambda: server.metric("markov_dro_dask_threads") < 2)

        return rounds([server], kill_a_worker)


def replicas(folder):
    """Kill one of two replicas on PostgreSQL, and then the other."""
    with Postgres() as postgres:
        url = postgres.new_database()
        first, second = (Server(folder / name, database_url=url) for name in ("first", "second"))
        with first, second:
            faults = (lambda: crash_and_restart(first), lambda: crash_and_restart(second))
            return rounds([first, second], *faults)


STUDIES = {"one-server": one_server, "dask": dask, "replicas": replicas}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; all if none")
    names = parser.parse_args().studies or list(STUDIES)
    if unknown := set(names) - set(STUDIES):
        parser.error(f"no such study: {', '.join(unknown)}")
    lost = 0
    for name in names:
        began = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            tally = STUDIES[name](Path(folder))
        counts = ", ".join(f"{count} {what}" for what, count in tally.items())
        print(f"{name}: {counts} ({time.monotonic() - began:.0f} s)", flush=True)
        lost += tally["accepted"] - tally["identical"]
    sys.exit(lost > 0)


if __name__ == "__main__":
    main()

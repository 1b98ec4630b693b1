import math
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.errors import Problem
from service.storage.database import open_database
from service.storage.jobs import JobStore
from service.storage.queue import JobQueue
from solver_core.options import Progress


def store_of(engine, owner="", most_queued=100, retention=100):
    return JobStore(engine, owner, most_queued=most_queued, retention=retention)


def queue_of(engine, lease=100, retention=100):
    return JobQueue(engine, lease=lease, tries=2, retention=retention)


def add(store, key=None, fingerprint=None):
    time.sleep(0.002)  # SQLite's clock counts milliseconds
    return store.add("brand-selection", b"{}", key, fingerprint)


def test_concurrent_runners_claim_each_job_once(engine):
    added = [add(store_of(engine)).id for _ in range(20)]
    with ThreadPoolExecutor(4) as threads:
        claims = list(threads.map(lambda _: queue_of(engine).claim(), range(30)))
    assert sorted(claim.id for claim in claims if claim) == sorted(added)


def test_owners_take_turns_and_each_is_served_in_order(engine):
    many = [add(store_of(engine, "many")).id for _ in range(3)]
    queue = queue_of(engine)
    assert queue.claim().id == many[0]
    late = add(store_of(engine, "late")).id
    assert [queue.claim().id for _ in range(3)] == [late, *many[1:]]


def test_a_runner_whose_lease_lapsed_can_change_nothing(engine):
    store, queue = store_of(engine), queue_of(engine)
    job = add(store)
    stale = queue_of(engine, lease=-1).claim()
    queue.recover()
    fresh = queue.claim()
    assert queue.renew([(stale, None), (fresh, None)]) == {fresh.lease}
    queue.succeed(stale, b"stale", None)
    queue.succeed(fresh, b"fresh", None)
    assert store.content(job, "result") == b"fresh"
    assert store.get(job.id).attempts == 2


def test_a_cancelled_job_stays_cancelled(engine):
    store, queue = store_of(engine), queue_of(engine)
    job = add(store)
    claim = queue.claim()
    queue.renew([(claim, Progress("searching", 2.5, math.nan))])
    store.cancel(job.id)
    queue.succeed(claim, b"late", None)
    queue.release(claim)
    job = store.get(job.id)
    assert (job.state, job.progress.best_value, job.progress.fraction) == ("cancelled", 2.5, None)


def test_a_job_whose_worker_died_goes_to_the_back_and_then_fails(engine):
    store, queue = store_of(engine), queue_of(engine)
    deadly, other = add(store), add(store)
    time.sleep(0.002)
    queue.retry(queue.claim(), "It was killed.", 1)
    assert queue.claim().id == other.id
    queue.retry(queue.claim(), "It was killed.", 1)
    failed = store.get(deadly.id)
    assert failed.state == "failed"
    assert failed.error.detail.endswith("died 2 times. It was killed.")


def test_a_job_that_keeps_losing_its_server_fails(engine):
    store, queue = store_of(engine), queue_of(engine, lease=-1)
    job = add(store)
    for _ in range(10):
        assert queue.claim().id == job.id
        queue.recover()
    assert "server that ran it died 10 times" in store.get(job.id).error.detail


def test_a_second_server_leaves_a_living_servers_jobs_alone(engine, database):
    job = add(store_of(engine))
    queue_of(engine).claim()
    with open_database(database, 8) as second:
        queue_of(second).recover()
    assert store_of(engine).get(job.id).state == "running"


def test_simultaneous_submissions_under_one_key_make_one_job(engine):
    store = store_of(engine)
    with ThreadPoolExecutor(4) as threads:
        jobs = list(threads.map(lambda _: add(store, "key", "same"), range(8)))
    assert len({job.id for job in jobs}) == 1
    with pytest.raises(Problem, match="different request"):
        add(store, "key", "other")
    assert add(store_of(engine, "another owner"), "key", "other").id != jobs[0].id


def test_a_full_queue_refuses_new_jobs_but_replays_old_ones(engine):
    store = store_of(engine, most_queued=1)
    job = add(store, "key", "same")
    for attempt in (lambda: store.check_room(None), lambda: add(store)):
        with pytest.raises(Problem, match="queue is full"):
            attempt()
    store.check_room("key")
    assert add(store, "key", "same") == job
    assert queue_of(engine).counts() == {"queued": 1}


def test_an_expired_job_is_gone_and_frees_its_key(engine):
    store, queue = store_of(engine), queue_of(engine, retention=-1)
    first, _ = add(store, "key", "one"), add(store)
    for _ in range(2):
        queue.succeed(queue.claim(), b"{}", None)
    with pytest.raises(Problem, match="no such job"):
        store.get(first.id)
    assert add(store, "key", "two").id != first.id
    queue.sweep()
    assert queue.counts() == {"queued": 1}


def test_a_backlog_of_expired_jobs_goes_a_few_at_a_time(engine, monkeypatch):
    """One statement for all could outlast the deadline, and so never succeed."""
    store, queue = store_of(engine), queue_of(engine, retention=-1)
    for _ in range(5):
        add(store)
        queue.succeed(queue.claim(), b"{}", None)
    monkeypatch.setattr("service.storage.queue._JOBS_A_DELETION", 2)
    monkeypatch.setattr("service.storage.queue._SECONDS_A_SWEEP", 0)
    queue.sweep()
    assert queue.counts() == {"succeeded": 3}
    monkeypatch.setattr("service.storage.queue._SECONDS_A_SWEEP", 60)
    queue.sweep()
    assert queue.counts() == {}

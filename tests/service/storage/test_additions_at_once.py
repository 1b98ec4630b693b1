"""On either database, additions at once and a kill in the middle lose and double nothing."""

import multiprocessing
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from service.storage import rows
from service.storage.database import connect
from service.storage.datasets import DatasetStore
from service.translation.context import Context
from tests.support.chain import between, chain, table, truth
from tests.support.purchase_files import as_text
from tests.support.servers import Server

ROWS = chain()


def test_weeks_sent_to_two_servers_at_once_are_each_added_once(database, tmp_path):
    url = database.render_as_string(hide_password=False)
    servers = [Server(tmp_path / name, workers=1, database_url=url) for name in "ab"]
    servers[1].launch()
    weeks = [as_text(table(between(ROWS, day - 2, day + 7))) for day in range(0, 70, 7)]
    with servers[0], servers[1], ThreadPoolExecutor(4) as threads:
        address = (
            servers[0].client.post("/v1/datasets", files={"file": weeks[0]}).headers["Location"]
        )

        def add(at):
            week = weeks[1 + at // 2]
            response = servers[at % 2].client.post(f"{address}/files", files={"file": week})
            return response.raise_for_status().json()["added"]["sales"]

        gains = list(threads.map(add, range(18)))
        found = servers[1].client.get(address).json()
    assert found["money"]["used"] == pytest.approx(sum(truth(ROWS).values()))
    assert sum(gains) == pytest.approx(sum(truth(between(ROWS, 7, 70)).values()))
    assert (found["rows_used"], len(found["file_names"])) == (len(ROWS), len(weeks))


def die_while_writing(database, stored):
    def write_one_and_die(connection, parts, content, **key):
        connection.execute(parts.insert(), key | {"position": 0, "content": content[:4]})
        os.kill(os.getpid(), signal.SIGKILL)

    rows.write_parts = write_one_and_die
    DatasetStore(connect(database, 8), "owner").replace(stored, "second", b"new content")


def test_a_kill_between_the_old_content_and_the_new_leaves_the_old(database, engine):
    datasets = DatasetStore(engine, "owner")
    stored = datasets.add("first", b"old content")
    writer = multiprocessing.get_context("spawn").Process(
        target=die_while_writing, args=(database, stored)
    )
    writer.start()
    writer.join()
    assert writer.exitcode == -signal.SIGKILL
    assert (datasets.get(stored.id), datasets.content(stored.id)) == (stored, b"old content")
    assert datasets.replace(stored, "second", b"new content")
    assert not datasets.replace(stored, "third", b"stale")
    assert datasets.content(stored.id) == b"new content"


def test_work_keeps_the_data_that_it_began_with(engine):
    datasets = DatasetStore(engine, "owner")
    stored, context = datasets.add("first", b"old"), Context().reading(datasets.content)
    began = context.load_stored(stored.id)
    datasets.replace(stored, "second", b"new")
    assert began == context.load_stored(stored.id) == b"old"

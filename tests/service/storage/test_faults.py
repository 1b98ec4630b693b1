"""Real errors of both databases, and the names that they get."""

import sqlite3
import time

import pytest
from sqlalchemy import event
from sqlalchemy.exc import DBAPIError

from service.settings import ServiceSettings
from service.storage.database import UnusableError, open_database
from service.storage.datasets import DatasetStore
from service.storage.faults import StorageFault, storage_fault
from service.storage.writing import check_writable


def fault_of(action):
    with pytest.raises(DBAPIError) as raised:
        action()
    return storage_fault(raised.value)


def test_a_database_that_turns_read_only_is_named_so(engine):
    check_writable(engine)
    in_sqlite = engine.dialect.name == "sqlite"
    order = "PRAGMA query_only = ON" if in_sqlite else "SET TRANSACTION READ ONLY"
    event.listen(engine, "checkout", lambda connection, *_: connection.execute(order))
    assert fault_of(lambda: DatasetStore(engine, "").add("{}", b"")) is StorageFault.READ_ONLY
    assert fault_of(lambda: check_writable(engine)) is StorageFault.READ_ONLY


def test_a_lock_is_waited_for_once_and_then_only_briefly(database, engine):
    in_sqlite = engine.dialect.name == "sqlite"
    with open_database(database, seconds=0.4) as hasty:
        store = DatasetStore(hasty, "")
        with engine.connect() as holder:
            holder.exec_driver_sql("BEGIN IMMEDIATE" if in_sqlite else "LOCK TABLE dataset_parts")
            began = time.monotonic()
            faults = {fault_of(lambda: store.add("{}", b"")) for _ in range(20)}
            assert time.monotonic() - began < 20 * 0.2
            assert faults == {fault_of(lambda: check_writable(hasty))} == {StorageFault.STALLED}
        assert store.content(store.add("{}", b"after").id) == b"after"


def test_a_full_disk_is_told_from_a_mistake_of_ours(engine):
    def run(*statements):
        with engine.begin() as connection:
            for statement in statements:
                connection.exec_driver_sql(statement)

    full = ["DO $$ BEGIN RAISE disk_full; END $$"]
    if engine.dialect.name == "sqlite":
        full = ["PRAGMA max_page_count = 1", "CREATE TABLE large AS SELECT zeroblob(99999)"]
    assert fault_of(lambda: run("INSERT INTO datasets (id) VALUES ('no owner')")) is None
    assert fault_of(lambda: run(*full)) is StorageFault.FULL


def test_an_old_sqlite_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    with (
        pytest.raises(UnusableError, match=r"3\.35 is needed"),
        open_database(ServiceSettings(data_dir=tmp_path).database, 8),
    ):
        pass


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_so_is_a_postgresql_that_cannot_hold_every_name(postgres, encoding):
    url = postgres.new_database(f"ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0")
    with (
        pytest.raises(UnusableError, match=encoding),
        open_database(ServiceSettings(database_url=url).database, 8),
    ):
        pass


def test_no_session_keeps_what_a_pooler_would_lose_and_sqlite_syncs_in_full(engine):
    asked = (
        "PRAGMA fullfsync"
        if engine.dialect.name == "sqlite"
        else "SELECT count(*) = 0 FROM pg_prepared_statements"
    )
    with engine.connect() as connection:
        assert all(connection.exec_driver_sql(asked).scalar() for _ in range(9))

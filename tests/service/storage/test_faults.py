"""Real errors of both databases, and the names that they get."""

import time

import pytest
from sqlalchemy import event
from sqlalchemy.exc import DBAPIError

from service.storage.database import open_database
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

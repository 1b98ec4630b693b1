"""Real errors of both databases, and the names that they get."""

import pytest
from sqlalchemy import event
from sqlalchemy.exc import DBAPIError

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
    assert in_sqlite or fault_of(lambda: check_writable(engine)) is StorageFault.READ_ONLY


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

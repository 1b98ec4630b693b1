import os

import pytest
from sqlalchemy import func, select

from service.errors import Problem
from service.storage import rows
from service.storage.datasets import DatasetStore
from service.storage.scratch import scratch_folder
from service.storage.tables import dataset_parts, datasets


def row_counts(engine):
    with engine.connect() as connection:
        tables = (datasets, dataset_parts)
        return [connection.scalar(select(func.count()).select_from(table)) for table in tables]


def test_content_of_several_parts_comes_back_and_is_deleted_whole(engine):
    store, content = DatasetStore(engine, "ann"), os.urandom(9_000_000)
    stored = store.add('{"brands": ["Café"]}', content)
    assert store.get(stored.id) == stored
    assert store.content(stored.id) == content
    assert row_counts(engine) == [1, 3]
    store.delete(stored.id)
    assert row_counts(engine) == [0, 0]


def test_a_failed_write_leaves_nothing(engine, monkeypatch):
    def fail(*_, **__):
        raise OSError("disk full")

    monkeypatch.setattr(rows, "write_parts", fail)
    with pytest.raises(OSError, match="disk full"):
        DatasetStore(engine, "").add("{}", b"content")
    assert row_counts(engine) == [0, 0]


def test_another_owner_and_odd_ids_find_nothing(engine):
    stored = DatasetStore(engine, "one").add("{}", b"content")
    other = DatasetStore(engine, "two")
    for key in (stored.id, "", "a\x00b", "' OR 1=1 --"):
        for method in (other.get, other.content, other.delete):
            with pytest.raises(Problem, match="no such dataset"):
                method(key)
    assert other.page(10, None).items == []


def test_pages_neither_repeat_nor_skip_while_rows_come_and_go(engine):
    store = DatasetStore(engine, "")
    added = {store.add("{}", b"").id for _ in range(7)}
    listed, cursor = [], None
    for _ in range(3):
        page = store.page(3, cursor)
        listed += page.items
        cursor = page.next_cursor
        store.delete(page.items[-1].id)
        store.add("{}", b"")
    assert cursor is None
    assert sorted(item.id for item in listed) == sorted(added)
    times = [item.created_at for item in listed]
    assert times == sorted(times, reverse=True)


def test_scratch_folders_of_dead_servers_are_removed_and_living_ones_kept(tmp_path):
    dead = tmp_path / "server-dead"
    dead.mkdir()
    (dead / "upload").write_text("customer,brand")
    with scratch_folder(tmp_path) as first, scratch_folder(tmp_path) as second:
        assert set(tmp_path.iterdir()) == {first, second}
    assert not list(tmp_path.iterdir())

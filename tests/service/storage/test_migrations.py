"""first_schema.sql is a dump of a database that the first release wrote. It is never rewritten."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from service.storage.tables import metadata
from tests.support.requests import problem_of, result_of, solve, submit, upload
from tests.support.servers import Server

DUMP = Path(__file__).with_name("first_schema.sql")
FIRST_REQUEST = {"data": {"counts": [[30, 10], [20, 40]]}, "loss": [0, 1]}


def test_the_migrations_give_the_tables_that_the_code_uses(engine):
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_everything_in_a_database_of_the_first_schema_is_found(tmp_path):
    with closing(sqlite3.connect(tmp_path / "markov-dro.sqlite3")) as database:
        database.executescript(DUMP.read_text())
        assert database.execute("SELECT * FROM alembic_version").fetchall() == [("0001",)]
        [(stored_result,)] = database.execute("SELECT content FROM job_parts WHERE kind = 'result'")

    with Server(tmp_path, workers=1, data_dir=tmp_path, api_keys="first-release") as server:
        client = server.client
        client.headers["Authorization"] = "Bearer first-release"
        [dataset] = client.get("/v1/datasets").json()["items"]
        summary = client.get(f"/v1/datasets/{dataset['id']}").json()
        assert (summary["customers"], summary["transition_count"]) == (30, 570)
        old, new = (
            solve(client, {"dataset_id": key, "prices": {"A": 1, "B": 2, "C": 3}}).json()
            for key in (dataset["id"], upload(client))
        )
        assert old["worst_case_revenue"] == pytest.approx(new["worst_case_revenue"])

        jobs = [f"/v1/jobs/{job['id']}" for job in client.get("/v1/jobs").json()["items"]]
        unfinished, failed, succeeded = jobs
        assert result_of(client, succeeded) == stored_result
        assert submit(client, FIRST_REQUEST, headers={"Idempotency-Key": "first"}) == succeeded
        assert problem_of(client.get(f"{failed}/result"), 422)["errors"][0]["pointer"] == "/loss"
        assert result_of(client, unfinished) == solve(client, FIRST_REQUEST).content

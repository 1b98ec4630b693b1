import pytest

from tests.support.backends import Postgres, postgres_programs


@pytest.fixture(scope="session")
def postgres():
    if postgres_programs() is None:
        pytest.skip("PostgreSQL is not installed.")
    with Postgres() as running:
        yield running


@pytest.fixture(scope="module")
def anyio_backend():
    return "asyncio", {"use_uvloop": True}

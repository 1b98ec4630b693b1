import contextlib
import subprocess

import pytest

from tests.support.backends import Postgres, SmallDisk, postgres_programs


@pytest.fixture(scope="session")
def postgres():
    if postgres_programs() is None:
        pytest.skip("PostgreSQL is not installed.")
    with Postgres() as running:
        yield running


@pytest.fixture(scope="module")
def disk(tmp_path_factory):
    with contextlib.ExitStack() as stack:
        try:
            yield stack.enter_context(SmallDisk(tmp_path_factory.mktemp("disk"), megabytes=96))
        except (subprocess.CalledProcessError, FileNotFoundError):
            pytest.skip("No filesystem can be mounted here.")


@pytest.fixture(scope="module")
def anyio_backend():
    return "asyncio", {"use_uvloop": True}

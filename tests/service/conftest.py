import contextlib
import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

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


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium, which can reach nothing but this machine."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed.")
    offline = ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        running = playwright.chromium.launch(executable_path=program, args=offline)
        yield running
        running.close()

"""One real server for the whole run. A test that needs other settings starts its own `Server`."""

import gc

import pytest

from tests.support.servers import Server

# At the default of 700, importing and solving set off thousands of collections that find nothing.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def client(server):
    """An httpx client whose base URL is the server's."""
    return server.client


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that start a server, a worker or a browser. `make quick` leaves them out.

    Files that start any process take longest. They go first, or one core would finish them alone.
    """

    def imports(item, *names):
        return any(hasattr(item.module, name) for name in names)

    items.sort(key=lambda item: not imports(item, "Server", "LocalPool", "subprocess"))
    for item in items:
        by_fixture = not {"server", "postgres", "disk", "browser"}.isdisjoint(item.fixturenames)
        if by_fixture or imports(item, "Server", "LocalPool"):
            item.add_marker(pytest.mark.processes)


def pytest_collection_finish():
    """What has been imported by now lives to the end, so the collector need not search it again."""
    gc.freeze()


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="Fail a test that would be skipped.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"Skipped under --no-skips: {report.longrepr}"
    return report

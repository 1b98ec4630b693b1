import pytest
from playwright.sync_api import expect

PATIENCE = 120_000
HARMLESS = ("Failed to load resource", "Blocked script execution")
"""What Chromium logs of a refusal, and of Playwright's own listeners in the report's frame."""


@pytest.fixture
def blank_tab(browser):
    """Fails its test on a dialog, an exception or a breach of the content security policy."""
    faults = []

    def note(entry):
        if entry.type == "error" and not entry.text.startswith(HARMLESS):
            faults.append(entry.text)

    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", faults.append)
    page.on("console", note)
    yield page
    page.close()
    expect.set_options(timeout=None)
    assert faults == []


@pytest.fixture
def tab(blank_tab, server):
    blank_tab.goto(f"{server.url}/review")
    return blank_tab

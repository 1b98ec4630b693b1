"""Swagger UI and the reports in headless Chromium, which may reach the test's server alone."""

import csv
import io
import json
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from service.sample import sample_log
from tests.support.pages import AWKWARD_NAMES, selection_request
from tests.support.requests import result_of

PATIENCE = 120_000
OVERFLOWING = """[document.documentElement, ...document.querySelectorAll('.scroll, td')]
    .filter(element => element.scrollWidth > element.clientWidth + 1)
    .map(element => element.outerHTML.slice(0, 100))"""


@pytest.fixture
def tab(browser, server):
    """Fails its test if a page asks for anything elsewhere, opens a dialog or logs an error."""
    faults = []

    def only_our_server(route):
        if route.request.url.startswith(f"{server.url}/"):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    page = browser.new_page(viewport={"width": 1000, "height": 800})
    page.set_default_timeout(PATIENCE)
    page.route("**/*", only_our_server)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", faults.append)
    page.on("console", lambda entry: faults.append(entry.text) if entry.type == "error" else None)
    yield page
    page.close()
    assert faults == []


def open_route(tab, name):
    block = tab.locator(f"#operations-{name}")
    block.locator(".opblock-summary-control").click()
    return block


def execute(block, status):
    """Press Execute, and read the answer off the screen."""
    block.locator("button.execute").click()
    shown = block.locator(".live-responses-table tbody")
    expect(shown.locator(".response-col_status")).to_have_text(str(status), timeout=PATIENCE)
    return json.loads(shown.locator(".highlight-code pre").inner_text())


def open_report(tab, client, operation, body):
    job = client.post(f"/v1/jobs/{operation}", json=body).headers["location"]
    result_of(client, job)
    assert tab.goto(str(client.base_url.join(f"{job}/report"))).ok


def test_from_a_file_to_a_selection_in_swagger_ui_and_on_to_the_report(tab, server):
    tab.goto(f"{server.url}/docs")
    upload = open_route(tab, "Datasets-upload_dataset")
    file = {"name": "coffee.csv", "mimeType": "text/csv", "buffer": sample_log()}
    files, labels = (
        upload.locator(f"[data-property-name={each}]") for each in ("file", "not_products")
    )
    if not files.locator("input[type=file]").count():
        files.get_by_role("button", name="Add").click()
    files.locator("input[type=file]").set_input_files(file)
    for label in ("Goldmoth", "Larkbrew"):
        labels.get_by_role("button", name="Add").click()
        labels.locator("input[type=text]").last.fill(label)
    assert upload.locator("button.execute").bounding_box()["y"] - files.bounding_box()["y"] < 400
    dataset = execute(upload, 201)
    assert dataset["money"]["not_product_labels"].keys() == {"Goldmoth", "Larkbrew"}
    body = {"dataset_id": dataset["id"], "constraints": {"max_brands": 3}}

    selection = open_route(tab, "Solve-brand_selection")
    selection.locator("textarea").fill(json.dumps(body))
    answer = execute(selection, 200)
    assert len(answer["selected"]) == 3

    selection.get_by_label("Media Type").first.select_option("text/html")
    with tab.expect_request("**/v1/brand-selection") as sent:
        selection.locator("button.execute").click()
    assert sent.value.headers["accept"] == "text/html"
    assert (
        selection.get_by_role("link", name="Download file").get_attribute("download")
        == "report.html"
    )

    open_report(tab, server.client, "brand-selection", body)
    assert tab.locator("h1 bdi").all_inner_texts() == answer["selected"]
    assert tab.locator("h1 data").inner_text() == f"{answer['worst_case_revenue']:.3f}"
    expect(tab.locator("#caution svg")).to_be_visible()
    assert tab.evaluate(OVERFLOWING) == []
    tab.set_viewport_size({"width": 380, "height": 800})
    assert tab.evaluate("document.documentElement.scrollWidth") == 380


def test_awkward_names_from_a_file_show_as_typed_in_every_report(tab, client):
    names = [" ".join(name.split()) for name in AWKWARD_NAMES]
    log = io.StringIO()
    csv.writer(log).writerows(
        [("customer", "day", "brand")]
        + [
            (customer, day, names[(customer + day * day // 7) % len(names)])
            for customer in range(40)
            for day in range(1, 31)
        ]
    )
    dataset = client.post("/v1/datasets", files={"file": ("log.csv", log.getvalue())}).json()
    source, prices = {"dataset_id": dataset["id"]}, dict.fromkeys(names, 2)
    cautious = {"ambiguity": {"radius": 0.001}}
    for operation, body, places in [
        (
            "brand-selection",
            source | cautious | {"prices": prices},
            [".chips", "#shares", ".map thead"],
        ),
        ("worst-case-expectation", {"data": source, "loss": prices}, ["#shares", ".map tbody"]),
        ("backtest", source | {"prices": prices, "radii": [0, 0.001], "windows": 2}, ["#windows"]),
    ]:
        open_report(tab, client, operation, body)
        for place in places:
            assert set(tab.locator(f"{place} bdi").all_inner_texts()) == set(names)
        assert tab.locator("script, img").count() == 0


def test_fifty_brands_fit_the_screen_and_the_printed_page(tab, client):
    body = selection_request(50, segments=2, transitions=2_000_000)
    open_report(tab, client, "brand-selection", body)
    for medium, width in (("screen", 1000), ("print", 688)):  # A4 less its margins
        tab.emulate_media(media=medium)
        tab.set_viewport_size({"width": width, "height": 800})
        assert tab.evaluate(OVERFLOWING) == []
        boxes = tab.locator(".map").last.evaluate(
            "map => [...map.querySelectorAll('thead span')].map(e => e.getBoundingClientRect())"
        )
        assert len(boxes) == 50
        assert all(box["width"] >= 9 for box in boxes)
        assert all(left["right"] <= right["left"] + 0.5 for left, right in pairwise(boxes))
    assert len(tab.pdf(format="A4")) < 2_000_000

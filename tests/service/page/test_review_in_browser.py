"""The page in headless Chromium: a review, its list and its reports, and what it outlasts."""

import csv
import io
import re
import zipfile

import pytest
from playwright.sync_api import expect

from tests.service.page.steps import (
    API_WORDS,
    HEADER,
    LINE,
    NAMES,
    PDF,
    ROWS,
    answer_of,
    choose,
    click,
    downloaded,
    export,
    listed,
    press,
    review,
    settled,
    shown_id,
    sold,
    tab_to,
    table_of_products,
)

JOB = re.compile(r"/v1/jobs/\w{32}$")


def open_category(tab, at=1):
    tab.get_by_label("Report on", exact=True).select_option(index=at)
    tab.locator("#views").get_by_role("button", name="Show").click()
    settled(tab)


def test_a_review_outlasts_a_reload_back_a_cancelled_successor_and_an_unreadable_file(tab, client):
    choose(tab, export(HEADER, ROWS))
    review(tab, keep="70")
    address, outcome, names = tab.url, tab.inner_text("#outcome"), listed(tab)
    kind = tab.frame_locator("iframe").locator(".kind")

    def is_as_it_was():
        expect(kind).to_have_text("Store review")
        expect(tab.locator("#result")).to_be_visible()
        settled(tab)
        assert (tab.url, tab.inner_text("#outcome"), listed(tab)) == (address, outcome, names)
        assert client.get(f"/v1/jobs/{shown_id(tab)}").json()["state"] == "succeeded"

    assert names
    tab.reload()
    is_as_it_was()
    expect(tab.get_by_label("of each category’s products")).to_have_value("70")

    open_category(tab)
    tab.reload()
    expect(kind).to_contain_text("Biscuits")
    tab.go_back()
    is_as_it_was()

    tab.route(JOB, lambda route: route.fulfill(json={"state": "queued"}))
    tab.get_by_role("button", name="Review the range").click()
    expect(tab.locator("#activity")).to_contain_text("Waiting for the server")
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.get_by_role("alert")).to_have_text("Cancelled.")
    tab.unroute(JOB)
    is_as_it_was()

    choose(tab, PDF)
    expect(tab.locator("#addition")).to_contain_text("Nothing was added")
    is_as_it_was()

    tab.get_by_role("link", name="Your saved work").click()
    expect(tab.locator("#result")).to_be_hidden()
    tab.go_back()
    is_as_it_was()


def test_the_form_asks_for_what_was_typed(tab, client):
    choose(tab, export(LINE, sold(0, 120)), table_of_products())
    limit = tab.get_by_label("Lose no more than")
    limit.fill("2,5,0")
    click(tab, "Review the range")
    assert limit.evaluate("input => input.validationMessage") == "Type a number from 0 to 99."
    limit.fill("")
    limit.press_sequentially("2,5")
    tab.get_by_text("More: your rules").click()
    tab.get_by_label("of each supplier").fill("2")
    tab.get_by_label("Go by profit").check()
    tab.get_by_label("Review only these stores").select_option("N")
    review(tab)
    asked = client.get(f"/v1/jobs/{shown_id(tab)}/request").json()
    assert asked["max_loss_share"] == 0.025
    assert (asked["objective"], asked["stores"]) == ("profit", ["N"])
    assert asked["keep_at_least"]["supplier"] == 2
    expect(tab.locator("#outcome")).to_contain_text("lose no more than 2.5% of the profit")


def test_a_kept_product_stays_when_later_sales_bring_its_namesake(tab, client):
    header = [*LINE, "product_name", "category"]
    choose(tab, export(header, [[*row, NAMES[row[3]], "All"] for row in sold(0, 120)]))
    review(tab, keep="60")
    name = listed(tab)[0]
    click(tab, re.compile("^Keep"))
    click(tab, "Make the cut again")
    later = [[*row, NAMES[row[3]], "All"] for row in sold(120, 127)]
    later[0][3], later[0][6] = "0000000009999", name
    choose(tab, export(header, later, "later.csv"))
    review(tab)
    code = next(code for code in NAMES if NAMES[code] == name)
    assert f"{name} ({code})" in answer_of(tab, client)["categories"][0]["selected"]


def test_a_deep_cut_is_headed_by_what_goes_and_its_report_names_every_product(tab, client):
    names = [f"Tea no. {at:03}" for at in range(103)]
    rows = [[day, "Tea", name, 2] for day in range(0, 140, 4) for name in names + names[:1] * 3]
    rows = [[at, *row] for at, row in enumerate(rows)]
    choose(tab, export(["receipt", "day", "category", "product", "price"], rows))
    review(tab, keep="1")
    (category,) = answer_of(tab, client)["categories"]
    count, report = len(category["delisted"]), tab.frame_locator("iframe")
    assert count > 100
    expect(tab.locator("#outcome b").first).to_have_text(f"Delist {count} of 103 products")
    expect(report.locator("h1")).to_contain_text(f"Delist {count} of")
    text = report.locator("body").text_content()
    assert all(name in text for name in category["delisted"])
    assert not API_WORDS.search(report.locator("body").inner_text())
    open_category(tab)
    expect(report.locator(".kind")).to_contain_text("Tea")
    expect(report.locator("h1")).to_contain_text(f"Delist {count} of")


def test_a_reports_advice_names_the_pages_control(tab):
    rows = [[*row[:2], "SYN999" if int(row[0]) % 9 == 0 else row[2], *row[3:]] for row in ROWS]
    choose(tab, export(HEADER, rows))
    review(tab, keep="70")
    text = tab.frame_locator("iframe").locator("body").text_content()
    assert "set “The id of all unknown shoppers” to it" in text
    assert "no_customer" not in text


def test_by_keyboard_from_the_cut_to_the_downloads_and_a_categorys_report(tab, client):
    choose(tab, export(HEADER, ROWS))
    tab_to(tab, tab.get_by_label("Limit the loss"))
    for key in ("ArrowDown", "Tab", "7", "0", "Enter"):
        tab.keyboard.press(key)
    expect(tab.get_by_role("heading", name="Your review")).to_be_focused()
    first = listed(tab)[0]
    tab_to(tab, tab.locator("#list"))
    for key in ("ArrowDown", "Enter"):
        tab.keyboard.press(key)
    press(tab, "Make the cut again")
    categories = answer_of(tab, client)["categories"]
    delisted = {brand for each in categories for brand in each["delisted"]}
    kept = {brand for each in categories for brand in each["selected"]}
    assert first in kept
    assert len(delisted) > 10

    workbook = downloaded(tab, "for Excel", press)
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(workbook)).namelist()
    rows = csv.reader(io.StringIO(downloaded(tab, "as CSV", press).decode()))
    cells = {cell for row in rows for cell in row}
    assert delisted <= cells
    assert not kept & cells
    assert f"Delist {len(delisted)} of" in downloaded(tab, "this report", press).decode()

    report = tab.frame_locator("iframe")
    link = report.locator("#categories a").first
    category = link.inner_text()
    tab_to(tab, link)
    tab.keyboard.press("Enter")
    expect(report.locator(":target h2")).to_have_text(category)
    tab.keyboard.press("Tab")
    tab_to(tab, report.locator(":target").get_by_role("link", name="Open its full review"))
    tab.keyboard.press("Enter")
    expect(report.locator(".kind")).to_contain_text(category)
    settled(tab)
    press(tab, "Back to the whole store")
    expect(report.locator(".kind")).to_have_text("Store review")
    press(tab, "Save as a plan")
    expect(tab.get_by_role("heading", name="Has the promise held?")).to_be_focused()


def test_of_15000_products_only_those_near_the_window_are_elements(tab):
    def lengthen(route):
        answer = route.fetch().json()
        own = next(each for each in answer["categories"] if each["delisted"])
        own["left_out"] = [
            own["left_out"][0] | {"brand": name, "name": name, "lost_sales": 15_000 - at}
            for at in range(15_000)
            for name in [f"Item {at:05}"]
        ]
        own |= {"delisted": [each["brand"] for each in own["left_out"]], "gone": []}
        route.fulfill(json=answer | {"categories": [own]})

    tab.route("**/result", lengthen)
    choose(tab, export(HEADER, ROWS))
    review(tab, keep="70")
    expect(tab.locator("#tally")).to_contain_text("15,000 products")
    tab.locator("#list").evaluate("list => list.scrollIntoView()")
    for share, name in ((0.5, "Item 07500"), (1, "Item 14999"), (0, "Item 00000")):
        tab.locator("#list").evaluate(
            "(list, to) => list.scrollTo(0, to * list.scrollHeight)", share
        )
        expect(tab.locator("#list").get_by_text(name)).to_be_in_viewport()
        assert len(listed(tab)) < 50
    tab_to(tab, tab.locator("#list"))
    for _ in range(61):  # beyond the rows that there were
        tab.keyboard.press("ArrowDown")
    expect(tab.get_by_role("button", name="Item 00060")).to_be_focused()
    tab.keyboard.press("Tab")
    expect(tab.get_by_label("Name of the plan")).to_be_focused()
    tab.get_by_label("Search the list").fill("12345 item")
    assert listed(tab) == ["Item 12345"]


@pytest.mark.parametrize(
    ("sent", "said"),
    [
        ({"status": 500, "detail": "Lower horizon_days."}, "Lower the days ahead."),
        ({"status": 504, "detail": "Raise solver.time_limit."}, "Review fewer stores"),
        ({"status": 413, "detail": "Over MARKOV_DRO_MAX_ROWS."}, "ask whoever runs it"),
        ({"status": 404, "detail": "Upload it with POST /v1/datasets."}, "no longer has"),
    ],
)
def test_the_servers_advice_is_put_in_the_pages_words(blank_tab, server, sent, said):
    failed = {"state": "failed", "error": sent}
    blank_tab.route(JOB, lambda route: route.fulfill(json=failed))
    blank_tab.goto(f"{server.url}/review#review/{'0' * 32}")
    expect(blank_tab.get_by_role("alert")).to_contain_text(said)
    assert not API_WORDS.search(blank_tab.inner_text("main"))


def test_progress_cancelling_and_each_kind_of_trouble_are_said(blank_tab, server):
    """The answers that cannot be had on demand are played to the page."""
    tab = blank_tab
    progress = {"step": "Ranking", "part": "Tea", "parts_done": 2, "parts": 6}
    played = {"state": "running", "progress": progress}
    starting = {"status": 503, "detail": "Not ready: no solver process is warm yet."}
    problem = {"status": 503, "content_type": "application/problem+json", "json": starting}
    tab.route("**/health/ready", lambda route: route.fulfill(**problem))
    tab.route(JOB, lambda route: route.fulfill(json=played) if played else route.abort())
    tab.clock.install()
    tab.goto(f"{server.url}/review")
    expect(tab.locator("#server")).to_contain_text("The server is starting")
    tab.unroute("**/health/ready")
    tab.clock.fast_forward(2000)
    expect(tab.locator("#server")).to_be_empty()

    choose(tab, export([], []))
    expect(tab.locator("#findings")).to_contain_text("The file is empty")
    choose(tab, export(HEADER, ROWS))
    tab.get_by_role("button", name="Review the range").click()
    expect(tab.locator("#activity")).to_contain_text("2 of 6 categories done, now Tea")
    expect(tab.locator("#spoken")).to_have_text("Ranking")
    with tab.expect_request(lambda request: request.method == "DELETE" and "jobs" in request.url):
        press(tab, "Cancel")
    expect(tab.get_by_role("alert")).to_have_text("Cancelled.")

    played.clear()
    tab.get_by_role("button", name="Review the range").click()
    expect(tab.locator("#server")).to_contain_text("cannot be reached")
    played.update(state="failed", error={"status": 500, "detail": "It broke.", "errors": []})
    tab.clock.fast_forward(2000)
    expect(tab.get_by_role("alert")).to_contain_text("The review failed.It broke.")
    expect(tab.locator("#server")).to_be_empty()
    tab.unroute_all()
    press(tab, "Try again")
    expect(tab.locator("#outcome")).to_contain_text("lose no more than 1%")

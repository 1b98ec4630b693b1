"""The page in headless Chromium: from two tables to a plan's follow-up, and the saved work.

Screenshots are left in a test's temporary folder; `pytest --basetemp FOLDER` says where.
"""

import csv
import io
import re
from datetime import date

import fastexcel
import pytest
from playwright.sync_api import expect

from tests.service.page.steps import (
    API_WORDS,
    HEADER,
    LINE,
    NAMES,
    ROWS,
    answer_of,
    choose,
    click,
    downloaded,
    drop,
    export,
    listed,
    number,
    press,
    review,
    settled,
    shown_id,
    sold,
    stored,
    table_of_products,
)
from tests.support.servers import Server

PREFIX = "/shop/range"


def test_from_two_tables_to_a_follow_up_that_agrees_with_the_files(tab, client, tmp_path):
    earlier, later = sold(0, 196), sold(196, 224)
    choose(tab, export(LINE, earlier))
    choose(tab, table_of_products())
    review(tab, keep="60")
    names = listed(tab)
    assert len(names) == 12
    for code, name in NAMES.items():
        if name == names[0]:
            row = tab.locator("#list").get_by_role("row", name=name).inner_text()
            year = sum(line[5] for line in earlier if line[3] == code)
            assert all(each in row for each in (code, "& Co", f"{year:,.2f}"))
    assert set(names) < set(NAMES.values())

    search = tab.get_by_label("Search the list")
    search.fill("jam")
    assert listed(tab) == [name for name in names if "Jam" in name]
    search.fill("")
    for falling in (False, True):
        tab.locator("#list").get_by_role("button", name="Product", exact=True).click()
        assert listed(tab) == sorted(names, reverse=falling)

    kept, dropped = names[:5], "Old Elm Tea"
    for name in kept:
        click(tab, re.compile(f"^Keep.*{name}"))
    tab.get_by_label("Show", exact=True).select_option("selected")
    click(tab, re.compile(f"^Drop.*{dropped}"))
    click(tab, "Save as a plan")
    expect(tab.get_by_role("alert")).to_contain_text("Make the cut again first")
    click(tab, "Make the cut again")
    names, answer = listed(tab), answer_of(tab, client)
    assert dropped in names
    assert not set(kept) & set(names)
    loss = answer["expected_loss_share"] * answer["full_range_sales"]
    expect(tab.locator("#tally")).to_contain_text(f"expected loss of {loss:,.2f}")
    tab.get_by_label("Show", exact=True).select_option("ruled")
    assert set(listed(tab)) == {*kept, dropped}

    tab.get_by_label("Name of the plan").fill("Summer")
    click(tab, "Save as a plan")
    choose(tab, export(LINE, later, "later.csv"), button="#add-week")
    going = sum(line[5] for line in later if NAMES[line[3]] in names)
    staying = sum(line[5] for line in later) - going
    for _ in ("at once", "after a reload"):
        follow = tab.locator("#follow")
        assert number(follow.locator(".tile b").first.inner_text()) == pytest.approx(staying)
        expect(follow).to_contain_text(f"the delisted products brought {going:,.2f}")
        expect(follow).to_contain_text("28 of 91 days")
        expect(tab.locator("#verdict")).to_have_class(re.compile("good"))
        expect(tab.locator("#view option")).to_have_text(["The whole store"])
        tab.reload()
    expect(tab.locator("#result-title")).to_have_text("Your plan: Summer")
    tab.get_by_text("products have still sold").click()
    expect(tab.locator("#follow").get_by_role("row", name=dropped)).to_be_visible()
    assert dropped in downloaded(tab, "Download the follow-up").decode()
    assert not API_WORDS.search(tab.inner_text("main"))

    code = next(code for code, name in NAMES.items() if name == dropped)
    text = downloaded(tab, "as CSV").decode()
    assert code in text
    assert not re.search(r"\.\d{3}", text)
    workbook = fastexcel.read_excel(downloaded(tab, "for Excel"))
    sheets = (workbook.load_sheet(name).to_polars() for name in workbook.sheet_names)
    row = next(row for sheet in sheets for row in sheet.rows() if code in row)
    assert any(isinstance(cell, date) for cell in row)

    for width in (1280, 340):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.screenshot(path=tmp_path / f"{width}.png", full_page=True)
        assert tab.evaluate("document.documentElement.scrollWidth") == width


def test_saved_work_is_listed_and_deleted_only_on_request(tab, client):
    choose(tab, export(HEADER, ROWS[:2500], "listed.csv"))
    review(tab)
    tab.get_by_label("Name of the plan").fill("Listed plan")
    click(tab, "Save as a plan")
    plan = f"/v1/plans/{shown_id(tab)}"
    drop(tab, export(HEADER, ROWS[2500:]))
    expect(tab.get_by_role("dialog")).to_contain_text("Add to these sales?")
    press(tab, "Cancel")
    assert client.get(f"{plan}/follow-up").json()["days"] == 0

    def delete(name, answer):
        tab.get_by_role("button", name=re.compile(f"Delete.*{name}")).click()
        tab.get_by_role("dialog").get_by_role("button", name=answer).click()

    home = tab.get_by_role("link", name="Your saved work")
    home.click()
    delete("listed.csv", "Cancel")
    tab.reload()
    sales = tab.get_by_role("link", name="listed.csv")
    expect(sales).to_be_visible()
    delete("listed.csv", "Delete")
    expect(sales).to_have_count(0)
    assert not stored(client, "listed.csv")

    tab.get_by_role("link", name="Listed plan").click()
    expect(tab.locator("#follow")).to_contain_text("cannot be followed up")
    expect(tab.locator("#result-title")).to_have_text("Your plan: Listed plan")
    assert listed(tab)
    home.click()
    delete("Listed plan", "Delete")
    expect(tab.get_by_role("link", name="Listed plan")).to_have_count(0)
    assert client.get(plan).status_code == 404


def test_with_a_key_behind_a_prefix_with_a_lower_time_limit_and_across_a_restart(
    blank_tab, tmp_path
):
    tab, asked = blank_tab, []
    tab.on("request", lambda request: asked.append((request.url, request.headers)))

    def give(key, advice):
        expect(tab.get_by_role("dialog")).to_contain_text(advice)
        tab.keyboard.type(f"{key}\n")

    settings = {"api_keys": "sesame", "root_path": PREFIX, "max_time_limit": 200}
    with Server(tmp_path, workers=1, **settings) as server:
        tab.goto(f"{server.url}{PREFIX}/docs")
        link = tab.get_by_role("link", name="review page")
        tab.goto(link.evaluate("link => link.href"))
        tab.get_by_role("button", name="Try the sample store").click()
        give("wrong", "can give you one")
        give("sesame", "was not accepted")
        settled(tab)
        with tab.expect_response(lambda response: response.status == 202) as accepted:
            review(tab)
        assert accepted.value.request.post_data_json["solver"] == {"time_limit": 200}
        address, names = tab.url.removeprefix(server.url), listed(tab)
        click(tab, "Save as a plan")
        assert tab.evaluate("localStorage.length + sessionStorage.length + document.cookie") == "0"

        server.stop()
        server.start()
        tab.goto(server.url + address)
        give("sesame", "can give you one")
        expect(tab.frame_locator("iframe").locator("h1")).to_contain_text("Delist")
        settled(tab)
        assert listed(tab) == names
        rows = csv.reader(io.StringIO(downloaded(tab, "as CSV").decode()))
        assert set() < set(names) <= {cell for row in rows for cell in row}

        tab.goto(f"{server.url}{PREFIX}/review")
        tab.get_by_role("button", name="Show my saved work").click()
        give("sesame", "can give you one")
        expect(tab.get_by_role("link", name="A plan")).to_be_visible()
    for url, headers in asked:
        assert re.match(rf"http://[\d.:]+{PREFIX}/|data:|blob:", url)
        assert "sesame" not in url
        assert "/v1/" in url or "authorization" not in headers

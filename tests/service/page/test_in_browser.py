"""The page at `/review` in headless Chromium.

Screenshots are left in each test's temporary folder; `pytest --basetemp FOLDER` says where.
"""

import csv
import io
import re
import zipfile

import pytest
from playwright.sync_api import expect

from service.sample import STORE_SAMPLE_ID, sample_log
from tests.support.servers import wait_for

PATIENCE = 120_000
HEADER, *ROWS = list(csv.reader(io.StringIO(sample_log(STORE_SAMPLE_ID).decode())))[:3000]
PREFIX = "/shop/range"
HARMLESS = ("Failed to load resource", "Blocked script execution")
"""What Chromium logs of a refusal, and of Playwright's own listeners in the report's frame."""


@pytest.fixture
def tab(browser):
    """Fails its test on a dialog, an exception or a breach of the content security policy."""
    faults = []

    def note(entry):
        if entry.type == "error" and not entry.text.startswith(HARMLESS):
            faults.append(entry.text)

    page = browser.new_page(viewport={"width": 1100, "height": 800})
    page.set_default_timeout(PATIENCE)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", faults.append)
    page.on("console", note)
    yield page
    page.close()
    assert faults == []


def export(header, rows, name="sales.csv"):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return {"name": name, "mimeType": "text/csv", "buffer": text.getvalue().encode()}


def settled(tab):
    tab.locator("#activity").wait_for(state="hidden")


def click(tab, name):
    tab.get_by_role("button", name=name).first.click()
    settled(tab)


def choose(tab, *files):
    with tab.expect_file_chooser() as chooser:
        tab.locator("#choose").click()
    chooser.value.set_files(files)
    settled(tab)


def tab_to(tab, target):
    for _ in range(60):
        if target.evaluate("element => element === document.activeElement"):
            return
        tab.keyboard.press("Tab")
    pytest.fail(f"The Tab key does not reach {target}.")


def press(tab, name):
    tab_to(tab, tab.get_by_role("button", name=name))
    tab.keyboard.press("Enter")
    settled(tab)


def picked(question):
    return re.sub("[\u2068\u2069]", "", question.locator("option:checked").inner_text())


def figure(tab, title):
    text = tab.get_by_role("row", name=title).first.locator("td").inner_text()
    return float(text.replace(",", "").replace("−", "-"))


def stored(client, name):
    listed = client.get("/v1/datasets", params={"limit": 1000}).json()["items"]
    return [each["id"] for each in listed if each["file_name"] == name]


def test_by_keyboard_from_a_doubtful_column_to_the_download(tab, server, tmp_path):
    header = ["order_id", "wann", "customer_id", "category", "product", "quantity", "zz"]
    tab.on("filechooser", lambda chooser: chooser.set_files(export(header, ROWS, "doubtful.csv")))
    tab.goto(f"{server.url}/review")
    press(tab, "Choose files")
    expect(tab.get_by_role("heading", name="Before they can be read")).to_be_focused(
        timeout=PATIENCE
    )
    expect(tab.locator("#cut")).to_be_hidden()
    tab_to(tab, tab.get_by_role("radio").first)
    expect(tab.locator("fieldset.doubt label").first).to_contain_text("zz")
    tab.keyboard.press("Space")
    press(tab, "Go on")
    own_sum = sum(float(row[5]) * float(row[6]) for row in ROWS)
    assert figure(tab, "Your own sum") == pytest.approx(own_sum)
    assert figure(tab, "Rows that you sent") == len(ROWS)
    assert "`" not in tab.inner_text("main")
    wait_for(lambda: len(stored(server.client, "doubtful.csv")) == 1)

    tab_to(tab, tab.get_by_label("Limit the loss"))
    for key in ("ArrowDown", "Tab", "7", "0", "Enter"):
        tab.keyboard.press(key)
    expect(tab.get_by_role("heading", name="Your review")).to_be_focused(timeout=PATIENCE)
    body = {"dataset_id": stored(server.client, "doubtful.csv")[0], "keep_share": 0.7}
    answer = server.client.post("/v1/store-review", json=body).json()
    delisted = {brand for each in answer["categories"] for brand in each["delisted"]}
    saved = {}
    for name in ("for Excel", "as CSV", "this report"):
        with tab.expect_download() as download:
            press(tab, name)
        saved[name] = download.value.path().read_bytes()
    listed = {row[1] for row in csv.reader(io.StringIO(saved["as CSV"].decode()))}
    kept = {brand for each in answer["categories"] for brand in each["selected"]}
    assert len(delisted) > 10
    assert delisted <= listed
    assert not kept & listed
    assert "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(saved["for Excel"])).namelist()
    assert f"Delist {len(delisted)} of" in saved["this report"].decode()

    report = tab.frame_locator("iframe")
    link = report.locator("#categories a").first
    category = link.inner_text()
    tab_to(tab, link)
    tab.keyboard.press("Enter")
    expect(report.locator(":target h2")).to_have_text(category)
    tab.keyboard.press("Tab")
    tab_to(tab, report.locator(":target").get_by_role("link", name="Open its full review"))
    tab.keyboard.press("Enter")
    expect(report.locator(".kind")).to_contain_text(category, timeout=PATIENCE)
    settled(tab)
    press(tab, "Back to the whole store")
    expect(report.locator(".kind")).to_have_text("Store review")

    for width in (1100, 340):
        tab.set_viewport_size({"width": width, "height": 800})
        tab.screenshot(path=tmp_path / f"{width}.png", full_page=True)
        assert tab.evaluate("document.documentElement.scrollWidth") == width
    tab.goto("about:blank")
    wait_for(lambda: not stored(server.client, "doubtful.csv"))


def test_columns_labels_and_rows_can_be_changed_and_changed_back(tab, server):
    rows = [[*row, "123"[at % 3], f"{at % 7}.50"] for at, row in enumerate(ROWS)]
    tab.goto(f"{server.url}/review")
    choose(tab, export([*HEADER, "status", "tax, paid"], rows))
    refunding = tab.get_by_role("radio", name=re.compile("Refunds: .3"))
    offered = refunding.locator("..").locator("b").inner_text()
    assert tab.get_by_role("radio", checked=True).count() == 0
    refunding.check()
    click(tab, "Go on")
    assert offered == f"{figure(tab, 'Sales used'):,.2f} in sales"
    click(tab, re.compile("Undo.*Refunds"))
    tab.get_by_role("radio").first.check()
    click(tab, "Go on")
    used, fees = figure(tab, "Sales used"), figure(tab, "Shipping, fees")

    tab.get_by_text("What counts as a product").click()
    tab.get_by_role("checkbox", name="is a product").check()
    click(tab, "Review the range")
    expect(tab.get_by_role("alert")).to_contain_text("You have changed how the files are read")
    click(tab, "Read again")
    assert figure(tab, "Sales used") == pytest.approx(used - fees)
    click(tab, re.compile("Undo.*is a product"))
    assert figure(tab, "Sales used") == used

    tab.get_by_text("What counts as a product").click()
    tab.get_by_label("This is not a product").fill(ROWS[0][4])
    tab.get_by_label("tax, paid", exact=True).select_option("Total of the line")
    assert picked(tab.get_by_label("unit_price", exact=True)) == "Not used"
    click(tab, "Read again")
    assert figure(tab, "Your own sum") == pytest.approx(sum(float(row[8]) for row in rows))
    expect(tab.locator("#settings .plain").first).to_contain_text(ROWS[0][4])
    tab.get_by_label("tax, paid", exact=True).select_option("Not used")
    click(tab, "Read again")
    assert picked(tab.get_by_label("unit_price", exact=True)) == "Price of one unit"


def test_dropped_files_with_awkward_names_stay_text(tab, server):
    names = {"Tea": "<script>alert(1)</script>", "Coffee": "=1+1", "Biscuits": "a\u2069\u202ebc"}
    rows = [[*row[:3], names.get(row[3], row[3]), *row[4:]] for row in ROWS]
    header = [HEADER[0], '<img src="x">\u202e', *HEADER[2:]]
    files = [
        [name, export(header, part)["buffer"].decode()]
        for name, part in (("<b>one.csv", rows[:1500]), ("two\u202evsc.csv", rows[1500:]))
    ]
    tab.goto(f"{server.url}/review")
    dropped = tab.evaluate_handle(
        """files => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        files,
    )
    tab.dispatch_event("#drop", "drop", {"dataTransfer": dropped})
    settled(tab)
    assert picked(tab.get_by_label('<img src="x">[U+202E]')) == "Date"
    assert figure(tab, "Rows that you sent") == len(ROWS)
    click(tab, "Review the range")
    text = tab.text_content("main")
    for name in ("<script>alert(1)</script>", "=1+1", "a[U+2069][U+202E]bc", "<b>one.csv"):
        assert name in text
    assert "\u202e" not in text
    report = tab.frame_locator("iframe")
    expect(report.locator("#categories")).to_contain_text(names["Tea"])
    assert tab.locator("main :is(script, img)").count() == report.locator("script").count() == 0
    assert tab.get_attribute("iframe", "sandbox") == "allow-same-origin"


def test_with_a_key_behind_a_prefix_and_a_lower_time_limit(tab, server):
    """The test plays the proxy and asks for the key. test_guards.py has the server's side."""
    asked = []

    def proxy(route):
        request, changed = route.request, {}
        asked.append((request.url, request.headers))
        if "/v1/" in request.url and request.headers.get("authorization") != "Bearer sesame":
            return route.fulfill(status=401)
        if request.url.endswith("/store-review"):  # so that 600 s is more than the server allows
            changed["post_data"] = request.post_data.replace('limit":600}', 'limit":6000}')
        route.continue_(url=request.url.replace(PREFIX, "", 1), **changed)

    tab.route("**/*", proxy)
    tab.goto(f"{server.url}{PREFIX}/review")
    tab.get_by_role("button", name="Try the sample store").click()
    for key, advice in (("wrong", "can give you one"), ("sesame", "was not accepted")):
        expect(tab.get_by_role("dialog")).to_contain_text(advice, timeout=PATIENCE)
        tab.keyboard.type(f"{key}\n")
    settled(tab)
    with tab.expect_response(lambda response: response.status == 202) as accepted:
        click(tab, "Review the range")
    assert accepted.value.request.post_data_json["solver"] == {"time_limit": 3600}
    expect(tab.frame_locator("iframe").locator("h1")).to_contain_text("Delist")
    with tab.expect_download():
        click(tab, "as CSV")
    for url, headers in asked:
        assert url.startswith(f"{server.url}{PREFIX}/")
        assert "sesame" not in url
        assert "/v1/" in url or "authorization" not in headers
    assert tab.evaluate("localStorage.length + sessionStorage.length + document.cookie") == "0"


def test_swagger_ui_links_to_the_page_behind_a_prefix(tab, server):
    tab.route(f"**{PREFIX}/docs", lambda route: route.continue_(url=f"{server.url}/docs"))
    tab.goto(f"{server.url}{PREFIX}/docs")
    link = tab.get_by_role("link", name="review page")
    assert link.evaluate("link => link.href") == f"{server.url}{PREFIX}/review"


def test_progress_cancelling_and_each_kind_of_trouble_are_said(tab, server):
    """The answers that cannot be had on demand are played to the page."""
    progress = {"step": "Ranking", "part": "Tea", "parts_done": 2, "parts": 6}
    played = {"state": "running", "progress": progress}
    starting = {"status": 503, "detail": "Not ready: no solver process is warm yet."}
    problem = {"status": 503, "content_type": "application/problem+json", "json": starting}
    tab.route("**/health/ready", lambda route: route.fulfill(**problem))
    tab.route(
        re.compile(r"/v1/jobs/\w{32}$"),
        lambda route: route.fulfill(json=played) if played else route.abort(),
    )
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
    played.update(
        state="failed", error={"status": 500, "detail": "Lower horizon_days.", "errors": []}
    )
    tab.clock.fast_forward(2000)
    expect(tab.get_by_role("alert")).to_contain_text("The review failed.Lower the days ahead.")
    expect(tab.locator("#server")).to_be_empty()
    tab.unroute_all()
    press(tab, "Try again")
    expect(tab.locator("#outcome")).to_contain_text("lose no more than 1%")

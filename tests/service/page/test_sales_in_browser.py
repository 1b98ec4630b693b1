"""The page in headless Chromium: taking files, and changing how they are read."""

import re

import pytest
from playwright.sync_api import expect

from tests.service.page.steps import (
    API_WORDS,
    HEADER,
    PDF,
    ROWS,
    choose,
    click,
    drop,
    export,
    figure,
    press,
    review,
    stored,
    tab_to,
)
from tests.support.servers import wait_for


def picked(question):
    return re.sub("[\u2068\u2069]", "", question.locator("option:checked").inner_text())


def test_a_question_is_answered_by_keyboard(tab):
    header = ["order_id", "wann", "customer_id", "category", "product", "quantity", "zz"]
    tab.on("filechooser", lambda chooser: chooser.set_files(export(header, ROWS)))
    press(tab, "Choose files")
    expect(tab.get_by_role("heading", name="Before they can be read")).to_be_focused()
    expect(tab.locator("#cut")).to_be_hidden()
    tab_to(tab, tab.get_by_role("radio").first)
    expect(tab.locator("fieldset.doubt label").first).to_contain_text("zz")
    tab.keyboard.press("Space")
    press(tab, "Go on")
    own_sum = sum(float(row[5]) * float(row[6]) for row in ROWS)
    assert figure(tab, "Your own sum") == pytest.approx(own_sum)
    assert figure(tab, "Rows that you sent") == len(ROWS)
    assert not API_WORDS.search(tab.inner_text("main"))


def test_files_come_and_go_singly_and_the_corrections_stay(tab, client):
    one, two = export(HEADER, ROWS[:1500], "singly.csv"), export(HEADER, ROWS[1500:], "two.csv")
    names = tab.locator("#chosen b")
    choose(tab, one, PDF)
    expect(tab.locator("#findings .error")).to_contain_text("invoice.pdf")
    click(tab, re.compile("Remove.*invoice"))
    tab.get_by_text("What counts as a product").click()
    tab.get_by_label("This is not a product").fill(ROWS[0][4])
    click(tab, "Read again")
    used = figure(tab, "Sales used")

    drop(tab, two)
    assert names.all_inner_texts() == ["singly.csv", "two.csv"]
    assert figure(tab, "Rows that you sent") == len(ROWS)
    both = figure(tab, "Sales used")
    choose(tab, PDF)
    expect(tab.locator("#addition")).to_contain_text("Nothing was added")
    choose(tab, two)
    expect(tab.locator("#addition")).to_contain_text("nothing has changed")
    assert names.all_inner_texts() == ["singly.csv", "two.csv"]
    assert figure(tab, "Sales used") == both > used

    click(tab, re.compile("Remove.*two"))
    assert figure(tab, "Sales used") == used
    expect(tab.get_by_role("button", name=re.compile("Undo.*is not a product"))).to_be_visible()
    wait_for(lambda: len(stored(client, "singly.csv")) == 1)  # and no draft besides
    click(tab, re.compile("Remove.*singly"))
    expect(tab.get_by_role("button", name="Choose files")).to_be_focused()
    wait_for(lambda: not stored(client, "singly.csv"))


def test_columns_labels_and_rows_can_be_changed_and_changed_back(tab):
    rows = [[*row, "123"[at % 3], f"{at % 7}.50"] for at, row in enumerate(ROWS)]
    choose(tab, export([*HEADER, "status", "tax, paid"], rows))
    before = tab.inner_text("#findings")
    refunding = tab.get_by_role("radio", name=re.compile("Refunds: .3"))
    offered = refunding.locator("..").locator("b").inner_text()
    assert tab.get_by_role("radio", checked=True).count() == 0
    refunding.check()
    click(tab, "Go on")
    assert offered == f"{figure(tab, 'Sales used'):,.2f} in sales"
    click(tab, re.compile("Undo.*Refunds"))
    assert tab.inner_text("#findings") == before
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


def test_dropped_files_with_awkward_names_stay_text(tab):
    names = {"Tea": "<script>alert(1)</script>", "Coffee": "=1+1", "Biscuits": "a\u2069\u202ebc"}
    rows = [[*row[:3], names.get(row[3], row[3]), *row[4:]] for row in ROWS]
    rows = [[*row[:4], re.sub("^(?!Delivery)", "<img src=x>", row[4]), *row[5:]] for row in rows]
    header = [HEADER[0], '<img src="x">\u202e', *HEADER[2:]]
    files = export(header, rows[:1500], "<b>one.csv"), export(header, rows[1500:], "t\u202evsc.csv")
    drop(tab, *files)
    assert picked(tab.get_by_label('<img src="x">[U+202E]')) == "Date"
    assert figure(tab, "Rows that you sent") == len(ROWS)
    review(tab, keep="70")
    tab.get_by_label("Name of the plan").fill("<img src=y>")
    click(tab, "Save as a plan")
    text = tab.text_content("main")
    for name in (names["Tea"], "=1+1", "a[U+2069][U+202E]bc", "<b>one.csv", "<img src=y>"):
        assert name in text
    assert "\u202e" not in text
    expect(tab.locator("#list")).to_contain_text("<img src=x>")
    report = tab.frame_locator("iframe")
    expect(report.locator("#categories")).to_contain_text(names["Tea"])
    assert tab.locator("main :is(script, img)").count() == report.locator("script").count() == 0
    assert tab.get_attribute("iframe", "sandbox") == "allow-same-origin"


def test_advice_names_only_controls_that_are_there(tab):
    stray = [ROWS[0][0], "1999-01-01", *ROWS[0][2:]]
    choose(tab, export(HEADER[:3] + HEADER[4:], [row[:3] + row[4:] for row in [stray, *ROWS]]))
    advice = tab.inner_text("#findings")
    controls = re.findall("“(.+?)”", advice)
    assert {"Which column is what", "Dates far from all others"} <= set(controls)
    assert all(each in tab.text_content("#settings") for each in controls)
    assert not API_WORDS.search(advice)

    tab.reload()
    expect(tab.locator("#settings")).to_contain_text("send the files again")
    assert "Which column is what" not in tab.inner_text("main")

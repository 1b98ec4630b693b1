"""What a buyer does on the page, and a small shop to do it with."""

import csv
import io
import re
from datetime import date, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from service.sample import STORE_SAMPLE_ID, sample_log

HEADER, *ROWS = list(csv.reader(io.StringIO(sample_log(STORE_SAMPLE_ID).decode())))[:3000]
PDF = {"name": "invoice.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7\n\0\1\2" * 40}
API_WORDS = re.compile(r"`|/v1/|solver\.|markov-dro \w|\b[a-z]+_(column|share|days|limit|least)\b")

NAMES = {
    f"{4000 + 100 * aisle + at:013}": f"{tree} {thing}"
    for aisle, thing in enumerate(("Tea", "Jam", "Oil"))
    for at, tree in enumerate(
        f"{age} {kind}" for age in ("Old", "Young") for kind in ("Ash", "Elm", "Fig", "Oak", "Yew")
    )
}
"""The shop's products by their codes."""
LINE = ["date", "receipt", "store", "sku", "quantity", "price"]


def export(header, rows, name="sales.csv"):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return {"name": name, "mimeType": "text/csv", "buffer": text.getvalue().encode()}


def table_of_products():
    rows = [
        [code, name, name.split()[-1], f"{name.split()[0]} & Co", 1] for code, name in NAMES.items()
    ]
    return export(["sku", "product_name", "category", "supplier", "cost"], rows, "products.csv")


def sold(first, end):
    """The shop's lines from one day, counted from 0, up to another. They have only codes."""
    rng, codes = np.random.default_rng(first), list(NAMES)
    appeal = np.tile(0.72 ** np.arange(10), 3)
    return [
        [
            date(2024, 1, 1) + timedelta(day),
            f"{day}-{receipt}",
            "NS"[receipt % 2],
            codes[at],
            1,
            2.5,
        ]
        for day in range(first, end)
        for receipt, at in enumerate(
            rng.choice(len(codes), rng.poisson(60), p=appeal / appeal.sum())
        )
    ]


def settled(tab):
    tab.locator("#activity").wait_for(state="hidden")


def click(tab, name):
    tab.get_by_role("button", name=name).first.click()
    settled(tab)


def choose(tab, *files, button="#choose"):
    with tab.expect_file_chooser() as chooser:
        tab.locator(button).click()
    chooser.value.set_files(files)
    settled(tab)


def drop(tab, *files):
    transfer = tab.evaluate_handle(
        """files => {
            const transfer = new DataTransfer();
            for (const [name, text] of files) transfer.items.add(new File([text], name));
            return transfer;
        }""",
        [[each["name"], each["buffer"].decode()] for each in files],
    )
    tab.dispatch_event("#drop", "drop", {"dataTransfer": transfer})
    settled(tab)


def tab_to(tab, target):
    for _ in range(150):
        if target.evaluate("element => element === document.activeElement"):
            return
        tab.keyboard.press("Tab")
    pytest.fail(f"The Tab key does not reach {target}.")


def press(tab, name):
    tab_to(tab, tab.get_by_role("button", name=name).first)
    tab.keyboard.press("Enter")
    settled(tab)


def downloaded(tab, name, by=click):
    with tab.expect_download() as download:
        by(tab, name)
    return download.value.path().read_bytes()


def review(tab, keep=None):
    """Review the sales on show, by the form as it is or by keeping this percentage."""
    if keep:
        tab.get_by_label("Trim every category").check()
        tab.get_by_label("of each category’s products").fill(keep)
    click(tab, "Review the range")
    expect(tab.locator("#result-title")).to_be_focused()


def shown_id(tab):
    return tab.url.split("#")[1].split("/")[1]


def answer_of(tab, client):
    return client.get(f"/v1/jobs/{shown_id(tab)}/result").json()


def listed(tab):
    """The names in the rows of the list that exist."""
    return tab.locator("#list tbody th > span:first-child").all_inner_texts()


def number(text):
    return float(text.replace(",", "").replace("−", "-"))


def figure(tab, title):
    return number(tab.get_by_role("row", name=title).first.locator("td").inner_text())


def stored(client, name):
    items = client.get("/v1/datasets", params={"limit": 1000}).json()["items"]
    return [each["id"] for each in items if each["file_name"] == name]

"""Did the promotion change what people buy? And a shop whose trips are baskets."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.support.answers import answer, refusal
from tests.support.pages import AWKWARD_NAMES, number, parse, section, tables, text
from tests.support.requests import result_of
from tests.support.stores import upload_store

ROUTE = "chain-analysis"
BRANDS = ["Alder", AWKWARD_NAMES[0], "Cedar", "Elm"]
HEADER = "customer,date,brand,quantity,price"
HTML = {"accept": "text/html"}


def shop(lift_of_day):
    """300 customers with tastes of their own, on 24 days of 2023 each. A trip has 1 or 2 lines."""
    rng, rows = np.random.default_rng(0), []
    for customer, taste in enumerate(rng.dirichlet(np.ones(4), 300)):
        for day in rng.choice(364, 24, replace=False).tolist():
            chances = taste * [lift_of_day(day), 1, 1, 1]
            brands = rng.choice(4, 1 + day % 2, p=chances / chances.sum())
            when = date(2023, 1, 1) + timedelta(day)
            rows += [(f"c{customer}", str(when), BRANDS[at], 1 + at, 2) for at in set(brands)]
    return rows


def upload(client, rows, header=HEADER, **options):
    lines = [",".join(map(str, row)) for row in rows]
    return upload_store(client, "\n".join([header, *lines]), **options)


def around(dataset, first="2023-07-09", last="2023-09-30", since="2023-10-01", until="2023-12-23"):
    periods = {"before": {"since": first, "until": last}, "after": {"since": since, "until": until}}
    return {
        "segments": [
            {"name": name, "data": {"dataset_id": dataset} | ends} for name, ends in periods.items()
        ]
    }


@pytest.fixture(scope="module")
def promoted():
    return shop(lambda day: 2.5 if day >= 273 else 1)


@pytest.fixture(scope="module")
def dataset(client, promoted):
    return upload(client, promoted)


def share_of_alder(rows, since, until):
    baskets = {}
    for customer, day, brand, units, _ in rows:
        if since <= day <= until:
            baskets.setdefault((customer, day), {})[brand] = units
    return np.mean([each.get("Alder", 0) / sum(each.values()) for each in baskets.values()])


def test_a_promotion_is_told_apart_from_the_usual_change(client, promoted, dataset):
    whole = answer(client, ROUTE, around(dataset))
    found = whole["differences"]
    assert whole["tests"]["alike_across_segments"]["outcome"] == "rejected"
    leader = found["brands"][0]
    assert (leader["state"], leader["share"]["unusual"], found["changed"]) == ("Alder", True, True)
    assert leader["share"]["second"] == pytest.approx(
        share_of_alder(promoted, "2023-10-01", "2023-12-23")
    )
    periods = found["earlier_periods"]
    assert (len(periods), periods[-1]) == (4, {"since": "2023-07-30", "until": "2023-09-30"})
    moves = np.diff([share_of_alder(promoted, **period) for period in periods])
    usual = np.abs(moves).max() + abs(moves.mean()) * (84 - 63) / 63
    assert leader["share"]["earlier_change"] == pytest.approx(usual)
    assert {gain["to"] for gain in found["gains"] if gain["clear"]} == {"Alder"}
    assert 'the share of "Alder" went from' in found["verdict"]
    assert "so this is unusual" in found["verdict"]


@pytest.mark.parametrize(
    ("lift", "dates"),
    [
        (lambda day: (6, 1, 1, 1, 1, 2.5, 2.5)[day // 55], ()),
        (lambda day: 3 * (150 + day) / (850 - day), (None, "2023-06-30", "2023-07-01", None)),
    ],
    ids=["a jump", "a trend"],
)
def test_a_change_that_the_log_has_seen_before_is_called_so(client, lift, dates):
    found = answer(client, ROUTE, around(upload(client, shop(lift)), *dates))["differences"]
    alder = next(each["share"] for each in found["brands"] if each["state"] == "Alder")
    assert (alder["clear"], alder["unusual"]) == (True, False)


def test_two_quiet_periods_show_no_change(client, dataset):
    request = around(dataset, "2023-01-01", "2023-03-31", "2023-04-01", "2023-06-30")
    found = answer(client, ROUTE, request)["differences"]
    assert not found["changed"]
    assert "no clear difference" in found["verdict"]


def test_two_uploads_know_their_common_customers_too(client, promoted, dataset):
    request, cut = around(dataset), answer(client, ROUTE, around(dataset))["differences"]
    for segment in request["segments"]:
        ends = segment["data"]
        rows = [row for row in promoted if ends["since"] <= row[1] <= ends["until"]]
        segment["data"] = {"dataset_id": upload(client, rows)}
    apart = answer(client, ROUTE, request)["differences"]
    assert apart["shared_customers"] == cut["shared_customers"] > 250
    assert apart["gains"][0] == pytest.approx(cut["gains"][0])
    pooled = {"dataset_id": upload(client, promoted, top_brands="2")}
    request["segments"][0]["data"] = pooled
    assert "pool different" in refusal(client, ROUTE, request)["/segments"]


def test_a_till_with_no_customers_still_has_shares(client, promoted):
    rows = [(customer + day, day, *rest) for customer, day, *rest in promoted]
    request = around(upload(client, rows, HEADER.replace("customer", "receipt")))
    found = answer(client, ROUTE, request)["differences"]
    assert (found["brands"][0]["state"], found["brands"][0]["share"]["clear"]) == ("Alder", True)
    assert (found["gains"], found["repeat_rate"]) == ([], None)
    page = parse(client.post(f"/v1/{ROUTE}", json=request, headers=HTML).text)
    assert "Not drawn" in text(section(page, "gains"))


def test_no_observed_figure_turns_on_the_seed(client, promoted, dataset):
    other = upload(client, promoted, seed="7")
    first, second = (answer(client, ROUTE, around(each)) for each in (dataset, other))
    assert first["stationary_intervals"] != second["stationary_intervals"]
    for name in ("differences", "counts", "transition_matrix", "observed_distribution"):
        assert first[name] == second[name], name


def test_a_jobs_report_draws_who_gained_from_whom(client, dataset):
    job = client.post(f"/v1/jobs/{ROUTE}", json=around(dataset)).headers["location"]
    result_of(client, job)
    found = client.get(f"{job}/result").json()["differences"]
    page = parse(client.get(f"{job}/report").raise_for_status().text)
    assert text(page.find(".//p[@id='verdict']")) == found["verdict"]
    picture, clear = page.find(".//svg"), [gain for gain in found["gains"] if gain["clear"]]
    assert len(picture.findall("path")) == len(clear) == 3
    assert text(picture.findall("text")[-1]).startswith("Alder +")
    assert any(text(each).startswith(BRANDS[1]) for each in picture.findall("text"))
    assert page.find(".//script") is None


@pytest.mark.parametrize("route", ["brand-selection", "worst-case-expectation"])
def test_what_a_report_calls_observed_is_the_chain_analysis(client, dataset, route):
    source = {"dataset_id": dataset, "since": "2023-10-01"}
    chain = answer(client, ROUTE, {"data": source})
    request = source | {"constraints": {"max_brands": 2}}
    if route != "brand-selection":
        request = {"data": source, "reward": [1, 0, 0, 0], "ambiguity": {"turnover": True}}
    page = parse(client.post(f"/v1/{route}", json=request, headers=HTML).text)
    observed = tables(section(page, "switching"))[0]
    order = [chain["states"].index(row[0]) for row in observed]
    drawn = np.array([[number(cell) for cell in row[1:]] for row in observed])
    assert drawn == pytest.approx(
        100 * np.array(chain["transition_matrix"])[np.ix_(order, order)], abs=0.5
    )
    assert "from 2023-10-01" in text(section(page, "basis"))
    assert ("As observed" in text(section(page, "shares"))) == (route == "brand-selection")
    if route == "brand-selection":
        shown = [number(row[3]) for row in tables(section(page, "shares"))[0]]
        assert shown == pytest.approx(
            100 * np.array(chain["observed_distribution"])[order], abs=0.05
        )


def test_a_selection_goes_by_the_till_unless_prices_are_given(client, promoted, dataset):
    request = {"dataset_id": dataset, "constraints": {"max_brands": 1}}
    found = answer(client, "brand-selection", request)
    trips = len({row[:2] for row in promoted})
    till = sum(units * price for _, _, brand, units, price in promoted if brand == "Elm") / trips
    assert (found["selected"], found["observed_revenue"]) == (["Elm"], pytest.approx(till))
    assert found["warnings"] == []
    priced = answer(client, "brand-selection", request | {"prices": dict.fromkeys(BRANDS, 2)})
    assert (priced["money_paid"], priced["observed_revenue"] < 1) == (False, True)


def test_a_backtest_with_no_option_recommends_what_a_selection_can_take(client, promoted):
    once = [(f"c{at}", "2023-01-0" + str(1 + at % 9), f"Rare {at}", 1, 2) for at in range(5)]
    last = [(f"new{at}", "2023-03-01", "Never left", 1, 2) for at in range(3)]
    last += [(name, "2023-03-02", *rest) for name, _, *rest in last]
    request = {"dataset_id": upload(client, promoted + once + last), "until": "2023-09-30"}
    request["constraints"] = {"max_brands": 2}
    found = answer(client, "backtest", request)
    assert (found["warnings"], found["money_paid"]) == ([], True)
    chosen = answer(
        client, "brand-selection", request | {"ambiguity": found["recommended_ambiguity"]}
    )
    row = next(each for each in found["results"] if each["radius"] == found["recommended_radius"])
    assert row["promised_revenue"] > 0.8 * row["out_of_sample_revenue"]
    assert chosen["worst_case_revenue"] == pytest.approx(row["promised_revenue"], rel=0.05)
    assert chosen["warnings"] == []

"""The pages of a worst case and a backtest, and what all pages share."""

import numpy as np
import pytest

from service.report.numbers import Amounts, points, share
from service.sample.requests import HISTORIES, PRICES
from tests.support.pages import number, section, solved, tables, text

BACKTEST = {
    "prices": PRICES,
    "segments": [{"data": {"trajectories": HISTORIES}}],
    "constraints": {"max_brands": 2},
    "radii": [0, 0.01, 0.3],
    "methods": ["markov", "iid", "wasserstein", "saa"],
    "windows": 4,
    "target_disappointment": 0.25,
}


def worst_case(data, **fields):
    body = {"data": data, "ambiguity": {"customer_correction": False}} | fields
    return solved("worst-case-expectation", body)


@pytest.mark.parametrize(("quantity", "bound"), [("loss", "at most"), ("reward", "at least")])
def test_a_worst_case_is_shown_in_the_requests_own_sense(quantity, bound):
    answer, page = worst_case({"counts": [[50, 10], [10, 30]]}, **{quantity: [2, 5]})
    page = page()
    assert text(page.find(".//h1")) == (
        f"With 95% confidence, the long-run {quantity} is {bound} {answer.worst_case:.3f} "
        "per purchase."
    )
    assert tables(section(page, "shares"))[0][1][:4] == [
        "1",
        "5",
        "40.0%",
        f"{answer.worst_case_distribution[1]:.1%}",
    ]
    assert len(tables(section(page, "switching"))) == 3
    assert section(page, "caution").find("p[@class='absent']") is None


@pytest.mark.parametrize(
    ("counts", "loss"),
    [
        ([[5]], [3]),
        ([[0, 9], [9, 0]], [1, 1]),
        ([[3, 1, 0], [0, 0, 0], [0, 0, 0]], [0, 1, 2]),
        ([[5, 1], [2, 7]], [1e-9, 3e-9]),
        ([[5, 1], [2, 7]], [1e9, 1e9 + 50]),
        ([[5e12, 1e12], [2e12, 7e12]], [-1e100, 1e100]),
    ],
)
@pytest.mark.parametrize("ambiguity", [{}, {"radius": 0.1}, {"radius": 1e100}])
def test_awkward_chains_and_magnitudes_keep_their_figure(counts, loss, ambiguity):
    answer, page = worst_case({"counts": counts}, loss=loss, ambiguity=ambiguity)
    page = page()
    shown = number(page.find(".//h1/data").text)
    margin = abs(answer.worst_case - answer.nominal) or np.inf
    assert abs(shown - answer.worst_case) <= min(1e-3 * abs(answer.worst_case), 0.06 * margin)
    assert not {"nan", "inf", "nan%", "None"} & set(text(page.find("body")).split())


def test_among_thousands_of_states_the_one_that_drives_the_worst_case_is_shown():
    size = 3000
    rng = np.random.default_rng(0)
    transitions = [
        {"from": source, "to": int(target), "count": 50}
        for source in range(size)
        for target in [(source + 1) % size, *rng.integers(0, size, 3)]
    ]
    transitions += [{"from": 0, "to": size, "count": 1}, {"from": size, "to": size, "count": 1}]
    transitions += [{"from": size, "to": 0, "count": 1}]
    answer, page = worst_case(
        {"transitions": transitions}, loss=[0] * size + [1], ambiguity={"radius": 1e-4}
    )
    page = page()
    (rows,) = tables(section(page, "shares"))
    assert answer.worst_case > 0.9
    assert [row[0] for row in rows[-2:]] == ["3000", "2,971 others"]
    assert '"3000"' in text(page.find(".//*[@role='alert']"))
    assert len(list(page.iter())) < 3000


def test_a_backtest_opens_with_the_radius_and_lists_every_result():
    answer, page = solved("backtest", BACKTEST)
    page = page()
    chosen = next(each for each in answer.results if each.radius == answer.recommended_radius)
    missed = round(4 * chosen.disappointment)
    assert text(page.find(".//h1")).startswith(
        f"Use a radius of {chosen.radius:g} with the method “Markov”: the promised revenue was "
        f"missed in {missed} of 4 "
    )
    assert [float(each.get("value")) for each in section(page, "results").iter("data")] == [
        figure
        for result in answer.results
        for figure in (result.out_of_sample_revenue, result.promised_revenue)
    ]
    assert [row[-1] == "missed" for row in tables(section(page, "windows"))[0]] == [
        window.disappointed for window in chosen.windows
    ]
    assert len(list(page.iter("svg"))) == 2


@pytest.mark.parametrize(
    ("fields", "opening"),
    [
        ({"radii": [0], "target_disappointment": 0}, "No radius meets your target of 0%"),
        ({"methods": ["saa"], "target_disappointment": 1}, "Face value will do"),
        ({"solver": {"time_limit": 1e-9}, "split": "customers"}, "No radius can be recommended"),
    ],
)
def test_a_backtest_with_no_radius_to_give_says_why(fields, opening):
    assert text(solved("backtest", BACKTEST | fields)[1]().find(".//h1")).startswith(opening)


def test_numbers_are_written_for_reading():
    assert Amounts.telling_apart(1234567.8, 1.1e6)(1234567.8) == "1,234,568"
    assert Amounts.telling_apart(2, 2 + 1e-15)(-1e-9) == "0.000"
    assert Amounts.telling_apart(-2, -2.00012)(-2.00012) == "−2.00012"
    assert Amounts.for_prices([4.33782, 12])(12) == "12.00"
    assert [share(value) for value in (0, 1e-5, 0.5)] == ["0.0%", "<0.1%", "50.0%"]
    assert [points(value) for value in (-1e-5, -0.012, 0.012)] == ["0.0", "−1.2", "+1.2"]

"""The page of a brand selection, against its answer and against separate solves."""

import numpy as np
import pytest

from service.schemas.common import Notice
from service.translation.context import Context
from tests.support.pages import (
    AWKWARD_NAMES,
    number,
    section,
    selection_request,
    solved,
    tables,
    text,
)

# "Niche" earns the most at face value, but on so few purchases that caution prefers "Steady".
CONTESTED = {
    "brands": ["Steady", "Niche", "Rest"],
    "prices": [1, 14, 0.1],
    "segments": [{"data": {"counts": [[700, 8, 300], [8, 100, 8], [300, 8, 700]]}}],
    "constraints": {"max_brands": 1},
    "ambiguity": {"radius": 0.004},
}


def select(body):
    return solved("brand-selection", body)


def test_it_opens_with_the_decision_and_shows_the_answers_figures():
    answer, page = select(selection_request(6, segments=3))
    page = page()
    first, second = answer.selected
    assert text(page.find(".//h1")) == (
        f"Offer {first} and {second}: with 95% confidence they earn at least "
        f"{answer.worst_case_revenue:.3f} per purchase in the long run."
    )
    assert text(page.find(".//*[@id='promise']")) == answer.promise
    tiles = [float(each.get("value")) for each in page.findall(".//header/div//data")]
    assert tiles == [answer.worst_case_revenue, answer.nominal_revenue, answer.certified_revenue]
    for figure in page.iter("data"):
        assert number(figure.text) == pytest.approx(float(figure.get("value")), abs=5.1e-4)

    by_segment, within = tables(section(page, "segments"))
    for row, segment in zip(by_segment, answer.segments, strict=True):
        assert row[0] == segment.name
        assert row[4:6] == [f"{segment.nominal_revenue:.3f}", f"{segment.worst_case_revenue:.3f}"]
    (overall,) = tables(section(page, "shares"))
    assert sorted(row[0] for row in overall) == answer.brands
    for (brand, offer, price, nominal, worst, *_), cells in zip(overall, within, strict=True):
        place = answer.brands.index(brand)
        pairs = [
            (each.nominal_distribution[place], each.worst_case_distribution[place])
            for each in answer.segments
        ]
        assert cells == [brand, *(f"{before:.1%} → {after:.1%}" for before, after in pairs)]
        means = np.average(pairs, axis=0, weights=[each.weight for each in answer.segments])
        assert [nominal, worst] == [f"{mean:.1%}" for mean in means]
        assert (offer == "yes") == (brand in answer.selected)
        assert number(price) == answer.prices[place]


def test_the_maps_show_the_counts_and_the_worst_case_matrix_of_the_selection():
    answer, page = select(CONTESTED)
    observed, change, shifts = tables(section(page(), "switching"))
    order = [answer.brands.index(row[0]) for row in observed]
    counts = np.array(CONTESTED["segments"][0]["data"]["counts"])
    nominal = 100 * counts / counts.sum(axis=1, keepdims=True)
    alone, _ = solved(
        "worst-case-expectation",
        {
            "data": {"counts": counts.tolist()},
            "reward": [1, 0, 0],
            "ambiguity": CONTESTED["ambiguity"],
            "include_matrix": True,
        },
    )
    assert answer.selected == ["Steady"]
    worst = 100 * np.array(alone.worst_case_matrix)
    for table, expected, rounding in ((observed, nominal, 0.5), (change, worst - nominal, 0.06)):
        drawn = np.array([[number(cell) for cell in row[1:]] for row in table])
        assert drawn == pytest.approx(expected[np.ix_(order, order)], abs=rounding)
    for source, target, before, moved in shifts:
        cell = answer.brands.index(source), answer.brands.index(target.removesuffix(" again"))
        assert [number(before), number(moved)] == pytest.approx(
            [nominal[cell], worst[cell] - nominal[cell]], abs=0.06
        )


def test_the_selection_changes_where_the_page_says_and_the_comparison_adds_up():
    answer, page = select(CONTESTED)
    page = page()
    (((_, first, _, change, _), (_, second, *_)),) = tables(section(page, "caution"))
    assert (first, second) == ("Niche", "Steady")
    for factor, brand in ((0.9, first), (1.1, second)):
        radius = factor * number(change.rstrip("×")) * CONTESTED["ambiguity"]["radius"]
        assert select(CONTESTED | {"ambiguity": {"radius": radius}})[0].selected == [brand]
    assert {"A", "B", "This report"} <= {each.text for each in page.iter("text")}

    ((ours, plain),) = tables(section(page, "comparison"))
    assert plain[1:3] == ["Niche", f"{answer.non_robust.nominal_revenue:.4f}"]
    assert plain[3] == f"{answer.non_robust.worst_case_revenue:.4f}"
    given_up, gained = (number(each.text) for each in section(page, "comparison").iter("b"))
    assert given_up == pytest.approx(number(plain[2]) - number(ours[2]))
    assert gained == pytest.approx(number(ours[3]) - number(plain[3]))


@pytest.mark.parametrize(
    ("code", "on_top"), [("empty_bound", True), ("a_future_code", True), ("smoothed", False)]
)
def test_a_warning_that_undermines_the_number_stands_above_it(code, on_top):
    answer, page = select(selection_request(3))
    answer.warnings = [Notice(code=code, message=f"Message <{place}>.") for place in range(9)]
    page = page(answer)
    assert ("Message <0>. 8 more" in text(page.find(".//header"))) == on_top
    assert ("with 95% confidence" in text(page.find(".//h1"))) != on_top
    assert all(each.message in text(section(page, "warnings")) for each in answer.warnings)


def test_a_stored_answer_is_never_illustrated_with_another_worst_case():
    answer, page = select(CONTESTED)
    answer.worst_case_revenue = 0.3
    answer.segments[0].worst_case_distribution = [0.3, 0.3, 0.4]
    page = page(answer)
    assert "0.3000" in text(page.find(".//h1"))
    assert len(tables(section(page, "switching"))) == 1
    assert "not found again" in text(section(page, "switching"))
    assert "ended elsewhere" in text(section(page, "caution"))


@pytest.mark.parametrize(
    ("fields", "headline", "switching", "caution"),
    [
        ({"ambiguity": {"radius": 0}}, "a warning", "changes no chance", "no caution to vary"),
        ({"ambiguity": {"method": "saa"}}, "no guarantee", "ignores the order", "no caution"),
        ({"ambiguity": {"method": "iid"}}, "a warning", "ignores the order", "This report"),
        (
            {"ambiguity": {"method": "wasserstein", "radius": 0.05}},
            "no confidence level",
            "Where the worst case differs",
            "This report",
        ),
        ({"solver": {"time_limit": 1e-9}}, "a warning", "As observed", "the time ran out"),
        ({"constraints": {"max_brands": 0}}, "No brand is selected", "As observed", "This report"),
        ({"prices": [0, 0, 0, 0, 0, 0]}, "0.000", "As observed", "This report"),
    ],
)
def test_what_cannot_be_drawn_is_explained(fields, headline, switching, caution):
    page = select(selection_request(6, segments=2) | fields)[1]()
    assert headline in text(page.find(".//h1"))
    assert switching in text(section(page, "switching"))
    assert caution in text(section(page, "caution"))


def test_a_curve_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("solver_core.control._SECONDS_BETWEEN_REPORTS", 0)
    answer, page = select(CONTESTED)
    stopping = Context(monitor=lambda progress: (progress.fraction or 0) > 0.2)
    caution = section(page(answer, stopping), "caution")
    assert "stopped at a limit" in text(caution)
    assert tables(caution)[0][-1][1] == "Steady"


def test_many_brands_and_segments_are_folded_without_losing_a_share():
    answer, page = select(selection_request(100, segments=26, ambiguity={"radius": 0}))
    page = page()
    (overall,) = tables(section(page, "shares"))
    by_segment, *within = tables(section(page, "segments"))
    assert (len(overall), len(by_segment), len(within)) == (32, 26, 4)
    assert sum(number(row[3]) for row in overall) == pytest.approx(100, abs=1)
    assert [text(chip) for chip in page.findall(".//ul[@class='chips']/li")] == answer.selected


def test_names_stay_text_and_the_page_needs_nothing_else():
    body = selection_request(AWKWARD_NAMES, segments=2)
    body["constraints"]["excluded"] = AWKWARD_NAMES[:1]
    for segment, name in zip(body["segments"], AWKWARD_NAMES, strict=False):
        segment["name"] = name
    page = select(body)[1]()
    for part in ("shares", "segments", "switching"):
        assert {each.text for each in section(page, part).iter("bdi")} == set(AWKWARD_NAMES)
    for element in page.iter():
        assert element.tag not in {"script", "img", "image", "iframe", "object"}
        for attribute, value in element.items():
            assert not attribute.startswith("on")
            assert "://" not in value
            if attribute.endswith(("href", "src")):
                assert value.startswith(("#", "data:"))


@pytest.mark.parametrize("smoothing", [0, 2])
@pytest.mark.parametrize("route", ["brand-selection", "worst-case-expectation"])
def test_smoothed_figures_are_not_called_observed(route, smoothing):
    body = CONTESTED | {"segments": CONTESTED["segments"] * 2}
    if route != "brand-selection":
        body = CONTESTED["segments"][0] | {"reward": CONTESTED["prices"]}
    _, page = solved(route, body | {"ambiguity": {"radius": 0.004, "smoothing": smoothing}})
    words = text(page()).lower()
    assert ("as smoothed" in words) == bool(smoothing)
    assert ("as estimated" in words) == ("switching as in the data" in words) == (not smoothing)


@pytest.mark.parametrize("costs", [{"A": 40, "B": 30, "C": 50}, [40, 30, 50]])
def test_it_says_how_much_of_a_budget_is_used(costs):
    rules = {"budget": {"costs": costs, "limit": 75}, "required": ["A", "B"]}
    _, page = solved("brand-selection", selection_request(list("ABC"), constraints=rules))
    assert "A budget of 75, of which the selection takes 70." in text(page())

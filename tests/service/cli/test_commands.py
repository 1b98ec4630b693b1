import inspect
import json

import pytest
from typer.testing import CliRunner

from service.cli import app
from service.cli.commands import select
from service.sample import SAMPLE_NAME, sample_log
from service.schemas.reading_options import ReadingOptions
from tests.support.purchase_files import as_text
from tests.support.stores import store_file

BRANDS = "ABCABBACCABCBAAC"
PRICED = {"A": 1, "B": 2, "C": 3}


def run(*arguments, **keywords):
    return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False, **keywords)


def write_log(path, names="ABC"):
    rows = [
        [customer, day, names["ABC".index(brand)], PRICED[brand]]
        for customer in range(12)
        for day, brand in enumerate(BRANDS[customer:] + BRANDS[: customer // 2])
    ]
    path.write_text(as_text([["id", "day", "brand", "price"], *rows]), encoding="utf-8")
    return path


@pytest.fixture
def log(tmp_path):
    return write_log(tmp_path / "log.csv")


def answer_of(*arguments, **keywords):
    result = run("select", *arguments, "--json", **keywords)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_every_upload_option_is_a_flag():
    assert ReadingOptions.model_fields.keys() <= inspect.signature(select).parameters.keys()


def test_the_first_example_shows_what_caution_changes(tmp_path):
    assert run("sample", tmp_path).exit_code == 0
    answer = answer_of(tmp_path / SAMPLE_NAME, "--max-brands", 3)
    other = answer["non_robust"]
    assert answer["selected"] == ["Dawnmill", "Fernhollow", "Tavolino"]
    assert other["selected"] == ["Dawnmill", "Fernhollow", "Goldmoth"]
    assert other["nominal_revenue"] > answer["nominal_revenue"]
    assert other["worst_case_revenue"] < answer["worst_case_revenue"]
    assert answer["warnings"] == []


def test_the_sample_overwrites_nothing_else(log):
    before = log.read_bytes()
    assert run("sample", log).exit_code == 2
    assert log.read_bytes() == before != sample_log()


def test_the_answer_is_that_of_the_service(client, log):
    dataset = client.post("/v1/datasets", files={"file": (log.name, log.read_bytes())}).json()
    request = {
        "dataset_id": dataset.pop("id"),
        "prices": PRICED | {"A": 9},
        "constraints": {"budget": {"costs": PRICED, "limit": 4}, "at_most_one_of": [["A", "C"]]},
        "ambiguity": {"confidence": 0.8, "smoothing": 0.5, "customer_correction": False},
        "solver": {"certify": False},
    }
    del dataset["created_at"]
    flags = (
        "--price A=9 --budget 4 --cost A=1 --cost B=2 --cost C=3 --at-most-one-of A,C "
        "--confidence 0.8 --smoothing 0.5 --no-customer-correction --certify false"
    )
    served = client.post("/v1/brand-selection", json=request).json()
    assert served["selected"] == ["A", "B"]
    assert answer_of(log, *flags.split()) == served | {"dataset": dataset}


def test_flags_override_a_request_file_and_the_log_may_be_piped(log, tmp_path):
    request = tmp_path / "request.json"
    request.write_text('{"constraints": {"max_brands": 2, "excluded": ["C"]}}')
    answer = answer_of("-", "--request", request, "--max-brands", 1, input=log.read_bytes())
    assert answer["selected"] == ["B"]


def test_the_table_shows_the_figures_of_the_answer(log):
    answer, text = answer_of(log, "--max-brands", 2), run("select", log, "--max-brands", 2).stdout
    assert text.startswith("Offer B and C.")
    row = next(line for line in text.splitlines() if line.startswith("This selection"))
    shown = [float(figure) for figure in row.split()[2:4]]
    assert shown == pytest.approx(
        [answer["nominal_revenue"], answer["worst_case_revenue"]], abs=1e-3
    )
    assert "12 customers" in text


def test_markup_and_control_characters_in_names_show_as_text(tmp_path):
    log = write_log(tmp_path / "log.csv", ["[/bold][red]A", ":smile: 茶", "\x1b[2JC\x9b\u202e"])
    shown, refused = run("select", log), run("select", log, "--require", "[/x]\x07")
    assert shown.stdout.count("[/bold][red]A") >= 2
    assert ":smile: 茶" in shown.stdout
    assert r"\x1b[2JC\x9b\u202e" in shown.stdout
    assert r"[/x]\x07" in refused.stderr
    assert not set("\x1b\x9b\x07\u202e") & set(shown.output + refused.output)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--time-column when", '--time-column names "when"'),
        ("--date-order sideways", "--date-order: "),
        ("--confidence 95", "--confidence: "),
        ("--price A", "BRAND=NUMBER"),
        ("--price Z=1", '--price: "Z"'),
        ("--price A=1 --price A=2", "twice"),
        ("--budget 3", "--cost: "),
        ("--require A --require B --max-brands 1", "--require"),
        ("--ignore-columns price", "--price 'A=2.49'"),
        ("--request nowhere.json", "nowhere.json: No such file"),
        ("--report nowhere/report.html", "folder that exists"),
    ],
)
def test_a_fault_names_the_flag(log, flags, words):
    result = run("select", log, *flags.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_limits_come_from_the_environment(log):
    result = run("select", log, env={"MARKOV_DRO_MAX_ROWS": "10"})
    assert (result.exit_code, "more than 10 rows" in result.stderr) == (2, True)


def test_a_report_never_overwrites_the_log(log):
    before = log.read_bytes()
    assert "overwrite" in run("select", log, "--report", log).stderr
    assert log.read_bytes() == before


def test_a_report_is_written_beside_the_json_and_carries_the_files_warnings(log, tmp_path):
    page = tmp_path / "report.html"
    answer = answer_of(log, "--max-brands", 2, "--no-purchase", "nil", "--report", page)
    assert [warning["code"] for warning in answer["warnings"]].count("label_not_found") == 1
    text = page.read_text(encoding="utf-8")
    assert text.lower().startswith("<!doctype html>")
    assert "Check its spelling" in text


@pytest.mark.parametrize("smoothing", [0, 2])
def test_smoothed_figures_are_not_called_observed(log, smoothing):
    printed = run("select", log, "--smoothing", smoothing).stdout
    assert ("As smoothed" in printed) == ("smoothing added" in printed) == bool(smoothing)
    assert ("As observed" in printed) == (not smoothing)


def test_a_reviews_shares_may_all_be_written_as_percentages():
    def floor(*flags):
        result = run("review", "-", "--keep", "67%", "--json", *flags, input=sample_log())
        return json.loads(result.stdout)["floor_sales"]

    assert floor("--margin", "25%") == pytest.approx(floor() / 4)
    assert "write a share as 80%" in run("review", "-", "--substitution", "40").stderr


def test_a_doubt_that_the_answer_puts_in_its_own_words_is_not_also_given_in_the_uploads():
    header, *rows = store_file(2).split("\n")
    for at in [*range(0, 400, 2), *range(400, 800, 3)]:  # so each category has a share of its own
        rows[at] = "," + rows[at].partition(",")[2]
    log = "\n".join([header, *rows])
    answer = json.loads(run("review-store", "-", "--keep", "80%", "--json", input=log).stdout)
    for warnings in (answer["dataset"]["warnings"], answer["warnings"]):
        assert [each["code"] for each in warnings].count("unknown_customers") == 1


def test_a_warning_that_shakes_a_reviews_figures_is_pointed_to_beside_them():
    def opening(*flags):
        printed = run("review", "-", "--keep", "67%", *flags, input=sample_log()).stdout
        return printed.partition("\n\n")[0]

    assert "Before you rely" not in opening()
    assert "Before you rely" in opening("--no-purchase", "misspelt")

"""One value says how a file is read, and what is open is asked."""

import json
import random

import pytest

from service.errors import Problem
from service.purchases import Export as File
from service.purchases import read_log
from service.purchases.presets import presets
from service.schemas.reading_options import ReadingOptions
from tests.support.exports import HEADERS, Export
from tests.support.purchase_files import as_stored, as_text, assert_refused, questions, read, sales
from tests.support.systems import PLAIN, SYSTEMS, assert_sells, changed, shop, written

KINDS = ("walk_ins", "discounts", "refund_rows", "fees", "renamed", "line_ids", "stray", "overlap")


def random_file(seed):
    """A shop system's layout for an even seed; a mixture of kinds in some language for an odd."""
    draw = random.Random(seed)
    if seed % 2:
        export = Export(seed, draw.choice(list(HEADERS)))
        for kind in (kind for kind in KINDS if draw.random() < 0.5):
            getattr(export, kind)()
        return export.table()
    # A block that came twice, with no order ids, is known only by where it stands.
    kinds, layout = draw.choice([each for each in SYSTEMS.values() if "block" not in each[0]])
    return written(layout, shop(kinds, orders=60, seed=seed)[0])


def read_with_first_choices(rows):
    try:
        return read(rows), {}
    except Problem as problem:
        options = problem.questions[0]["choices"][0]["options"]
        return read(rows, **options), options


def lines_of(log):
    ledger = log.ledger
    arrays = (ledger.customers, ledger.times, ledger.trips, ledger.products, ledger.money.round(6))
    return [ledger.catalogue, ledger.customer_ids, *(array.tolist() for array in arrays)]


@pytest.mark.parametrize("seed", range(24))
def test_settled_gives_the_same_dataset_and_the_order_of_the_rows_changes_nothing(seed):
    header, *rows = random_file(seed)
    log, answers = read_with_first_choices([header, *rows])
    again = read([header, *rows], **json.loads(json.dumps(log.settled)))
    assert (as_stored(again), again.settled) == (as_stored(log), log.settled)
    random.Random(seed).shuffle(rows)
    for options in (answers, log.settled):
        shuffled = read([header, *rows], **options)
        assert lines_of(shuffled) == lines_of(log)
        assert shuffled.dataset.money == log.dataset.money


def test_settled_reads_a_later_export_that_would_not_show_how_by_itself():
    head = "date;product;qty;price;discount\n"
    first = read(head + "13/01/2024;A;1;1.250,00;10\n14/01/2024;B;1;5,00;10\n")
    later = head + "01/02/2024;A;2;1.250;10\n"
    assert questions(later)
    log = read(later, **first.settled)
    assert (sales(log), log.dataset.trajectories.times.tolist()) == ({"A": 2250}, [19_754])


def test_a_new_status_or_column_in_a_later_export_is_asked_about():
    head = "date,product,price,status\n2024-01-01,A,20,paid\n"
    settled = read(head + "2024-01-02,A,3,cancelled\n").settled
    assert '"held up"' in questions(head + "2024-01-02,A,3,held up\n", **settled)[0]["text"]
    wider = "date,product,price,status,discount\n2024-01-01,A,20,paid,5\n"
    assert '"discount"' in questions(wider, **settled)[0]["text"]


@pytest.mark.parametrize(("price", "asked"), [(4, False), (6, True)])
def test_only_what_moves_the_sales_by_over_half_a_percent_is_asked(price, asked):
    content = f"date,product,price,status\n2024-01-01,A,1000,paid\n2024-01-02,A,{price},pending\n"
    assert questions(content) if asked else read(content).questions == []


def test_two_doubts_about_the_money_are_one_question_that_has_the_tills_figure():
    lines, truth = shop("discounts voids", orders=60)
    lines = changed(lines, lambda line: {"role": line["void"]})
    assert_sells(truth, written(f"{PLAIN}|discount=share|status=paid/on hold", lines), asked=True)


def test_a_choice_keeps_what_was_given_before():
    content = (
        "date,product,price,status\n2024-01-01,A,9,paid\n2024-01-02,A,3,x\n2024-01-02,B,3,paid\n"
    )
    choices = questions(content, skip_rows="product=B")[0]["choices"]
    assert choices[1]["options"] == {"skip_rows": ["product=B", "status=x"]}


def test_files_with_different_headers_are_asked_about_and_settled_each_for_itself():
    texts = [
        f"date,product,{net},{gross}\n2024-01-0{day},A,10.00,12.00\n"
        for day, net, gross in ((1, "Net", "Gross"), (2, "Netto", "Brutto"))
    ]
    files = [File(f"{at}.csv", text.encode) for at, text in enumerate(texts)]
    with pytest.raises(Problem) as refusal:
        read_log(files)
    (question,) = refusal.value.questions
    assert [choice["sales"] for choice in question["choices"]] == [20, 22, 22, 24]
    log = read_log(files, ReadingOptions(**question["choices"][-1]["options"]))
    assert read_log(files[::-1], ReadingOptions(**log.settled)).dataset.money.used == 24
    assert_refused(as_text(), "/layouts", "JSON list", layouts="[1]")


@pytest.mark.parametrize("name", presets())
def test_a_preset_is_made_of_options_and_is_known_by_its_header(name):
    preset = presets()[name]
    assert preset["options"].keys() <= ReadingOptions.model_fields.keys()
    header = [each if isinstance(each, str) else each[0] for each in preset["header"]]
    header += ["product", "date"]
    log = read([header, ["2"] * (len(header) - 2) + ["A", "2024-01-01"]], time_column="date")
    assert log.settled["preset"] == name


def test_a_preset_gives_way_to_an_option_and_can_be_turned_off():
    kinds, layout = SYSTEMS["Shopify, a discount on the order"]
    lines = shop(kinds, orders=30)[0]
    rows, gross = written(layout, lines), sum(line["gross"] for line in lines)
    assert read(rows, ignore_columns="Discount Amount").dataset.money.used == pytest.approx(gross)
    assert read(rows, preset="none", order_column="Name").settled["preset"] == "none"
    assert_refused(rows, "/preset", '"shopify"', preset="shopfy")

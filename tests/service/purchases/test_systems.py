"""Exports as shop systems write them, each held to the true sales of the shop behind it."""

import pytest

from tests.support.purchase_files import (
    as_workbook,
    assert_refused,
    questions,
    read,
    sales,
    warnings,
)
from tests.support.systems import PLAIN, SYSTEMS, assert_sells, changed, shop, written


@pytest.mark.parametrize("name", SYSTEMS)
def test_a_system_needs_no_option_and_raises_no_doubt(name):
    kinds, layout = SYSTEMS[name]
    lines, truth = shop(kinds, orders=60)
    with_and_without_tax = name in ("Dutch invoices", "French invoices", "Lightspeed", "Subiekt")
    assert assert_sells(truth, written(layout, lines), asked=with_and_without_tax) == {}


@pytest.mark.parametrize("mark", ["type=S/R", "Document No=S{order}/R{order}", "Refund=No/Yes"])
def test_a_mark_that_may_mean_a_refund_is_asked_about_and_the_answer_nets_it(mark):
    lines, truth = shop("refunds")
    rows = written(f"{PLAIN}|{mark}", lines)
    assert assert_sells(truth, rows, asked=True) == {}


@pytest.mark.parametrize(
    "column", ["Payment type=Invoice//Credit", "State=PA//SC", "Type=Dine in//Delivery"]
)
def test_how_an_order_was_paid_or_sent_makes_no_credit_note_and_no_fee(column):
    lines, truth = shop()
    lines = [line | {"role": 2 * (line["order"] % 5 == 0)} for line in lines]
    assert assert_sells(truth, written(f"{PLAIN}|{column}", lines)) == {}


def test_rows_marked_refunded_that_repeat_their_purchases_are_refunds():
    lines, truth = shop("refunds same_order")
    assert assert_sells(truth, written(f"{PLAIN}|status=Completed/Refunded", lines)) == {}


def test_a_total_with_postage_in_it_is_asked_about():
    lines, truth = shop()
    rows = written(PLAIN.replace("price=price", "amount=with_postage|Postage=postage"), lines)
    assert assert_sells(truth, rows, asked=True) == {}


def test_a_rare_discount_stays_on_its_line_where_other_cells_are_empty():
    lines, truth = shop("discounts", orders=40)
    for line in lines:
        if line["off"] and line["place"] != 2:
            truth[line["product"]] += line["off"]
            line["off"] = 0.0
    lines = [line | {"off": line["off"] or ""} for line in lines]
    assert assert_sells(truth, written(f"{PLAIN}|discount_amount=off", lines)) == {}


def test_money_off_each_unit_shows_by_following_the_price():
    lines, truth = shop("discounts")
    assert_sells(truth, written(f"{PLAIN}|discount=unit_off", lines))


@pytest.mark.parametrize("other", ["Tax amount=tax", "Total items=place", "Stock quantity=place"])
def test_a_phrase_with_another_meaning_is_neither_money_nor_units(other):
    log = read(written(f"date=date|customer=customer|product=product|{other}", shop()[0]))
    assert not log.account.reading.columns.keys() & {"amount", "price", "quantity"}


@pytest.mark.parametrize(
    "other", ["return_window=place", "discount_tier=place", "items=order_lines"]
)
def test_a_harmless_column_changes_nothing(other):
    lines, truth = shop()
    lines = [line | {"order_lines": 2 + line["order"] % 3} for line in lines]
    rows = written(f"date=date|order_id=order|product=product|price=gross|{other}", lines)
    assert_sells(truth, rows)


def test_a_column_that_divides_the_categories_is_offered_as_the_brand():
    lines = [line | {"group": len(line["product"]) > 3} for line in shop()[0]]
    rows = written("date=date|category=group|Thing=product|price=price", lines)
    assert questions(rows)[0]["choices"][0]["options"] == {"product_column": "Thing"}


def test_a_place_in_the_order_is_no_line_id_without_the_order():
    lines, truth = shop(orders=600)
    layout = "date=date|Line No=place|product=product|quantity=units|price=price"
    assert_sells(truth, written(layout, lines))


def test_porto_is_postage_or_wine_by_how_it_sells():
    lines, truth = shop("fees", fee="Porto")
    assert_sells(truth, written(PLAIN, lines))
    lines = [line | {"product": line["product"].replace("Elm", "Porto")} for line in shop()[0]]
    assert sales(read(written(PLAIN, lines)))["Porto"] == pytest.approx(shop()[1]["Elm"])


def test_a_product_with_no_code_goes_by_its_name():
    lines, truth = shop("fees")
    lines = [line | {"sku": ""} if line["product"] == "Elm" else line for line in lines]
    layout = PLAIN.replace("product=product", "sku=sku|description=product")
    assert assert_sells(truth, written(layout, lines)) == {}


def test_a_name_for_all_walk_ins_is_pointed_out():
    lines = [line | {"customer": line["customer"] or "Laufkunde"} for line in shop("walk_ins")[0]]
    assert "`no_customer`" in warnings(read(written(PLAIN, lines)))["dominant_customer"]


def test_a_vague_code_joins_two_names_and_a_dummy_code_joins_none():
    lines, truth = shop()
    old = {"product": "Old"}
    renamed = changed(
        lines, lambda row: old if row["sku"] == "SK-0" and row["order"] < 1050 else {}
    )
    assert_sells(truth, written(f"{PLAIN}|Référence=sku", renamed))
    assert_sells(truth, written(f"{PLAIN}|Reference=R{{order}}x", lines))
    uncoded = changed(lines, lambda row: {"sku": "0"} if row["price"] < 5 else {})
    assert_sells(truth, written(f"{PLAIN}|barcode=sku", uncoded))


def test_grams_marked_anywhere_are_read_and_unmarked_ones_asked_about():
    def weighed(line):
        grams = line["product"] == "Elm"
        return {"n": line["units"] * (1000 if grams else 1), "g": "g" * grams}

    lines, truth = shop()
    lines = changed(lines, weighed)
    assert_sells(
        truth,
        written(
            PLAIN.replace("+units", "n|Sold by={g}"),
            changed(lines, lambda row: {"g": row["g"] or "pc"}),
        ),
    )
    assert_sells(truth, written(PLAIN.replace("+units", "{n} {g}"), lines))
    assert_sells(truth, written(PLAIN.replace("+units", "n"), lines), asked=True)


def test_many_lines_at_the_start_of_unix_time_are_strays_and_units_may_be_mixed():
    lines, truth = shop()
    lines = changed(lines, lambda row: {"unix": row["unix"] * 1000 ** (row["order"] % 2)})
    lines += [line | {"unix": 0, "order": line["line"]} for line in lines[:12]]
    said = assert_sells(truth, written(PLAIN.replace("=date", "=unix"), lines), asked=True)
    assert "12 lines" in said["stray_dates"]


def test_text_in_a_workbook_that_is_all_thousands_is_asked_about():
    rows = [["id", "brand", "amount"], ["a", "X", "1.300"], ["a", "Y", "12.000"]]
    assert_refused(as_workbook(Sales=rows), "/decimal_mark")


def test_scattered_copies_of_single_lines_are_asked_about():
    lines, truth = shop()
    assert_sells(truth, written(f"{PLAIN}", lines + lines[::7]), asked=True)


def test_refunds_in_a_category_of_their_own_or_with_only_a_code_come_off():
    lines, truth = shop("refunds")
    head = "date=date|quantity=units|price=price|"
    assert_sells(truth, written(f"{head}product=product|category=Trees/Returns", lines))
    assert_sells(truth, written(f"{head}brand=product/|sku=sku", lines))


def test_an_orders_discount_as_a_code_on_a_line_or_as_a_rate_on_its_first():
    lines, truth = shop("order_discounts")
    assert_sells(truth, written(f"{PLAIN}|discount_pct=^percent", lines))
    firsts = [line for line in lines if line["place"] == 1 and line["off"]]
    codes = changed(firsts, lambda row: {"product": "HI10", "units": 1, "price": -row["order_off"]})
    assert_sells(truth, written(PLAIN, lines + codes))


def test_an_overlap_of_a_few_rows_or_of_one_busy_day_counts_once():
    lines, truth = shop()
    assert_sells(truth, written(PLAIN, lines + lines[-8:]))
    lines, truth = shop(orders=600)
    lines = changed(lines, lambda row: {"date": row["date"][:8] + "01"})
    again = [line for line in lines if line["date"] == "2024-03-01"]
    layout = "date=date|product=product|quantity=units|price=price"
    assert_sells(truth, written(layout, lines + again))


def test_a_row_of_totals_does_not_turn_rates_into_money_and_serial_dates_have_any_name():
    lines, truth = shop("discounts")
    lines = changed(lines, lambda row: {"date": row["unix"] // 86_400 + 25_569})
    rows = written(
        "日期=date|product=product|quantity=units|price=price|discount rate=share", lines
    )
    rows.append(["Total", "", 450, 3712.5, 14.35])
    assert_sells(truth, rows)
    assert read(rows).dataset.times_are_dates

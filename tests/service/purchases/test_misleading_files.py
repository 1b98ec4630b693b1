"""Files whose plain reading is not the shop's money, and harmless files that resemble them.

Each must be read right, or be asked about with the right choice. The harmless ones are not.
"""

from itertools import accumulate, groupby

import pytest

from tests.support.purchase_files import answered, questions, read, sales
from tests.support.shop import shuffled
from tests.support.systems import PLAIN, SYSTEMS, assert_sells, changed, shop, written

LINES, TRUTH = shop(orders=60)
WITH_REFUNDS, NET_TRUTH = shop("refunds", orders=60)
WEIGHED = changed(LINES, lambda line: {"g": 150 + line["line"] * 137 % 700})
WEIGHED = changed(WEIGHED, lambda line: {"kg": str(line["g"] / 1000)})
WEIGHED_TRUTH = {
    name: sum(x["g"] * x["price"] / 1000 for x in WEIGHED if x["product"] == name) for name in TRUTH
}
ONE_EACH = "date=date|order_id=order|product=product|quantity=1"
NO_TRIPS = "date=date|product=product|quantity=units|price=price"


@pytest.mark.parametrize(
    "side", ["Dr/Cr=Cr/Dr", "Type=DR/CR", "D/C=C/D", "Debit Credit Indicator=H/S", "sign={p}/{m}"]
)
def test_the_rarer_side_of_a_ledger_is_the_refunds(side):
    lines = changed(WITH_REFUNDS, lambda _: {"p": "+", "m": "-"})
    assert assert_sells(NET_TRUTH, written(f"{PLAIN}|{side}", lines)) == {}


def test_untidy_rows_and_spellings_do_not_hide_the_sides():
    rows = written(f"{PLAIN}|Dr/Cr=Cr/Dr", WITH_REFUNDS)
    next(row for row in rows if row[-1] == "Dr")[-1] = "DR."
    assert assert_sells(NET_TRUTH, [*rows, [" "], ["---"] * len(rows[0])]) == {}


@pytest.mark.parametrize("side", ["Entry=D/C", "x=Credit/Debit"])
def test_sides_under_a_name_that_says_nothing_are_asked_about(side):
    rows = written(f"{PLAIN}|{side}", WITH_REFUNDS)
    assert assert_sells(NET_TRUTH, rows, asked=True) == {}


def test_a_debit_card_is_no_side_of_a_ledger():
    lines = changed(LINES, lambda line: {"role": line["order"] % 5 == 0})
    assert assert_sells(TRUTH, written(f"{PLAIN}|Card=Debit/Credit", lines)) == {}


@pytest.mark.parametrize("weight", ["Weight (kg)=kg", "Weight (g)=g"])
def test_a_price_for_a_kilo_goes_with_the_weight_and_not_with_a_quantity_of_one(weight):
    assert_sells(WEIGHED_TRUTH, written(f"{ONE_EACH}|{weight}|Price per kg=price", WEIGHED))


@pytest.mark.parametrize("name", ["Weight", "Paino"])
def test_a_weight_beside_a_price_that_does_not_say_what_it_is_for_is_asked_about(name):
    rows = written(f"{ONE_EACH}|{name}=kg|price=price", WEIGHED)
    assert_sells(WEIGHED_TRUTH, rows, asked=True)


def test_a_weight_on_some_rows_is_asked_about_and_a_parcels_weight_is_not():
    loose = changed(WEIGHED, lambda x: {"units": 1} if x["product"] == "Fir" else {"kg": ""})
    truth = TRUTH | {}
    truth["Fir"] = WEIGHED_TRUTH["Fir"]
    assert_sells(truth, written(f"{PLAIN}|Weight=kg", loose), asked=True)
    assert assert_sells(TRUTH, written(f"{PLAIN}|Weight=kg", WEIGHED)) == {}


def test_one_quiet_day_that_came_twice_in_any_order_counts_once():
    lines = changed(LINES, lambda line: {"date": f"2024-03-{1 + line['line'] % 28:02}"})
    lines = list({(x["date"], x["product"], x["units"]): x for x in lines}.values())
    truth = sales(read(written(NO_TRIPS, lines)))
    again = [line for line in lines if line["date"] in ("2024-03-08", "2024-03-09")]
    assert len(again) < 9
    assert assert_sells(truth, written(NO_TRIPS, shuffled(lines + again))) == {}


@pytest.mark.parametrize("layout", [NO_TRIPS, f"order_id=order|{NO_TRIPS}"])
def test_an_overlap_of_two_orders_does_not_count_twice_in_silence(layout):
    again = [line for line in LINES if line["order"] in (1030, 1031)]
    rows = written(layout, shuffled(LINES + again))
    assert_sells(TRUTH, rows, asked="order" in layout)


@pytest.mark.parametrize("orders", [150, 700])
def test_a_till_whose_days_repeat_lines_by_chance_keeps_them_in_silence(orders):
    lines, truth = shop(orders=orders)
    assert assert_sells(truth, written(NO_TRIPS, lines)) == {}


def test_money_that_all_looks_like_thousands_is_said_unless_another_column_has_decimals():
    lines = changed(LINES, lambda line: {"pesos": f"{line['price']:.3f}"})
    layout = PLAIN.replace("=price", "=pesos")
    assert_sells(TRUTH, written(layout, lines), asked=True)
    thousands = {name: 1000 * money for name, money in TRUTH.items()}
    assert assert_sells(thousands, written(layout, lines), decimal_mark="comma") == {}
    assert assert_sells(TRUTH, written(f"{layout}|tax=tax", lines)) == {}


def test_a_category_called_delivery_goes_by_how_it_sells():
    meals = changed(LINES, lambda line: {"group": "Delivery"} if line["price"] > 20 else {})
    rows = written(f"{PLAIN}|category=group", meals)
    assert_sells(TRUTH, rows, asked=True)
    lines, truth = shop("fees", fee="Zone 1", orders=60)
    assert assert_sells(truth, written(f"{PLAIN}|category=Trees//Delivery", lines)) == {}


def test_a_column_called_disc_comes_off_only_if_it_holds_what_discounts_do():
    discs = changed(LINES, lambda line: {"discs": len(line["product"]) - 2})
    assert_sells(TRUTH, written(f"{PLAIN}|disc=discs", discs), asked=True)
    lines, truth = shop("discounts", orders=60)
    assert assert_sells(truth, written(f"{PLAIN}|disc=percent", lines)) == {}


@pytest.mark.parametrize("label", ["Total", "Day total", "Tagessumme", "合计"])
def test_rows_that_add_up_the_others_are_no_product(label):
    lines = []
    for _, own in groupby(LINES, lambda line: line["date"]):
        own = list(own)
        lines += [*own, own[0] | {"product": label, "net": sum(line["net"] for line in own)}]
    assert assert_sells(TRUTH, written("date=date|product=product|amount=net", lines)) == {}


def test_a_brand_called_total_stays():
    for name in ("Birch", "Fir"):
        lines = changed(
            LINES, lambda x, name=name: {"product": x["product"].replace(name, "Total")}
        )
        truth = {brand.replace(name, "Total"): money for brand, money in TRUTH.items()}
        assert assert_sells(truth, written(PLAIN, lines)) == {}


@pytest.mark.parametrize(
    "mark", ["Storniert=nein/ja", "Annulé=0/1", "Line voided=/X", "Type=Invoice/Estimate"]
)
def test_rows_that_were_called_off_or_never_ordered(mark):
    lines, truth = shop("voids", orders=60)
    lines = changed(lines, lambda line: {"role": line["void"]})
    assert assert_sells(truth, written(f"{PLAIN}|{mark}", lines)) == {}


def test_a_price_that_is_now_and_then_lower_is_the_one_paid():
    lines, truth = shop("discounts", orders=60)
    assert_sells(truth, written(f"{PLAIN}|Special price=net_price", lines))


@pytest.mark.parametrize(
    "mark", ["Ccy=EUR/SEK", "Voided by=/Ann", "Notes=fine/comp for staff", "Paid=yes/no"]
)
def test_a_column_that_may_rule_rows_out_is_asked_about(mark):
    lines, truth = shop("voids", orders=60)
    lines = changed(lines, lambda line: {"role": line["void"]})
    assert_sells(truth, written(f"{PLAIN}|{mark}", lines), asked=True)


def test_a_void_that_repeats_its_line_is_asked_about():
    kept, voided = changed(LINES, lambda _: {"role": 0}), changed(LINES[::7], lambda _: {"role": 1})
    truth = TRUTH.copy()
    for line in voided:
        truth[line["product"]] -= line["net"]
    assert_sells(truth, written(f"{PLAIN}|Type=Sale/Void", kept + voided), asked=True)


def test_a_row_for_each_kind_of_money_is_asked_about():
    fees = changed(LINES, lambda line: {"role": 1, "net": 2.5})
    rows = written(
        "date=date|order_id=order|sku=product|amount=net|kind=Principal/Shipping", LINES + fees
    )
    assert_sells(TRUTH, rows, asked=True)


def test_money_in_cents_is_asked_about():
    lines = changed(LINES, lambda line: {"cents": round(100 * line["price"])})
    assert_sells(
        TRUTH, written(PLAIN.replace("price=price", "price_cents=cents"), lines), asked=True
    )


def test_a_date_that_is_written_once_for_its_rows_is_asked_about():
    rows = written(NO_TRIPS, LINES)
    for row, above in zip(rows[:1:-1], rows[-2:0:-1], strict=True):
        row[0] = "" if row[0] == above[0] else row[0]
    assert_sells(TRUTH, rows, asked=True)


def test_rows_of_payment_in_a_journal_are_no_product():
    lines = []
    for _, own in groupby(LINES, lambda line: line["order"]):
        own = list(own)
        lines += [*own, own[0] | {"product": "Kortti", "net": own[0]["order_net"], "units": 1}]
    assert_sells(
        TRUTH, written("date=date|order_id=order|product=product|qty=units|amount=net", lines)
    )


def test_a_barcode_that_was_scanned_into_the_quantity_is_named():
    lines = changed(LINES, lambda line: {"units": 50_123_456} if line is LINES[48] else {})
    assert "Line 50 " in questions(written(PLAIN, lines))[0]["text"]
    used = answered(written(PLAIN, lines), "slip").dataset.money.used
    assert used == pytest.approx(TRUTH.total() - LINES[48]["net"])


def test_a_cancelled_sale_and_its_reversal_are_not_both_taken_off_a_strangers_order():
    rows = "order_id,date,product,quantity,price,status\n1,2024-01-01,X,3,2,paid\n"
    rows += "2,2024-01-01,X,2,2,void\n2,2024-01-01,X,-2,2,void\n3,2024-01-02,X,-1,2,void\n"
    assert sales(read(rows)) == {"X": 4}


@pytest.mark.parametrize(
    ("kinds", "column"), [("refunds", "is_return=0/1"), ("discounts", "Coupon=off")]
)
def test_a_flag_of_refunds_and_a_coupon_that_holds_money_come_off(kinds, column):
    lines, truth = shop(kinds, orders=60)
    assert assert_sells(truth, written(f"{PLAIN}|{column}", lines)) == {}


def test_a_category_of_many_products_holds_goods_whatever_it_is_called():
    rows = [["day", "product", "category", "price"], [1, "Gold", "Gift cards", 50]]
    rows += [[1, f"Box {size}", "Packaging", 1] for size in range(13)]
    assert read(rows).dataset.money.used == 13


def test_a_refund_does_not_come_off_twice_where_a_gross_total_shows_that_it_is_off_already():
    kinds, layout = SYSTEMS["a total net of refunds"]
    lines, truth = shop(kinds, orders=15, seed=1)
    assert assert_sells(truth, written(layout, lines)) == {}


def test_orders_beside_their_invoices_are_asked_about():
    billed = changed(LINES, lambda _: {"form": "Invoice"})
    ordered = changed(LINES[::6], lambda x: {"form": "Sales Order", "order": x["order"] + 9000})
    rows = written(f"{PLAIN}|Type=form", billed + ordered)
    assert assert_sells(TRUTH, rows, asked=True) == {}
    assert assert_sells(TRUTH, written(f"{PLAIN}|Type=form", billed)) == {}


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_running_balance_is_doubted_and_totals_that_are_only_sorted_are_not(newest_first):
    layout, sums = "date=date|product=product|Total=net", accumulate(x["net"] for x in LINES)
    running = [line | {"net": total} for line, total in zip(LINES, sums, strict=True)]
    by_size = sorted(LINES, key=lambda line: line["net"], reverse=newest_first)
    (question,) = questions(written(layout, running[:: -1 if newest_first else 1]))
    assert "running balance" in question["text"]
    assert_sells(TRUTH, written(layout, by_size))


def test_returned_units_come_off_goods_so_dear_that_one_unit_of_money_is_rounding():
    lines = changed(LINES, lambda x: {"price": 900 * x["price"], "back": int(x["line"] % 5 == 0)})
    lines = changed(lines, lambda x: {"net": x["units"] * x["price"]})
    log = read(written(f"{PLAIN}|Total=net|Returned quantity=back", lines))
    kept = sum((x["units"] - x["back"]) * x["price"] for x in lines)
    assert log.dataset.money.used == pytest.approx(kept)


def test_of_several_weights_only_a_net_one_is_taken():
    lines = changed(WEIGHED, lambda x: {"gross": x["g"] / 1000 + 0.12, "few": 5 + x["g"] % 20})
    layout = f"{ONE_EACH}|Gross weight (kg)=gross|Net weight (kg)=kg|Price per kg=price"
    assert_sells(WEIGHED_TRUTH, written(layout, lines))
    assert questions(written(f"{ONE_EACH}|Weight (g)=few|Price per kg=price", lines))


def test_a_weight_under_a_name_of_money_is_asked_about_where_there_is_no_quantity():
    rows = written("date=date|product=product|Sales weight=kg|price=price", WEIGHED)
    assert_sells(WEIGHED_TRUTH, rows, asked=True)


@pytest.mark.parametrize(
    ("name", "usual", "rare"),
    [
        ("Promo", "-", "+"),
        ("Promo indicator", "-1", "1"),
        ("DC", "D", "C"),
        ("Paid with", "DR", "CR"),
        ("Return by", "", "2024-12-24"),
        ("Cancelado", "No", "Sí"),
        ("Payment status", "Paid", "Paid (pro forma)"),
        ("Delivery status", "Delivered", "Delivered after estimate"),
    ],
)
def test_a_column_that_only_resembles_a_mark_of_refunds_takes_no_money(name, usual, rare):
    lines = changed(LINES, lambda line: {"mark": rare if line["order"] % 5 == 0 else usual})
    assert_sells(TRUTH, written(f"{PLAIN}|{name}=mark", lines), asked=name in ("DC", "Cancelado"))

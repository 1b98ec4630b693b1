"""Invented rows under the headers that shop systems and public data sets use."""

import pytest

from tests.support.purchase_files import left_out, read, warnings
from tests.support.shop import (
    PRICES,
    assert_true,
    changed,
    export,
    refusal_of,
    shop_lines,
    shuffled,
)

LINES = shop_lines(most_lines=3, orders_a_day=2)
CALLED_OFF = [changed(x, order=x.order + 500, brand="Dogwood", off=True) for x in LINES[:12]]
ALL = [changed(line, off=False) for line in LINES] + CALLED_OFF


def code(line):
    return 85_000 + [*PRICES, "Dogwood"].index(line.brand)


def shopify(x, *, repeating=True):
    def once(cell):
        return cell if x.place == 1 else ""

    email, created = f"buyer{x.customer}@example.com", f"{x.when} -0400"
    if not repeating:
        email, created = once(email.upper() if x.number == 2 else email), once(created)
    paid = "refunded" if x.off and x.order % 2 else "paid"
    cancelled = f"{x.when} -0400" if x.off and paid == "paid" else ""
    return [
        *(f"#{x.order}", email, once(paid), once(created), once("fulfilled"), once("USD")),
        *(once(x.order % 90 + 0.5), once(4.9), once(x.order % 90 + 5.4), once("0.00"), created),
        *(x.units, f"{x.brand} beans {x.place}", x.price, "", f"SKU{code(x)}", "pending"),
        *(once("A Buyer"), once("Ring\ntwice"), once(cancelled), once("0.00"), x.brand),
        *(once(5_000_000 + x.order), "0.00", once(x.order if x.order % 3 else "")),
    ]


SHOPIFY = (
    "Name,Email,Financial Status,Paid at,Fulfillment Status,Currency,Subtotal,Shipping,Total,"
    "Discount Amount,Created at,Lineitem quantity,Lineitem name,Lineitem price,"
    "Lineitem compare at price,Lineitem sku,Lineitem fulfillment status,Billing Name,Notes,"
    "Cancelled at,Refunded Amount,Vendor,Id,Lineitem discount,Receipt Number"
)
LAYOUTS = {
    "Shopify": export(ALL[::-1], SHOPIFY, shopify),
    "Shopify, bare later lines": export(
        shuffled(ALL), SHOPIFY, lambda x: shopify(x, repeating=False)
    ),
    "WooCommerce": export(
        ALL,
        "Order Number,Order Status,Order Date,First Name (Billing),Email (Billing),"
        "Cart Discount Amount,Order Subtotal Amount,Order Refund Amount,Order Total Amount,SKU,"
        "Item #,Item Name,Quantity (- Refund),Item Cost",
        lambda x: [
            *(x.order, "Cancelled" if x.off else ["Completed", "Processing"][x.order % 2]),
            *(f"{x.when:%Y-%m-%d %H:%M}", "Ann", f"b{x.customer}@example.com", 0, x.order % 90, 0),
            *(x.order % 90 + 5, code(x), x.place, x.brand, x.units, x.price),
        ],
    ),
    "Square": export(
        ALL[::-1],
        "Date,Time,Time Zone,Category,Item,Qty,Price Point Name,SKU,Gross Sales,Discounts,"
        "Net Sales,Tax,Transaction ID,Payment ID,Event Type,Dining Option,Customer ID,"
        "Customer Name,Customer Reference ID,Unit,Count,Itemization Type,Card Brand",
        lambda x: [
            *(f"{x.when:%m/%d/%Y}", f"{x.when:%H:%M:%S}", "Eastern Time (US & Canada)", "Coffee"),
            *(x.brand, float(x.units), "Regular", code(x), f"${x.total + 1:.2f}", "-$1.00"),
            *(f"${x.total:.2f}", "$0.20", f"t{x.order * 7919 % 10_007:x}Q", f"p{x.order}"),
            *("Refund" if x.off else "Payment", "To Go", f"CX{x.customer}", "Ann", "", "ea"),
            *(x.units, "Physical Item", ["Visa", "MasterCard"][x.order % 2]),
        ],
    ),
    "Online Retail": export(
        ALL,
        "InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID,Country",
        lambda x: [
            *("C" * x.off + str(x.order), code(x), x.brand, -x.units if x.off else x.units),
            *(f"{x.when:%m/%d/%Y %H:%M}", x.price, float(x.customer), "France"),
        ],
    ),
    "Instacart": export(
        shuffled(LINES),
        "order_id,product_id,add_to_cart_order,reordered,user_id,eval_set,order_number,order_dow,"
        "order_hour_of_day,days_since_prior_order,product_name,aisle_id,department_id",
        lambda x: [
            *(x.order * 7919 % 10_007, code(x), x.place, x.order % 2, x.customer, "prior"),
            *(x.number, x.when.weekday(), x.when.hour, 7.0 if x.number > 1 else "", x.brand, 26, 7),
        ],
    ),
    "dunnhumby": export(
        shuffled(LINES),
        "household_key,BASKET_ID,DAY,PRODUCT_ID,QUANTITY,SALES_VALUE,STORE_ID,RETAIL_DISC,"
        "TRANS_TIME,WEEK_NO,COUPON_DISC,COUPON_MATCH_DISC",
        lambda x: [
            *(x.customer, 26_984_850_000 + x.order, x.when.timetuple().tm_yday, x.brand, x.units),
            *(x.total, 364, -0.6 * (x.order % 2), f"{x.when:%H%M}", f"{x.when:%W}", 0, 0),
        ],
    ),
    "Amazon, whose item-price is a total": export(
        LINES,
        "amazon-order-id,purchase-date,buyer-email,sku,product-name,quantity-shipped,item-price",
        lambda x: [
            *(f"112-{x.order}-7", x.when.isoformat(), f"{x.customer}@example.com", code(x)),
            *(x.brand, x.units, x.total),
        ],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_export_is_read_with_no_option(layout):
    log = read(LAYOUTS[layout])
    assert_true(log, LINES, priced=layout != "Instacart")
    assert len(log.ledger.trips) == len(LINES)
    assert left_out(log).keys() <= {"not_bought", "returns"}
    assert warnings(log) == {}


@pytest.mark.parametrize(
    "header",
    [
        "Member_number,Date,itemDescription,Price",
        "UserName,TRANSACTION_DT,Vendor,Lineitem price",
        "cust,t_dat,choice,list_price",
        "LYLTY_CARD_NBR,order_purchase_timestamp,PROD_NAME,TOT_SALES",
        "Email （Billing）,Paid at,StockCode,Selling Price",
    ],
)
def test_other_usual_names(header):
    lines = shop_lines()
    assert_true(read(export(shuffled(lines), header, "customer day brand price")), lines)


def test_one_refusal_lists_all_that_is_missing_and_the_second_try_works():
    def cells(x):
        day = f"0{x.number}/02/2024"
        return [x.order, f"P{x.customer}", day, "XA"[not x.off], x.brand, x.order % 2, x.price]

    lines = [changed(line, off=False) for line in shop_lines()]
    rows = export(
        shuffled(lines + CALLED_OFF), "Row,Patron,Bought,order_status,Blend,Gift,Each", cells
    )
    options = {"customer_column": "Patron"}
    for question in refusal_of(rows).questions:
        wanted = ('"Blend"', "Day first", 'Sales: "A". No sale: "X"')
        options |= next(c for c in question["choices"] if any(w in c["label"] for w in wanted))[
            "options"
        ]
    assert_true(read(rows, **options), lines)


def test_either_of_two_columns_with_one_name_can_be_chosen():
    lines = [changed(x, month=f"{x.day:%B}", back=-x.number) for x in shop_lines()]
    rows = export(lines, "id,date,brand,price,date", "customer day brand price month")
    assert_true(read(rows), lines)
    rows = export(shuffled(lines), "id,date,brand,price,Date", "customer back brand price day")
    assert '"date#1" and "Date#2"' in refusal_of(rows, time_column="DATE").detail
    assert_true(read(rows, time_column="Date#2"), lines)
    assert_true(read(rows, ignore_columns="date#1"), lines)
    assert read(rows, time_column="date#1").account.reading.unused_columns == ["Date#2"]


def test_a_hint_gives_way_where_its_values_tell_nothing():
    rows = export(
        shuffled(shop_lines()),
        "id,created,week,hour,Vendor,Lineitem name,price",
        lambda x: [
            x.customer,
            f"2020-01-{x.customer + 12}",
            x.number,
            x.order % 24,
            "Us",
            x.brand,
            x.price,
        ],
    )
    log = read(rows)
    assert_true(log, shop_lines())
    assert log.dataset.trajectories.times[:3].tolist() == [1, 2, 3]


def test_a_vendor_beside_the_product_is_its_supplier():
    rows = export(LINES, "id,timestamp,product,Vendor", "customer when place brand")
    assert read(rows).settled["supplier_column"] == "Vendor"
    assert_true(read(rows, brand_column="Vendor"), LINES, priced=False)

"""The columns that say who bought what and when.

For each purpose, the column with the most telling name wins (`vocabulary/names` ranks them),
provided that its values suit the purpose. If two names are equally telling and their values differ,
the user is asked, since a wrong guess at the customer or the brand would spoil every figure and
leave no trace. test_headers.py, test_shop_layouts.py and test_systems.py hold the cases.
"""

from itertools import groupby

from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.columns.arithmetic import baskets_of
from service.purchases.columns.layout import Asked, Purposes, counts_days
from service.purchases.columns.sample import SampledColumn
from service.purchases.refusals import Faults, refusal
from service.purchases.vocabulary import names
from service.purchases.vocabulary.charges import charge_of
from service.purchases.vocabulary.names import RANKS, is_cyclic, rank_of
from service.purchases.vocabulary.statuses import PRODUCT_KINDS
from service.purchases.vocabulary.words import MAKERS, key
from service.text.wording import listed

_IN_TURN = "customer brand time time_of_day order line sku name segment category"
"""The order in which purposes are settled. A later one may be judged against an earlier one."""
_COARSER = {"day": ("week", "month", "year"), "week": ("year",), "month": ("year",)}
_FEWEST_ORDERS = 20
"""A column called "order" with fewer values is likelier the place in a basket."""
_MOST_FEES = 0.75
"""A column that calls a larger share of the rows fees, over three to a product, means something
else."""
_MOST_ROW_TYPES = 20
"""A "type" with more values names categories of goods."""
_NAMES_A_CODE, _NAMES_A_VAGUE_CODE = 2, 1.25
"""A product's code has, on average, at most this many names. A size or a range has more, and taking
it for a code would merge products. A column such as "Reference" is held to the stricter figure."""
_ROWS_A_CUSTOMER = 3
"""With fewer sampled rows for each customer, any column may seem to be constant within them."""


def find_labels_and_times(columns: list[SampledColumn], asked: Asked, faults: Faults) -> Purposes:
    """The purposes that were `asked`, and those found here."""
    purposes = dict(asked.purposes)
    if "order" not in purposes and (name := _order_name(columns, purposes)):
        purposes["order"] = name
    for purpose in _IN_TURN.split():
        if purpose == "order" and "time" not in purposes and not faults.concern("time_column"):
            with faults.noted():
                purposes |= _sequence_as_time(columns, purposes, asked)
        if purpose not in purposes and _is_wanted(purpose, purposes, asked, faults):
            with faults.noted():
                if found := recognise(columns, purposes, purpose):
                    purposes[purpose] = found
    if "line" not in purposes and (line := _repeated_line_id(columns, purposes)):
        purposes["line"] = line
    if "time" in purposes and "time" not in asked.purposes:
        with faults.noted():
            _refuse_partial_time(columns, purposes)
    return purposes


def recognise(columns: list[SampledColumn], known: Purposes, purpose: str) -> SampledColumn | None:
    """The free column with the most telling name, among those whose values suit the purpose."""
    free = (column for column in columns if column not in known.values())
    ranks = {column: rank for column in free if (rank := rank_of(column.name, column.key, purpose))}
    named = sorted(ranks, key=ranks.__getitem__)
    for rank, tied in groupby(named, ranks.__getitem__):
        found = [column for column in tied if _suits(column, purpose, rank.plain, known)]
        found = [column for column in found if not _gives_way(column, found)] or found
        if any(column.cells != found[0].cells for column in found):
            if rank.plain or purpose in ("customer", "brand", "time"):
                raise refusal(
                    f"The {purpose.replace('_', ' ')} could be in any of the columns "
                    f"{listed([column.label for column in found])}. "
                    f"Set `{purpose}_column` to the right one.",
                    f"{purpose}_column",
                )
        elif found:
            return found[0]
    # A plainly named column is read all the same, so that its fault is named.
    return next((column for column in named if ranks[column].plain), None)


def find_row_types(columns: list[SampledColumn], known: Purposes) -> list[SampledColumn]:
    """Columns such as "Type" that call some lines "shipping" or "fee".

    Where those lines hold the same products as the others, "delivery" or "voucher" only says how
    an order was sent or paid.
    """
    labels = known.get("name") or known.get("brand")

    def calls_some_fees(column: SampledColumn) -> bool:
        fees = {value for value in column.values if charge_of(value)}
        rows = list(zip(column.cells, labels.cells, strict=True)) if labels and fees else []
        products = {label for kind, label in rows if label and kind not in fees}
        shared = [label in products for kind, label in rows if kind in fees]
        return 2 * sum(shared) < len(shared) < _MOST_FEES * len(rows)

    named = (
        c for c in columns if c.is_called(names.ROW_TYPES) and len(c.values) <= _MOST_ROW_TYPES
    )
    return list(filter(calls_some_fees, named))


def names_makers(brand: SampledColumn) -> bool:
    """Whether the brands are makers of several products each, and not products."""
    return brand.says(MAKERS)


def _gives_way(column: SampledColumn, tied: list[SampledColumn]) -> bool:
    """Whether a column yields to another whose name is as telling.

    "Item #" yields to "Item Name", and "Quantity (- Refund)" to "Quantity". A "sku" goes before an
    "item id" that numbers the lines, and before a "product id" that tells the same products apart.
    """
    sku = next((other for other in tied if other.key == "sku" and other is not column), None)
    if sku and not (sku.varies_within(column) or column.varies_within(sku)):
        return sku.values.total() >= column.values.total()
    if column.key in RANKS["line"] and any(2 * len(c.values) < len(column.values) for c in tied):
        return True
    qualified = key(column.name) != column.key and all(other.key == column.key for other in tied)
    counts = column.is_called(names.UNITS_OR_MONEY) and column.has_counts
    return qualified or counts or column.name.endswith("#")


def _suits(column: SampledColumn, purpose: str, plain: bool, known: Purposes) -> bool:
    """Whether the values could serve the purpose. Less is asked where the name is `plain`."""
    if not column.values:
        return purpose in ("segment", "category") and plain
    match purpose:
        case "brand" | "sku" if column.key == "item" and column.name.endswith("#"):
            return column.values.most_common(1)[0][0] != "1"  # WooCommerce's line of the order
        case "brand":
            labels = column.is_called(names.ALTERNATIVES) or not column.has_flags
            return plain or (labels and len(column.values) > 1)
        case "sku":
            return _is_code_of(column, known["brand"])
        case "name":
            return not column.has_numbers
        case "line":
            return _tells_lines_apart(column, known.get("order"))
        case "category":
            return plain or PRODUCT_KINDS.isdisjoint(map(str.casefold, column.values))
        case "time" if column.key not in RANKS["time"]:
            return column.has_dates and not of_customers(column, known)
        case "time" if column.key == "data":
            return column.has_dates or column.share(r"1\d{9}") > NEARLY_ALL
        case "time":
            return column.share(r".*\d") > 0.5 and (plain or not of_customers(column, known))
        case "time_of_day":
            fitting = plain or (counts_days(known) and not column.has_dates)
            return fitting and column.share(r".*\d:\d\d|[\d.,]+$") > 0.5
        case "sequence":
            nearly_full = column.values.total() >= NEARLY_ALL * len(column.cells) - 1
            return column.share(r"\d+$") == 1 and nearly_full
        case "order":
            time = known.get("time")
            if time and column.key == "order":  # or is it the place in a basket?
                return len(column.values) >= _FEWEST_ORDERS
            if time and column.key in RANKS["sequence"] and is_cyclic(time.name):
                return False  # it would be the better time, and is left for a warning to say so
            return len(column.values) > 1 and not column.has_dates and not column.has_flags
        case "quantity" if column.key in names.PERHAPS_COUNTS:
            return column.has_counts and _counts_the_line(column, known)
        case "quantity" if column.key not in RANKS["quantity"]:
            return column.has_numbers and _counts_the_line(column, known)
        case "amount" if column.key not in RANKS["amount"]:  # "total items" is no money
            return column.has_numbers and not (column.has_counts and "total" in column.key)
        case "quantity" | "price" | "amount":
            return plain or column.has_numbers
    return True


def _counts_the_line(column: SampledColumn, known: Purposes) -> bool:
    """Whether a column of counts may be the units bought on each line.

    It is not if it is the same for all rows of a product (the size of a pack), if it is the same
    for all lines of an order (the order's count), or if it is often 0 (a count of something else).
    """
    if "brand" not in known or not column.varies_within(known["brand"]):
        return False
    baskets = [{column.cells[row] for row in rows} for rows in baskets_of(known) if len(rows) > 1]
    of_orders = len(baskets) >= FEWEST_ROWS and all(len(c) == 1 and c != {"1"} for c in baskets)
    return not of_orders and column.share("0$") < 1 - NEARLY_ALL


def _tells_lines_apart(column: SampledColumn, order: SampledColumn | None) -> bool:
    """Whether a column can serve as a line's id.

    A line's place in its order can, but only beside the order's id. An "item id" that comes up in
    two orders belongs to a product.
    """
    if order is None:  # a file that came twice whole still has half as many ids as rows
        return column.key != "itemid" and 2 * len(column.values) >= column.values.total()
    return column.key != "itemid" or not order.varies_within(column)


def _repeated_line_id(columns: list[SampledColumn], known: Purposes) -> SampledColumn | None:
    """An id under any name that differs within trips, and comes again only on a copy of its row."""
    named = (c for c in columns if c not in known.values() and c.says("id uuid key line"))
    ids = [c for c in named if c.values.total() / 2 <= len(c.values) < c.values.total()]
    if not ids or "brand" not in known:
        return None
    rows, baskets = list(zip(*(c.cells for c in known.values()), strict=True)), baskets_of(known)
    for column in ids:
        lines = {(cell, row) for cell, row in zip(column.cells, rows, strict=True) if cell}
        within = any(len({column.cells[row] for row in own} - {""}) > 1 for own in baskets)
        if within and len(lines) == len(column.values):
            return column
    return None


def _is_code_of(column: SampledColumn, brand: SampledColumn) -> bool:
    """Whether a column is the code of the products: it has one name, or two after a renaming."""
    pairs = {pair for pair in zip(column.cells, brand.cells, strict=True) if all(pair)}
    if column.is_called(names.PERHAPS_CODES):  # then no name has two codes, and few codes two names
        return len(pairs) <= min(len(brand.values), _NAMES_A_VAGUE_CODE * len(column.values))
    return len(pairs) <= _NAMES_A_CODE * len(column.values) and not column.has_flags


def of_customers(column: SampledColumn, known: Purposes) -> bool:
    """Whether a column describes the customer, as the day on which an account was opened does."""
    customer = known.get("customer")
    if customer is None or customer.values.total() < _ROWS_A_CUSTOMER * len(customer.values):
        return False
    return not column.varies_within(customer)


def _is_wanted(purpose: str, known: Purposes, asked: Asked, faults: Faults) -> bool:
    """Whether to look for a purpose at all, given what is known so far."""
    if faults.concern(f"{purpose}_column"):
        return False
    match purpose:
        case "time_of_day":
            return "time" in known
        case "sku" | "name":  # a name matters where the brand is a maker or a code
            brand = known.get("brand")
            if brand is None or purpose == "sku":
                return brand is not None and brand.key not in RANKS["sku"]
            return names_makers(brand) or brand.key in RANKS["sku"]
    return not (purpose == "segment" and asked.attributes)


def _sequence_as_time(columns: list[SampledColumn], known: Purposes, asked: Asked) -> Purposes:
    """With no dates, a sequence number serves as the time, unless it numbers an order's lines."""
    sequence = recognise(columns, known, "sequence")
    beside = {**known, "sequence": sequence} if sequence else known
    order = known.get("order") or recognise(columns, beside, "order")
    if order and order.key in RANKS["sequence"] and _suits(order, "sequence", False, known):
        sequence = sequence or order
    free = (c for c in columns if c not in known.values() and c not in asked.attributes)
    if sequence is None or any(column.has_dates for column in free):
        return {}
    restarts = order and "customer" in known and known["customer"].varies_within(order)
    return {} if order and sequence.varies_within(order) and not restarts else {"time": sequence}


def _order_name(columns: list[SampledColumn], known: Purposes) -> SampledColumn | None:
    """Shopify keeps an order's number, such as #1001, under "Name"."""
    pattern = r".*\d" if any(c.key.startswith("lineitem") for c in columns) else r"#\w*\d"
    named = (c for c in columns if c.key == "name" and c not in known.values())
    return next((column for column in named if column.share(pattern) > NEARLY_ALL), None)


def _refuse_partial_time(columns: list[SampledColumn], known: Purposes) -> None:
    """A day beside a month is most likely the day of that month."""
    time = known["time"]
    for column in columns:
        if column.key in _COARSER.get(time.key, ()) and column not in known.values():
            raise refusal(
                f"{time} may start again with each {column}, and so not give the order of "
                "purchases. Join them into one date column; or, if it does count on through the "
                "whole file, set `time_column` to it.",
                "time_column",
            )

"""The columns that say who bought what, and when.

For each purpose the column with the most telling name wins (`vocabulary/names` ranks them), if its
values suit the purpose. Where no name says what was bought, or two say equally well who bought or
when, the user is asked: a wrong guess there would spoil every figure and leave no trace.
"""

import re
from itertools import groupby

import numpy as np
import polars as pl

from service.purchases.cells.column import Column
from service.purchases.cells.labels import ROUNDED_ID
from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.cells.times import has_clock_times, with_colons
from service.purchases.proposal.draft import Draft, ignoring
from service.purchases.proposal.sample import SampledColumn
from service.purchases.refusals import refusal
from service.purchases.vocabulary import names, words
from service.purchases.vocabulary.statuses import KIND_OF_ROW, PRODUCT_KINDS
from service.text.wording import listed, quoted

_TITLES = {"customer": "who bought", "product": "what was bought", "time": "when it was bought"}
_COARSER = {"day": ("week", "month", "year"), "week": ("year",), "month": ("year",)}
_MOST_OFFERED = 4
_FEWEST_ORDERS = 20
"""A column called "order" with fewer values is likelier the place in a basket."""
_NAMES_A_CODE, _NAMES_A_VAGUE_CODE = 2, 1.25
"""A product's code has, on average, at most this many names. A size or a range has more, and taking
it for a code would merge products. A column such as "Reference" is held to the stricter figure."""
_FEWEST_CUSTOMERS = 10
"""A column with fewer values, such as a type of customer, does not tell customers apart."""
_COUNTED = re.compile(r"(?i)^\s*\d+\s*[x×]\s*|\s*(\(?[x×]\s*\d+\)?|\((qty:? ?)?\d+\))\s*$")
_FEWEST_LISTS = 0.1
"""A file has a row an order if this share of its labels list other labels. A few may be bundles."""


def propose_labels(draft: Draft) -> None:
    """A later purpose may be judged against an earlier one."""
    _recognise(draft, "customer")
    _recognise(draft, "time")
    _propose_time(draft)
    _recognise(draft, "time_of_day")
    _recognise(draft, "order")
    if draft.get("time") and draft.lacks("order"):  # a name such as "pos_ticket_ref"
        ids = (c for c in draft.free if c.says(words.ORDERS) and words.ends_in_id(c.name))
        ids = (c for c in ids if not c.says(words.OF_A_LINE) and _suits(draft, c, "order", False))
        draft.use("order", next(ids, None))
    if (time := draft.get("time")) and draft.lacks("time_of_day"):
        clocks = [c for c in draft.free if c.share(r"\d\d?:\d\d") == 1 and _adds_a_clock(c, time)]
        draft.use("time_of_day", clocks[0] if len(clocks) == 1 else None)
    _propose_products(draft)
    for purpose in ("line", "category", "subcategory", "supplier", "store", "till"):
        _recognise(draft, purpose)
    if draft.lacks("store") and (segment := draft.get("segment")) and segment.rank("store"):
        draft.use("store", segment)
    if "attribute_columns" not in draft.options:
        _recognise(draft, "segment")
    if draft.lacks("category") and "category" in draft.options:
        detail = f"`category` needs `category_column`. {draft.layout.header}"
        draft.findings.faults.add(refusal(detail, "category_column"))
    if draft.lacks("customer") and (found := _likely(draft, words.BUYERS, _FEWEST_CUSTOMERS)):
        choices = {"None does": ignoring(*found)} | _each("customer", found)
        draft.ask("Does a column say who bought?", choices, "beside_answer")


def best_named(draft: Draft, purpose: str) -> list[SampledColumn]:
    """The free columns with the most telling name, among those whose values suit the purpose."""
    ranks = {column: rank for column in draft.free if (rank := column.rank(purpose))}
    named = sorted(
        (c for c in ranks if not _numbers_rows(draft, c, purpose)), key=ranks.__getitem__
    )
    for rank, tied in groupby(named, ranks.__getitem__):
        found = [column for column in tied if _suits(draft, column, purpose, rank.plain)]
        # "Item #" yields to "Item Name", a category's number to its name.
        found = [c for c in found if not c.has_numbers] or found
        found = [c for c in found if words.key(c.name) == c.key] or found
        if found:
            return list({tuple(column.cells): column for column in reversed(found)}.values())[::-1]
    # A plainly named column is read all the same, so that its fault is named.
    return [c for c in named if ranks[c].plain and purpose in (*_TITLES, "maker", "quantity")][:1]


def _numbers_rows(draft: Draft, column: SampledColumn, purpose: str) -> bool:
    """A bare "id" beside the order's, with a value of its own on every row, names no customer."""
    unique = column.key == "id" and len(column.values) == column.values.total() >= _FEWEST_ORDERS
    return purpose == "customer" and unique and any(each.rank("order") for each in draft.columns)


def _recognise(draft: Draft, purpose: str) -> None:
    if draft.lacks(purpose) and (found := best_named(draft, purpose)):
        found.sort(key=draft.columns.index)
        if found[1:] and purpose in _TITLES:
            draft.ask(f"Which column says {_TITLES[purpose]}?", _each(purpose, found), "always")
        draft.use(purpose, found[0])


def _each(purpose: str, columns: list[SampledColumn]) -> dict[str, dict[str, str]]:
    def examples(column: SampledColumn) -> str:
        return listed(sorted(column.values, key=lambda v: (-column.values[v], v))[:2])

    return {f"{c}, as in {examples(c)}": {f"{purpose}_column": c.label} for c in columns}


def _suits(draft: Draft, column: SampledColumn, purpose: str, plain: bool) -> bool:
    """Whether the values could serve the purpose. Less is asked where the name is `plain`."""
    time, order, product = draft.get("time"), draft.get("order"), draft.product
    if not column.values:
        return False
    match purpose:
        case "product" | "sku" if column.key == "item" and column.name.endswith("#"):
            return column.values.most_common(1)[0][0] != "1"  # the line's place in its order
        case "product" | "name" if column.is_called(names.ANY_NAME):  # or is it the buyer's?
            code = draft.get("product", "sku") or next(iter(best_named(draft, "sku")), None)
            if code is not None:
                return _is_code_of(code, column) and not column.has_numbers
            titles = column.key == "title" and len(column.values) > _MOST_OFFERED  # not Mr and Mrs
            return titles or (order is not None and column.varies_within(order))
        case "product" if column.is_called("choice chosen") and best_named(draft, "maker"):
            return False
        case "product" if column.key == "itemid" and _numbers_lines(column, order):
            return False
        case "product" | "maker":
            labels = column.is_called(names.ALTERNATIVES) or not column.has_flags
            return plain or (labels and len(column.values) > 1)
        case "sku":
            return product is None or _is_code_of(column, product)
        case "name":
            return not column.has_numbers
        case "store" | "till":  # "Till" may be the takings, and "Location" a shelf or an address
            if column.share(r".*\d[.,]\d") > 0.5 or column.has_dates:
                return False
            vague = (
                column.says("location site plant warehouse unit")
                and product
                and len(column.values) > 1
            )
            return not (vague and product and not column.varies_within(product))
        case "line":
            return _numbers_lines(column, order)
        case "category":
            return plain or PRODUCT_KINDS.isdisjoint(map(str.casefold, column.values))
        case "time" if column.key not in names.RANKS["time"] or column.key == "data":
            return _holds_moments(column) and not draft.is_of_customers(column)
        case "time":
            return column.share(r".*\d") > 0.5 and (plain or not draft.is_of_customers(column))
        case "time_of_day":
            return time is not None and _adds_a_clock(column, time)
        case "sequence":
            return column.share(r"\d+$") == 1 and all(column.cells)
        case "order":
            if time and column.key == "order" and len(column.values) < _FEWEST_ORDERS:
                return False
            labels = len(column.values) > 1 and not column.has_dates and not column.has_flags
            return labels and not _splits_a_moment(draft, column)
        case "quantity" if (
            column.key in names.PERHAPS_COUNTS or column.key not in names.RANKS[purpose]
        ):
            return column.has_numbers and counts_the_line(draft, column)
        case "quantity":
            return plain or column.has_numbers
    return True


def counts_the_line(draft: Draft, column: SampledColumn) -> bool:
    """Whether a column of counts may be the units bought on each line.

    It is not if it is the same for all rows of a product (the size of a pack), if it is the same
    for all lines of an order (the order's count), or if it is often 0 (a count of something else).
    But a file with no orders or customers may have a row for every product and day, sold or not.
    """
    if draft.product is None or not column.varies_within(draft.product):
        return False
    baskets = [{column.cells[row] for row in rows} for rows in draft.baskets()]
    of_orders = len(baskets) >= FEWEST_ROWS and all(len(c) == 1 and c != {"1"} for c in baskets)
    often_none = column.share("0$") >= 1 - NEARLY_ALL and draft.get("order", "customer")
    return not (of_orders or often_none)


def _holds_moments(column: SampledColumn) -> bool:
    return column.has_dates or (column.says(words.MOMENTS) and column.share(r"1\d{9}") > NEARLY_ALL)


def _adds_a_clock(column: SampledColumn, time: SampledColumn) -> bool:
    def whole(sampled: SampledColumn) -> Column:
        codes = np.arange(len(sampled.values), dtype=np.int32)
        return Column(sampled.name, pl.Series(list(sampled.values), dtype=pl.String), codes, codes)

    if column.has_dates or time.share(r".*(\d:[0-5][1-9]|[1-9]\d?:\d\d)") or time.share(r"1\d{9}"):
        return False
    counts_days = time.has_dates or bool(re.search(names.DAYS, time.key))
    return has_clock_times(
        with_colons(whole(column), asked=False) if counts_days else whole(column)
    )


def _numbers_lines(column: SampledColumn, order: SampledColumn | None) -> bool:
    """A line's place in its order is an id only beside the order's. An "item id" that comes up in
    two orders belongs to a product."""
    if order is None:  # a file that came twice whole still has half as many ids as rows
        return column.key != "itemid" and 2 * len(column.values) >= column.values.total()
    if column.says(words.NUMBERING) and column.key != "itemid":
        return True
    return not order.varies_within(column) and column.varies_within(order)


def _splits_a_moment(draft: Draft, ids: SampledColumn) -> bool:
    """Nobody orders twice in one moment, so an id that says so on every row numbers the lines."""
    who_and_when = list(filter(None, map(draft.get, ("customer", "time", "time_of_day"))))
    timed = any(column.share(r".*\d:\d\d") for column in who_and_when)
    if (
        ids.says(words.ORDERS)
        or not (timed and draft.get("customer"))
        or max(ids.values.values()) > 1
    ):
        return False
    moments = [each for each in zip(*(c.cells for c in who_and_when), strict=True) if all(each)]
    return len(set(moments)) < len(moments)


def _is_code_of(code: SampledColumn, name: SampledColumn) -> bool:
    """Whether a column is the code of the products: it has one name, or two after a renaming."""
    pairs = code.pairs_with(name)
    if code.is_called(names.PERHAPS_CODES):  # then no name has two codes, and few codes two names
        return len(pairs) <= min(len(name.values), _NAMES_A_VAGUE_CODE * len(code.values))
    return len(pairs) <= _NAMES_A_CODE * len(code.values) and not code.has_flags


def _propose_time(draft: Draft) -> None:
    """Dates are dates under any name. With none, a sequence number serves."""
    attributes = [draft.columns[at] for at in draft.layout.lists["attribute_columns"]]
    free = [c for c in draft.free if c not in attributes and not draft.is_of_customers(c)]
    dated = [c for c in free if _holds_moments(c) and not c.says(words.OTHER_DATES)]
    time = draft.get("time")
    if time and not time.has_dates and not (dated and "time" not in draft.declared):
        _propose_year(draft, time)
    if time and "time" not in draft.declared and not time.has_dates and not draft.get("year"):
        coarser = [c for c in free if c.key in _COARSER.get(time.key, ())]
        if dated and not time.share(r".*\d{6}"):
            del draft.purposes["time"], draft.options["time_column"]
        elif coarser and not time.share(r".*\d{4}"):
            detail = (
                f"{time} may start again with each {coarser[0]}, and so not give the order of "
                "purchases. Join them into one date column; or, if it does count on through the "
                "whole file, set `time_column` to it."
            )
            draft.findings.faults.add(refusal(detail, "time_column"))
    if not draft.lacks("time"):
        return
    if not dated and (sequence := next(iter(best_named(draft, "sequence")), None)):
        order = draft.get("order") or next((c for c in best_named(draft, "order")), sequence)
        customer = draft.get("customer")
        if not sequence.varies_within(order) or (customer and customer.varies_within(order)):
            draft.use("time", sequence)  # it does not just number the lines of an order
            return
    named = (c for c in free if c.says("date time timestamp day week") and c.share(r".*\d") > 0.5)
    found = dated or [column for column in named if not names.is_cyclic(column.name)]
    if found[1:] or (found and not dated):
        choices = _each("time", found[:_MOST_OFFERED])
        choices["None: take the rows in the order of the file"] = dict(ignoring(*found))
        draft.ask(f"Which column says {_TITLES['time']}?", choices, "always")
    draft.use("time", next(iter(found), None))
    if not found and "time_of_day" in draft.purposes:
        draft.findings.faults.add(
            refusal("`time_of_day_column` needs `time_column`.", "time_column")
        )


def _propose_year(draft: Draft, time: SampledColumn) -> None:
    """A month, a week or a day of the month is a date together with the columns above it."""
    years = [c for c in best_named(draft, "year") if c.share(r"(19|20)\d\d$") > NEARLY_ALL]
    months = [c for c in draft.free if c.is_called("month monthno monthnumber monthname")]
    within = time.share(r"(?i)((w|wk|week) ?)?[0-5]?\d$|[a-z]{3,9}\.?$") > NEARLY_ALL
    is_day = time.key.startswith("day")
    if years and within and draft.lacks("year") and (months or not is_day):
        draft.use("year", years[0])
        draft.use("month", months[0] if is_day and draft.lacks("month") else None)


def _propose_products(draft: Draft) -> None:
    """A product has a code, a name or both. A file with makers alone goes by those."""
    if draft.lacks("brand"):
        maker = next(iter(best_named(draft, "maker")), None) if draft.lacks("maker") else None
        _recognise(draft, "product")
        if draft.lacks("product") and (given := draft.get("name", "sku")):
            purpose = "name" if given is draft.get("name") else "sku"
            del draft.purposes[purpose], draft.options[f"{purpose}_column"]
            draft.use("product", given)
        if maker and draft.lacks("product"):
            _find_products_of(draft, maker)
        product = draft.get("product")
        if maker and product is None:
            draft.use("brand", maker)
        elif maker and product and not _is_only_a_supplier(maker, product):
            draft.use("maker", maker)
        elif draft.lacks("product"):
            _ask_for_product(draft)
    if (label := draft.get("product", "brand")) is None:
        return
    if label.rank("sku") or label.says(words.MAKERS) or label.share(r"\S*\d\S*$") > NEARLY_ALL:
        _recognise(draft, "name")
    if not label.rank("sku") or ("brand" not in draft.purposes and label.share(ROUNDED_ID)):
        _recognise(draft, "sku")
    if not draft.declared & {"product", "brand"} and (lists := _lists(label)):
        detail = (
            f"{label} lists several products in one cell, as in {quoted(lists[0])}. So the file "
            "has a row for each order, and does not say what each product sold for. Export it with "
            "a row for each line item."
        )
        draft.findings.faults.add(refusal(detail))


def _find_products_of(draft: Draft, maker: SampledColumn) -> None:
    """Labels that recur, and that each belong to one maker, may be its products under any name."""
    found = [
        c
        for c in _likely(draft, words.GOODS, len(maker.values) + 1, unnamed=True)
        if c.values.total() >= FEWEST_ROWS * len(c.values) and not maker.varies_within(c)
    ]
    found = [c for c in found if not c.says(words.MAKERS) and len(maker.values) > 1]
    if found[1:] or (found and not found[0].says(words.GOODS)):
        choices = _each("product", found) | _each("brand", [maker])
        draft.ask(f"Which column says {_TITLES['product']}?", choices, "always")
    draft.use("product", next(iter(found), None))


def _is_only_a_supplier(maker: SampledColumn, product: SampledColumn) -> bool:
    """A "Vendor" is not the brand that routes go by, beside a column plainly named the product."""
    rank, of_product = maker.rank("maker"), product.rank("product")
    return bool(rank and not rank.plain and (of_product is None or of_product.plain))


def _ask_for_product(draft: Draft) -> None:
    found = _likely(draft, words.GOODS, 1, unnamed=True)
    found = found or [c for c in draft.free if c.is_called(names.PERHAPS_CODES, "no material")]
    # A column that only groups the values of a likelier one holds categories.
    found = [c for c in found if c.varies_within(found[0]) or not found[0].varies_within(c)]
    if found:
        if not _lists(found[0]):  # which is refused
            choices = _each("product", [column for column in found if not _lists(column)])
            text = "Which column says" if len(choices) > 1 else f"Is it {found[0]} that says"
            draft.ask(f"{text} {_TITLES['product']}?", choices, "always")
        draft.use("product", found[0])
    else:
        detail = (
            f"No column says what was bought. {draft.layout.header} Set `product_column` to one; "
            "or, if those are not column names, add a header row to the file."
        )
        draft.findings.faults.add(refusal(detail, "product_column"))


def _likely(draft: Draft, hints: str, fewest: int, *, unnamed: bool = False) -> list[SampledColumn]:
    """The columns of labels that could serve, the likeliest first. A user will follow an offer, so
    none is made of a measure, a weekday, a branch or the like."""

    def suits(column: SampledColumn) -> bool:
        measures = column.has_dates or column.share(r".{0,3}\d+[.,:]\d+.{0,3}$") > 1 - NEARLY_ALL
        if measures or column.has_flags or column.share(words.CALENDAR) > 0.5:
            return False
        if len(column.values) < min(fewest, max(column.values.total(), 1)) or column.says(
            words.SETTINGS
        ):
            return False
        if column.says(hints):
            return not column.says(words.MONEY, words.UNITS) and (
                unnamed or not column.says("type")
            )
        known = column.says(words.BUYERS, words.ORDERS) or column.rank("category")
        repeats = 1 < len(column.values) < column.values.total()
        full = column.values.total() > len(column.cells) / 2 and not column.says(KIND_OF_ROW)
        return unnamed and repeats and full and not column.has_numbers and not known

    found = filter(suits, draft.free[:200])
    return sorted(found, key=lambda c: (not c.says(hints), -len(c.values)))[:_MOST_OFFERED]


def _lists(label: SampledColumn) -> list[str]:
    """The cells that list several products, if the file has a row for each order."""

    def parts(value: str) -> list[str]:
        return [_COUNTED.sub("", part).strip() for part in re.split(r"[,;|\n]| [+/] ", value)]

    alone = {found[0] for found in map(parts, label.values) if len(found) == 1}
    counted = {v for v in label.values if len(re.findall(r"\b\d+ ?[x×] \D| × \d+\b", v)) > 1}
    lists = sorted(v for v in label.values if len(parts(v)) > 1 and alone.issuperset(parts(v)))
    lists += sorted(counted.difference(lists))
    return lists if len(lists) >= max(FEWEST_ROWS, _FEWEST_LISTS * len(label.values)) else []

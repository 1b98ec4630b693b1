"""The columns that tell sales from other rows, by their names or their sampled values.

This only says which columns those are, and of what kind. `lines/statuses` reads each on all its
rows, since a cancellation may be too rare to be in the sample.
"""

import re
from collections import Counter
from unicodedata import normalize

import numpy as np

from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.doubts import Fields, rule
from service.purchases.proposal.draft import Draft, ignoring
from service.purchases.proposal.sample import SampledColumn
from service.purchases.vocabulary import names, words
from service.purchases.vocabulary import statuses as known
from service.purchases.vocabulary.charges import NO_GOODS, Charge, charge_of
from service.purchases.vocabulary.statuses import CREDIT_NUMBER, GONE, Meaning, meaning
from service.text.wording import listed, quoted

_MOST_CREDITS = 0.3
"""A mark on a larger share of the rows is likelier a branch's or a channel's than a refund's. Shops
that sell clothes by post come near it."""
_MOST_UNKNOWN = 0.2
"""Under a name that says nothing, at most this share of the rows may hold words not known."""
_MOST_MARKS = 40
"""A question lists at most this many of a column's notes."""
_FEWEST_CHOICES = 6
"""In fewer sets of alternatives, a flag may be set once in each by chance."""


def propose_statuses(draft: Draft) -> None:
    """`only` on a column replaces what its values would say."""
    layout = draft.layout
    only = {draft.columns[at] for at in layout.ruled("only")}
    ruled = {draft.columns[at] for at in layout.ruled(*layout.rules)}
    order = draft.get("order")
    for column in [*draft.free, *filter(None, [order])]:
        if column in only or not column.name or (column is order and column in ruled):
            continue
        if _marks_credit_notes(column, bare_numbers=column is order):
            kinds = ["number"]
        elif column not in ruled and (side := _refund_side(column)):
            draft.settle({"refund_rows": rule(column.label, side)}, column)
            continue
        else:
            kinds = [] if column is order else [*filter(None, [_kind(draft, column)])]
            kinds += ["fees"] * _calls_some_fees(draft, column)
        if kinds:
            draft.settle({"status_columns": [f"{column.label}={kind}" for kind in kinds]}, column)
        elif column not in ruled:
            _doubt(draft, column)


def _kind(draft: Draft, column: SampledColumn) -> str | None:
    kind, label = known.status_kind(column.name, column.key), draft.get("brand", "product")
    if kind in ("undone", "refund", "part"):
        return None if kind == "undone" and _marks_customers(draft, column) else kind
    if kind == "bought" and column.has_flags:
        unbought = np.isin(np.char.lower(column.cells), list(known.NO))
        quantity = draft.get("quantity")  # a flag may say no more than a quantity of 0 does
        return None if quantity and unbought.any() and not quantity.sizes[unbought].any() else kind
    if kind == "bought" and label and label.is_called(names.ALTERNATIVES):
        return "chosen" if column.values.keys() <= label.values.keys() else "status"
    if kind is None or not 0 < len(column.values) <= known.MOST_STATUSES:
        return None
    rows = Counter[Meaning]()
    for value, count in column.values.items():
        rows[meaning(value)] += count
    if kind in ("status", "delivery") or (kind == "bought" and len(column.values) == 2):
        return "delivery" if kind == "delivery" else "status"
    if kind == "perhaps":  # a bare "status" may be the customer's, such as gold or cancelled
        return "status" if rows[Meaning.BOUGHT] or not draft.is_of_customers(column) else None
    gone = any(rows[each] for each in GONE)
    if column.says(known.KIND_OF_ROW) and not column.says(known.WAYS_TO_PAY):
        sales = not known.SALE_TYPES.isdisjoint(map(str.casefold, column.values))
        plain = rows[Meaning.BOUGHT] + rows[Meaning.RETURNED] and not rows[Meaning.UNKNOWN]
        speaks = (
            sales
            or plain
            or rows[Meaning.CREDIT]
            or (gone and rows[Meaning.BOUGHT] * 2 > rows.total())
        )
    elif 2 * rows.total() > len(column.cells):
        speaks = (
            gone and rows[Meaning.BOUGHT] and rows[Meaning.UNKNOWN] <= _MOST_UNKNOWN * rows.total()
        )
    else:
        speaks = all(re.fullmatch(known.CALLED_OFF, value) for value in column.values)
    return "status" if speaks else None


def _marks_customers(draft: Draft, column: SampledColumn) -> bool:
    """Whether a mark is on all of some customers' rows and on no others, as the end of a membership
    is. With few rows each, they may be people whose one order was cancelled."""
    if (customer := draft.get("customer")) is None:
        return False
    marked = [cell.casefold() not in ("", *known.NO) for cell in column.cells]
    marks = Counter(who for who, mark in zip(customer.cells, marked, strict=True) if mark)
    whole = all(customer.values[who] == count for who, count in marks.items())
    usual = customer.values.total() / max(len(customer.values), 1)
    many = marks.total() >= max(FEWEST_ROWS, usual / 2) * len(marks)
    return whole and many and 1 < len(marks) < len(customer.values)


def _calls_some_fees(draft: Draft, column: SampledColumn) -> bool:
    """Whether a column such as "Type" calls some lines "shipping" or "fee". Where those hold the
    same products as the others, "delivery" or "voucher" only says how an order was sent or paid."""
    if not (draft.product and column.is_called(names.ROW_TYPES)) or len(column.values) > 20:
        return False
    fees = {value for value in column.values if charge_of(value) in NO_GOODS}
    rows = list(zip(column.cells, (draft.get("name") or draft.product).cells, strict=True))
    products = {label for kind, label in rows if label and kind not in fees}
    shared = [label in products for kind, label in rows if kind in fees]
    return 2 * sum(shared) < len(shared) < len(rows)


def _refund_side(column: SampledColumn) -> list[str]:
    """The side of a ledger that refunds are on, if the column's name says that it gives the side.

    Sales are credits in the sales account and debits in a customer's, so the words do not say which
    side that is. But a shop sells far more often than it refunds.
    """
    if (
        column.says(known.SIDES)
        or column.is_called(known.SIDES)
        or re.match(known.D_C, column.name)
    ):
        side = _rarer_side(column, f"{known.PLAIN_SIDES} {known.VAGUE_SIDES} {known.SIGNS}")
        # In a rule, "-" stands for empty cells too, so then there must be none.
        return side if "-" not in side or all(column.written) else []
    return _rarer_side(column, known.PLAIN_SIDES) if column.says(known.KIND_OF_ROW) else []


def _rarer_side(column: SampledColumn, pairs: str) -> list[str]:
    """The spellings of the rarer value, if nearly all cells hold one of these pairs of values."""
    rows = Counter(filter(None, column.written))
    if len(rows) > known.MOST_STATUSES or column.says(known.WAYS_TO_PAY, "method"):
        return []
    bare = {value: normalize("NFKC", value).casefold().rstrip(".") for value in rows}
    sides = Counter(map(bare.get, rows.elements()))
    for pair in pairs.split():
        rare, usual = sorted(pair.split("/"), key=sides.__getitem__)
        paired = sides[rare] + sides[usual] >= NEARLY_ALL * rows.total()
        if paired and 0 < sides[rare] < _MOST_CREDITS * len(column.cells):
            return sorted(value for value in rows if bare[value] == rare)
    return []


def _prefix(value: str) -> str:
    """A document's number with a star for its digits, as "CN-*" is for "CN-1042"."""
    return re.sub(r"\d.{2,}|(?<![A-Za-z])\d.*", "*", value, count=1)


def _credit_prefixes(column: SampledColumn) -> tuple[set[str], set[str]]:
    """Where a few documents have a number such as CN-1042: their prefixes, and the others'."""
    named = column.says(known.KIND_OF_ROW, known.DOCUMENTS) or column.rank("order")
    if not named or column.says(known.WAYS_TO_PAY, "state"):
        return set(), set()
    if not 0 < column.share(CREDIT_NUMBER) < _MOST_CREDITS:
        return set(), set()
    credits = {value for value in column.values if re.match(CREDIT_NUMBER, value)}
    return set(map(_prefix, credits)), set(map(_prefix, column.values.keys() - credits))


def _marks_credit_notes(column: SampledColumn, *, bare_numbers: bool) -> bool:
    """A few rows have a code such as CN, and the others one such as INV. In the order's own number
    the others may share any prefix, but a single letter counts only where they have none."""
    credits, others = _credit_prefixes(column)
    if credits and all(re.match(known.SALE_NUMBER, each.replace("*", "1")) for each in others):
        return True
    lettered = any(re.match(r"(?i)[CR]([^a-z]|$)", each) for each in credits) and others != {"*"}
    return bool(credits) and bare_numbers and len(others) == 1 and not lettered


def _doubt(draft: Draft, column: SampledColumn) -> None:
    """Ask about a column that may bear on which rows are sales, although no rule says how."""
    values = sorted(column.values, key=lambda value: (-column.values[value], value))
    no = ignoring(column) if column in draft.free else {"sale_rows": rule(column.label, "*")}
    if column.says(words.CURRENCIES) and len(set(map(str.casefold, values))) > 1:
        if not column.has_numbers:
            choices = {"All the money is in one currency": no} | {
                f"Use only {quoted(value)}": {"only": rule(column.label, [value])}
                for value in values[:4]
            }
            draft.ask(f"{column} has {listed(values, 4)}, which do not add up. What now?", choices)
        return
    credits, others = _credit_prefixes(column)
    marks = sorted(credits) if len(others) <= 2 else []
    marks = marks or _rarer_side(column, f"{known.PLAIN_SIDES} {known.VAGUE_SIDES}")
    if column.is_called(known.TYPES_OF_SALE) and column.share(r"\w\w?$") == 1:
        marks = marks or values[1:2]
    if known.status_kind(column.name, column.key) and not _marks_customers(draft, column):
        if column.has_flags and column.says(words.MAY_UNDO, "paid"):
            marks = [
                v
                for v in values
                if v.casefold() in (known.NO if column.says("paid") else known.YES)
            ]
        elif not (
            marks or column.has_numbers or column.says(words.GOODS) or draft.is_of_customers(column)
        ):
            marks = [value for value in values if re.search(known.UNDOING, value)][:_MOST_MARKS]
    numbers = filter(None, map(draft.get, ("quantity", "price", "amount")))
    signed = np.any([np.zeros(len(column.cells), bool), *(c.numbers < 0 for c in numbers)], axis=0)
    marked = np.array([cell in marks or _prefix(cell) in marks for cell in column.cells])
    if np.any(marked & ~signed):
        rows: Fields = {"Refunds": "refund_rows", "No sale, such as voids": "skip_rows"}
        choices = {"Sales": no} | {
            label: {o: rule(column.label, marks)} for label, o in rows.items()
        }
        draft.ask(f"What are the rows with {listed(marks, 4)} in {column}?", choices)
    elif fees := _kinds_of_money(draft, column):
        choices = {"Sales": no, "Fees or the like": {"status_columns": [f"{column.label}=fees"]}}
        draft.ask(f"What are the rows with {listed(fees, 4)} in {column}?", choices)
    elif column.has_flags and _marks_one_alternative(draft, column):
        yes = rule(column.label, (value for value in values if value.casefold() in known.YES))
        text = "Every customer has every brand equally often, as if each row were one on offer."
        choices = {"All are": no, f"Those that {column} marks": {"only": yes}}
        draft.ask(f"{text} Which rows are purchases?", choices)


def _kinds_of_money(draft: Draft, column: SampledColumn) -> list[str]:
    """A marketplace has a row each for an item's price, its postage and its fees. How an order was
    sent or paid has such words too, but the same on all its rows."""
    order = draft.get("order")
    if order is None or len(column.values) > known.MOST_STATUSES or not column.varies_within(order):
        return []
    return sorted(value for value in column.values if charge_of(value) is Charge.FEE)


def _marks_one_alternative(draft: Draft, flag: SampledColumn) -> bool:
    """Whether the rows come in sets of all brands, with a flag that is set once in each."""
    if (label := draft.get("brand", "product")) is None or not draft.get("customer"):
        return False
    counts, chosen = (
        list(label.values.values()),
        np.isin(np.char.lower(flag.cells), list(known.YES)),
    )
    if len(counts) < 2 or min(counts) < max(_FEWEST_CHOICES, NEARLY_ALL * max(counts)):
        return False
    once_a_set = abs(chosen.sum() - np.mean(counts)) <= 0.02 * np.mean(counts)
    return bool(once_a_set and len(set(label.codes[chosen])) > 1)

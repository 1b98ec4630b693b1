"""What a column of statuses says of each row: other events, orders called off, refunds.

A value means what `vocabulary/statuses` declares. One that is not known, or that leaves it open
whether an order will be paid for, counts for now and is noted as a doubt.
"""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from service.purchases.cells.column import Column, is_missing, plain
from service.purchases.doubts import Doubt, Fields, rule
from service.purchases.vocabulary import statuses as known
from service.purchases.vocabulary.charges import NO_GOODS, charge_of
from service.purchases.vocabulary.statuses import GONE, YES, Meaning, meaning
from service.purchases.vocabulary.words import has_word, words
from service.text.labels import folded, whole_numbers
from service.text.wording import counted, listed, quoted
from solver_core.arrays import BoolArray

_MOST_VALUES = 10 * known.MOST_STATUSES
"""A whole column may have more values than its sample. The rarest beyond this many are not read."""
_MOST_APART = 4
"""A question has choices of their own for this many values."""


def judge(
    column: Column,
    kind: str,
    ruled: BoolArray | None,
    label: Column | None,
    named: BoolArray,
    doubts: list[Doubt],
) -> dict[str, BoolArray]:
    """The rows that a column marks, by the names of `Marks.rows`.

    The values that a rule has `ruled` on are passed over, and only `named` rows raise a doubt.
    """
    text = whole_numbers(plain(column.values))
    text = text.set(is_missing(text) | pl.Series([False] if ruled is None else ruled), "")
    lower = text.str.to_lowercase()
    if kind == "number":
        return {"credit": column.rows(text.str.contains(known.CREDIT_NUMBER))}
    if kind == "part":
        return {"duplicates": column.rows(~text.is_in(["", "0"]))}
    if kind == "chosen":
        return {"not_bought": ~_same_label(column, label)} if label else {}
    if kind == "bought":
        passed = False if ruled is None else ruled
        return {"not_bought": column.rows(~lower.is_in(list(YES)).to_numpy() & ~np.asarray(passed))}
    settled = lower == ""
    if kind in ("undone", "refund"):
        yes = lower.is_in(list(YES)) | lower.str.contains(known.DAY_OF_UNDOING)
        settled |= yes | lower.is_in(list(known.NO)) | lower.str.contains(r"^[^1-9\p{L}]*$")
    counts = np.bincount(column.codes[named], minlength=len(text))
    tally = pl.DataFrame({"value": text, "rows": counts}).filter(~settled).group_by("value").sum()
    rows = dict(tally.sort("rows", "value", descending=[True, False]).head(_MOST_VALUES).rows())

    def holding(values: list[str]) -> BoolArray:
        return column.rows(text.is_in(values))

    def meant(*wanted: Meaning) -> list[str]:
        return [value for value in rows if meaning(value) in wanted]

    if kind == "fees":
        return {"fees": holding([value for value in rows if charge_of(value) in NO_GOODS])}
    unknown = [
        value
        for value in meant(Meaning.UNKNOWN)
        if rows[value] and charge_of(value) not in NO_GOODS
    ]
    if kind in ("undone", "refund"):
        marked = column.rows(yes) | holding(meant(*GONE))
        _doubt(column, rows, unknown, doubts, may_be_refunds=False)
        if kind == "undone" and has_word(column.name, known.REFUND_OR_REFUNDED):
            _doubt_flag(column, text.filter(yes & lower.is_in(list(YES))).to_list(), doubts)
        returns = any(word in column.name.lower() for word in ("return", "refund"))
        return {"credit" if kind == "refund" else "returns" if returns else "not_bought": marked}
    if kind == "status" and len(rows) > 1:
        _doubt(column, rows, unknown, doubts, may_be_refunds=True)
        unpaid = [value for value in meant(Meaning.OPEN) if rows[value]]
        _doubt(column, rows, unpaid + _billed_again(column, rows), doubts, may_be_refunds=False)
    # A status tells what became of a sale, and a type what the row is.
    is_status = has_word(column.name, known.STATUS) and known.SALE_TYPES.isdisjoint(lower)
    if is_status:
        _doubt_flag(column, meant(Meaning.CREDIT), doubts)
    return {
        "not_bought": holding(meant(Meaning.NOT_BOUGHT)),
        "returns": holding(meant(Meaning.RETURNED, *[Meaning.CREDIT] * is_status)),
        "credit": holding([] if is_status else meant(Meaning.CREDIT)),
    }


def credit_notes(column: Column) -> BoolArray:
    """The rows that a column of row types calls a refund."""
    typed = len(column.values) <= known.MOST_STATUSES and has_word(column.name, known.KIND_OF_ROW)
    return column.rows(np.array([typed and meaning(v) is Meaning.CREDIT for v in column.values]))


def _billed_again(column: Column, rows: dict[str, int]) -> list[str]:
    """Beside invoices, only the shop knows whether its orders were billed, and stand twice."""
    orders, invoices = (
        [value for value in rows if re.fullmatch(forms, " ".join(words(value)))]
        for forms in (known.ORDER_FORMS, known.INVOICES)
    )
    return orders if invoices and not has_word(column.name, known.WAYS_TO_PAY) else []


def _doubt(
    column: Column,
    rows: dict[str, int],
    values: list[str],
    doubts: list[Doubt],
    *,
    may_be_refunds: bool,
) -> None:
    """Offer to count all of some values or none, and each of the commonest apart from the rest."""

    def ways() -> Iterator[dict[str, str]]:
        for usual in ("sale_rows", "skip_rows"):
            yield dict.fromkeys(values, usual)
        for usual in ("sale_rows", "skip_rows"):
            for value in values[:_MOST_APART]:
                rare = may_be_refunds and 2 * rows[value] < sum(rows.values())
                for own in ("sale_rows", "skip_rows", *["refund_rows"] * rare):
                    yield dict.fromkeys(values, usual) | {value: own}

    if not values:
        return
    titles = {"sale_rows": "Sales", "refund_rows": "Refunds", "skip_rows": "No sale"}
    choices: dict[str, Fields] = {}
    for way in ways():
        parts = {o: own for o in titles if (own := [v for v in values if way[v] == o])}
        label = ". ".join(f"{titles[option]}: {listed(own, 4)}" for option, own in parts.items())
        choices[label] = {option: rule(column.name, own) for option, own in parts.items()}
    tally = Counter({value: rows[value] for value in values}).most_common(8)
    held = ", ".join(f"{quoted(value)} ({counted(count, 'row')})" for value, count in tally)
    doubts.append(Doubt(f"{quoted(column.name)} holds {held}. Are those sales?", choices))


def _doubt_flag(column: Column, marks: list[str], doubts: list[Doubt]) -> None:
    """Some tills write "refund" on the refund, and some data sets on the purchase."""
    if marks:
        rows = rule(column.name, marks)
        choices = {
            "Purchases that came back": {"skip_rows": rows},
            "Refunds": {"refund_rows": rows},
        }
        doubts.append(
            Doubt(
                f"What are the rows with {listed(sorted(set(marks)), 4)} in {quoted(column.name)}?",
                choices,
            )
        )


def _same_label(one: Column, other: Column) -> BoolArray:
    ranks = folded(pl.concat([one.values, other.values])).rank("dense").to_numpy()
    same: BoolArray = ranks[one.codes] == ranks[len(one.values) + other.codes]
    return same

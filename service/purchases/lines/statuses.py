"""Rows that are not purchases: other events, orders called off, alternatives not chosen.

Each column that `columns/statuses` nominated is judged here, on all its rows. If every value is a
known word, the rows are sorted by what those mean. If some are unknown and the column plainly bears
on purchases, the file is refused with a count of each value, since counting cancelled orders would
overstate the sales. If it only may bear on them, all rows count, with a warning.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import polars as pl

from service.errors import Problem
from service.purchases.cells.column import Column, is_missing, plain
from service.purchases.cells.labels import folded, is_blank, whole_numbers
from service.purchases.cells.thresholds import FEWEST_ROWS
from service.purchases.refusals import only_rule, refusal
from service.purchases.vocabulary import statuses as known
from service.purchases.vocabulary.statuses import GONE, YES, Meaning, StatusKind, meaning
from service.purchases.vocabulary.words import has_word, words
from service.text.wording import counted, listed, quoted
from solver_core.arrays import BoolArray
from solver_core.notices import Notice

Verdict = dict[str, BoolArray]
"""The rows that a column marks: as `not_bought`, `returns` or `duplicates`, which are left out, or
as `credit`, which are refunds."""

_LONGEST_CODE = 2
"""Values of up to this many characters, such as "A" and "X", are codes that must be asked about."""
_MOST_VALUES = 10 * known.MOST_STATUSES
"""A whole column may have more values than its sample. With more than this it is free text."""


def judge(
    column: Column,
    kind: StatusKind,
    customer: Column | None,
    brand: Column | None,
    notices: list[Notice],
) -> Verdict | None:
    """None if the column turns out to say nothing of purchases. Refuses what is not plain."""
    text = whole_numbers(plain(column.values))
    text = text.set(is_missing(text), "")
    if kind is StatusKind.NUMBERED:
        return {"credit": column.rows(text.str.contains(known.CREDIT_NUMBER))}
    if kind is StatusKind.PART:
        return {"duplicates": column.rows(~text.is_in(["", "0"]))}
    if kind is StatusKind.CREDIT:
        return {"credit": _undone(column, text, notices)}
    if kind is StatusKind.CHOSEN:
        return {"not_bought": ~_same_label(column, brand)} if brand else None
    if kind is StatusKind.UNDONE:
        undone = _undone(column, text, notices)
        if customer and _marks_customers(undone, customer):
            unmarked = text[int(column.codes[undone.argmin()])]
            message = (
                f"The column {quoted(column.name)} marks all of a customer's rows or none, so it "
                "was taken to describe customers, and no row was left out for it. If it marks "
                f"orders, set `only` to {only_rule(column.name, [unmarked])}; "
                "if not, put it in `ignore_columns`."
            )
            notices.append(Notice("unused_column", message))
            return None
        returns = any(word in column.name.lower() for word in ("return", "refund"))
        return {"returns" if returns else "not_bought": undone}
    if text.n_unique() > _MOST_VALUES:
        return None
    rows = Counter[str]()
    # A row with no brand, such as one of totals, is left out whatever it says here.
    judged = column.codes if brand is None else column.codes[~brand.rows(is_blank(brand.values))]
    for value, count in zip(text, np.bincount(judged, minlength=len(text)).tolist(), strict=True):
        rows[value] += count if value else 0
    rows = +rows
    if kind is StatusKind.BOUGHT:
        if not known.is_yes_or_no(rows):
            raise _question(column, rows, [value for value in rows if value.casefold() in YES])
        chosen = text.str.to_lowercase().is_in(list(YES))
        return {"not_bought": column.rows(~chosen)} if rows else None

    meanings = {value: meaning(value) for value in rows}
    notices += _warn_of_orders_beside_invoices(column, rows)
    if kind is not StatusKind.DELIVERY:
        if not _is_understood(column, kind, rows, meanings, customer, notices):
            return None
        notices += _warn_of_open_orders(column, rows, meanings)

    def marked(wanted: Meaning) -> BoolArray:
        return column.rows(text.is_in([value for value in text if meaning(value) is wanted]))

    verdict = {"not_bought": marked(Meaning.NOT_BOUGHT), "returns": marked(Meaning.RETURNED)}
    # A status tells what became of a sale, and a type what the row is.
    is_status = has_word(column.name, "*status state statut estado stato")
    if is_status and known.SALE_TYPES.isdisjoint(map(str.casefold, rows)):
        return verdict | {"returns": verdict["returns"] | marked(Meaning.CREDIT)}
    return verdict | {"credit": marked(Meaning.CREDIT)}


def credit_notes(column: Column) -> BoolArray:
    """The rows that a column of row types calls a refund."""
    typed = len(column.values) <= known.MOST_STATUSES and has_word(column.name, known.KIND_OF_ROW)
    return column.rows(np.array([typed and meaning(v) is Meaning.CREDIT for v in column.values]))


def _is_understood(
    column: Column,
    kind: StatusKind,
    rows: Counter[str],
    meanings: dict[str, Meaning],
    customer: Column | None,
    notices: list[Notice],
) -> bool:
    """Whether the column speaks of purchases, in known words only. Otherwise it may warn or
    refuse."""
    found = set(meanings.values())
    if kind is StatusKind.PERHAPS and customer and not _varies_within(column, customer):
        if Meaning.BOUGHT not in found:
            return False  # a status of the customer, such as gold, married or cancelled
    elif kind is StatusKind.UNNAMED and not found & GONE:
        return False
    if Meaning.UNKNOWN not in found:
        return True
    if len(rows) == 1:
        return False
    coded = all(len(value) <= _LONGEST_CODE or value.isdigit() for value in rows)
    if kind is StatusKind.STATUS or found & GONE or coded:
        bought = [value for value in rows if meanings[value] is Meaning.BOUGHT]
        credits = [value for value in rows if meanings[value] is Meaning.CREDIT]
        raise _question(column, rows, bought, credits)
    message = (
        f"The column {quoted(column.name)} holds {_tally(rows)}, and all those rows counted as "
        "purchases. If some are not, set `only` to the values that are, as in "
        f"{only_rule(column.name, [rows.most_common(1)[0][0]])}; or else put the column in "
        "`ignore_columns`."
    )
    notices.append(Notice("unused_column", message))
    return False


def _question(
    column: Column, rows: Counter[str], bought: list[str], credits: Sequence[str] = ()
) -> Problem:
    """The refusal that asks for `only`. Its example keeps credit notes, since they come off the
    sales."""
    commonest = max(sorted(rows), key=lambda value: (value not in credits, rows[value]))
    example = only_rule(column.name, [*(bought or [commonest]), *credits])
    return refusal(
        f"The column {quoted(column.name)} holds {_tally(rows)}, and it is not plain which of "
        f"those are purchases. Set `only` to the values that are, as in {example}; or, if all "
        "are, put the column in `ignore_columns`. `refund_rows` names any that are refunds.",
        "only",
    )


def _tally(rows: Counter[str]) -> str:
    commonest = sorted(rows, key=lambda value: (-rows[value], value))
    shown = [f"{quoted(value)} ({counted(rows[value], 'row')})" for value in commonest[:20]]
    return ", ".join(shown) + (f" and {len(rows) - 20:,} more" if len(rows) > 20 else "")


def _warn_of_open_orders(
    column: Column, rows: Counter[str], meanings: dict[str, Meaning]
) -> list[Notice]:
    unsettled, bought = (
        sorted(value for value in rows if meanings[value] is wanted)
        for wanted in (Meaning.OPEN, Meaning.BOUGHT)
    )
    if not (unsettled and bought):
        return []
    message = (
        f"{counted(sum(rows[value] for value in unsettled), 'row')} with {listed(unsettled)} in "
        f"the column {quoted(column.name)} counted as bought, but may never be paid for. To leave "
        f"such rows out, set `only` to {only_rule(column.name, bought)}."
    )
    return [Notice("open_orders", message)]


def _warn_of_orders_beside_invoices(column: Column, rows: Counter[str]) -> list[Notice]:
    """Only the shop knows whether those orders were billed, and so are in the file twice."""
    orders, invoices = (
        sorted(value for value in rows if re.fullmatch(forms, " ".join(words(value))))
        for forms in (known.ORDER_FORMS, known.INVOICES)
    )
    if not (orders and invoices) or has_word(column.name, known.WAYS_TO_PAY):
        return []
    message = (
        f"{counted(sum(rows[value] for value in orders), 'row')} with {listed(orders)} in the "
        f"column {quoted(column.name)} counted as bought, but may be the same sales as those with "
        f"{listed(invoices)}. To leave them out, set `only` to "
        f"{only_rule(column.name, sorted(rows.keys() - orders))}."
    )
    return [Notice("open_orders", message)]


def _undone(column: Column, text: pl.Series, notices: list[Notice]) -> BoolArray:
    """Yes, a date or a word such as "Returned" marks a row. A sum or another word may not."""
    lower = text.str.to_lowercase()
    marked = lower.is_in(list(YES)) | lower.str.contains(r"^[1-9]\d*([-/. ]\w+[-/. ,]+\d\d|\d{7})")
    clear = marked | lower.is_in([*known.NO, ""]) | lower.str.contains(r"^[^1-9a-z]*$")
    others = text.filter(~clear).unique().head(known.MOST_STATUSES).to_list()
    marked |= text.is_in([value for value in others if meaning(value) in GONE])
    clear |= marked | text.is_in([value for value in others if meaning(value) is Meaning.BOUGHT])
    if not clear.all():
        message = (
            f"{column.first(~clear)}, and such rows counted as purchases. To leave them out, set "
            f"`only` to {only_rule(column.name, text.filter(clear & ~marked))}; "
            "or else put the column in `ignore_columns`."
        )
        notices.append(Notice("unused_column", message))
        marked &= ~lower.is_in(["1"])  # one of several sums or counts
    return column.rows(marked)


def _marks_customers(marked: BoolArray, customer: Column) -> bool:
    """Whether a mark is on all of a customer's rows or none, as a cancelled membership's is.

    Those customers must have several rows, and at least half the usual number. Otherwise they may
    be people whose one order was cancelled.
    """
    lines, marks = np.bincount(customer.codes), np.bincount(customer.codes, marked)
    whole = lines[marks > 0]
    if len(whole) < 2 or marked.all() or np.any(marks[marks > 0] < whole):
        return False
    return bool(whole.mean() >= max(FEWEST_ROWS, lines.mean() / 2))


def _same_label(one: Column, other: Column) -> BoolArray:
    ranks = folded(pl.concat([one.values, other.values])).rank("dense").to_numpy()
    same: BoolArray = ranks[one.codes] == ranks[len(one.values) + other.codes]
    return same


def _varies_within(column: Column, groups: Column) -> bool:
    one_each = np.empty(len(groups.values), np.int32)
    one_each[groups.codes] = column.codes
    return bool((one_each[groups.codes] != column.codes).any())

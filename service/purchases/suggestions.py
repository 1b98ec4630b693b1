"""Asking for the columns that were not recognised, with the likely ones."""

import re
from collections import Counter
from difflib import get_close_matches

import numpy as np

from service.purchases.layout import Layout
from service.purchases.names import has_word, is_cyclic
from service.purchases.refusals import Faults, refusal
from service.purchases.sample import SampledColumn
from service.schemas.reading_options import ReadingOptions
from service.wording import listed, quoted

TELLING_WORDS = {
    "customer": "customer cust client buyer shopper household member user account card email "
    "phone person guest patron payer who",
    "brand": "brand product item article sku maker make vendor supplier manufacturer label "
    "description title goods model choice what",
    "category": "category department dept group class family type",
    "quantity": "quantity qty units count pieces items packs many",
    "price": "price cost amount total sales revenue paid spend spent value each",
}
_TIME_WORD = re.compile(r"(?<![a-z])(date|time|timestamp|day|week)(?![a-z])", re.IGNORECASE)
_MOST_SUGGESTED, _MOST_WEIGHED = 3, 200


def ask_for_missing(layout: Layout, options: ReadingOptions, faults: Faults) -> None:
    """Note a fault for each column that is needed and was not found."""
    needed = ["customer", "brand"] + ["category"] * bool(options.category)
    missing = [p for p in needed if p not in layout.purposes and not faults.concern(f"{p}_column")]
    suggested: list[SampledColumn] = []
    for purpose in missing:
        likely = _likely(layout, purpose, suggested)
        suggested += likely[:1]
        advice = f"Set `{purpose}_column`"
        if likely:
            examples = listed([value for value, _ in likely[0].values.most_common(2)])
            advice += f", most likely to {likely[0]} (which holds {examples})"
        if likely[1:]:
            advice += f", or else to {' or '.join(map(str, likely[1:]))}"
        detail = f"No column was recognised as the {purpose}. {advice}."
        faults.add(refusal(detail, f"{purpose}_column"))
    overlooked = "time" not in layout.purposes and _ask_for_time(layout, faults)
    if missing or overlooked:
        faults.remarks += _point_out_money(layout, suggested)
        faults.remarks.append(columns_found(layout))
    if missing:
        faults.remarks.append("If those are not column names, add a header row to the file.")


def columns_found(layout: Layout) -> str:
    """A sentence that lists the header."""
    return f"The columns found are {listed([c.label for c in layout.columns if c.name], 80)}."


def closest_name(layout: Layout, wanted: str) -> str:
    """A question that offers the name that was probably meant, if one is close."""
    labels = {column.label[:100].casefold(): column.label for column in layout.columns}
    near = get_close_matches(wanted[:100].casefold(), labels, n=1)
    return f"Did you mean {quoted(labels[near[0]])}? " if near else ""


def _likely(layout: Layout, purpose: str, taken: list[SampledColumn]) -> list[SampledColumn]:
    """By a word in the name, and then by values: customers are many, and brands are few words."""

    def promise(column: SampledColumn) -> tuple[bool, bool, bool, int]:
        others = " ".join(found for other, found in TELLING_WORDS.items() if other != purpose)
        named = has_word(column.name, TELLING_WORDS[purpose])
        of_its_kind = not column.has_counts if purpose == "customer" else not column.has_numbers
        return named, not has_word(column.name, others), of_its_kind, len(column.values)

    def is_possible(column: SampledColumn) -> bool:
        repeats = 0 < len(column.values) < column.values.total()
        measures = column.has_dates or column.share(r".{0,3}\d+[.,:]\d+.{0,3}$") > 0.2
        telling = has_word(column.name, TELLING_WORDS[purpose])
        return (
            bool(column.values) and not measures and (telling or (repeats and not column.has_flags))
        )

    possible = [c for c in layout.free[:_MOST_WEIGHED] if c not in taken and is_possible(c)]
    return sorted(possible, key=promise, reverse=True)[:_MOST_SUGGESTED]


def _ask_for_time(layout: Layout, faults: Faults) -> bool:
    """Using the file's order while a time column lies unused would make up the switches."""
    if faults.concern("time_column"):
        return False
    free = [c for c in layout.free if c not in layout.attributes and c not in layout.only]
    likely = [column for column in free if column.has_dates or _counts_seconds(column)]
    likely.sort(key=lambda column: -len(column.values))
    likely = list(dict.fromkeys([*likely, *(c for c in free if _TIME_WORD.search(c.name))]))
    likely.sort(key=lambda column: is_cyclic(column.name))
    if not likely:
        if "time_of_day" in layout.purposes:
            faults.add(refusal("`time_of_day_column` needs `time_column`.", "time_column"))
        return False
    names = listed([column.label for column in likely], 8)
    if is_cyclic(likely[0].name):
        detail = (
            f"No column was recognised as the time. {names} cannot give the order of purchases. "
            "Set `time_column` to a date or a sequence number"
        )
    else:
        verb = "looks" if len(likely) == 1 else "look"
        detail = (
            f"No column was recognised as the time, but {names} {verb} like one. Set "
            f"`time_column`, most likely to {likely[0]}"
        )
        layout.purposes["time"] = likely[0]  # so that a fault in its cells is listed now too
    remedy = f"; or, to take each customer's rows in the order of the file, put {names} in "
    faults.add(refusal(f"{detail}{remedy}`ignore_columns`.", "time_column"))
    return True


def _counts_seconds(column: SampledColumn) -> bool:
    return has_word(column.name, "when at ts unix epoch") and column.share(r"1\d{9}") > 0.9


def _point_out_money(layout: Layout, taken: list[SampledColumn]) -> list[str]:
    """Prices are not required, but a selection without them would be the next refusal."""
    if layout.purposes.keys() & {"price", "amount"}:
        return []
    scores = Counter[SampledColumn]()
    for column in layout.free[:_MOST_WEIGHED]:
        if column not in taken and column.has_numbers and not column.has_dates:
            fractions = bool(np.any(column.numbers % 1 > 0))
            scores[column] = 2 * has_word(column.name, TELLING_WORDS["price"]) + fractions
    return [
        f"No prices were recognised either. If {column} holds them, set `price_column` (for one "
        "unit) or `amount_column` (for the line) to it."
        for column, _ in (+scores).most_common(1)
    ]

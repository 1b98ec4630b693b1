"""Asking for the columns that were not recognised, and offering those that could serve.

A user will follow a suggestion, so a wrong one is worse than none. A column is therefore offered
only if both its name and its values suit the purpose: no price as a brand, no branch as a customer.
"""

import re

import numpy as np

from service.purchases.cells.thresholds import NEARLY_ALL
from service.purchases.columns.layout import Asked, Purposes
from service.purchases.columns.options import columns_found
from service.purchases.columns.sample import SampledColumn
from service.purchases.refusals import Faults, refusal
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import RANKS, is_cyclic
from service.purchases.vocabulary.statuses import DOCUMENTS
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed

_TELLING_WORDS = {
    "customer": "customer cust client buyer shopper household member user account card loyalty "
    "email phone person guest patron payer who *kunde *klant *klient cliente 客户 会员 顾客",
    "brand": "brand product item article sku maker make vendor supplier manufacturer label "
    "description title name goods model choice what *artikel *produ 商品 产品",
    "category": "category department dept group class family type *kategor *categor *gruppe 类",
}
_MEASURES = f"{words.MONEY} {words.UNITS} {words.TAXES} {words.DISCOUNTS} {words.CHARGES} cogs"
_SETTINGS = (
    "branch store shop city country region state location till register cashier staff employee "
    "payment method gender sex currency status channel rating time date"
)
"""Columns that describe a sale, and name neither its buyer nor its product."""
_TIME_WORD = re.compile(r"(?<![a-z])(date|time|timestamp|day|week)(?![a-z])", re.IGNORECASE)
_MOST_SUGGESTED, _MOST_WEIGHED = 3, 200
"""These keep a message short, and bound the time spent on a very wide file."""
_MOST_DECIMALS = 0.2
"""A column in which a larger share of cells are decimals or clock times holds no labels."""
_FEWEST_CUSTOMERS = 10
"""A column with fewer values, such as a type of customer, does not tell customers apart."""


def ask_for_missing(
    columns: list[SampledColumn],
    known: Purposes,
    asked: Asked,
    options: ReadingOptions,
    faults: Faults,
) -> Purposes:
    """Note a fault for each column that is needed and was not found.

    What this returns are guesses for a refused file, so that faults in their cells are listed too.
    """
    free = [c for c in columns if c not in known.values() and c not in asked.ignored]
    needed = ["brand"] + ["category"] * bool(options.category)
    missing = [p for p in needed if p not in known and not faults.concern(f"{p}_column")]
    untimed = "time" not in known and not faults.concern("time_column")
    times = _likely_times([c for c in free if c not in (*asked.attributes, *asked.only)] * untimed)
    suggested: list[SampledColumn] = []
    # A file needs no customers. But one that is refused anyway may as well be asked for them.
    if (missing or times) and "customer" not in known and likely(free, "customer"):
        missing = ["customer", *missing] if not faults.concern("customer_column") else missing
    for purpose in missing:
        found = likely([column for column in free if column not in suggested], purpose)
        if purpose == "brand" and "category" in known and "category" not in asked.purposes:
            named = [c for c in found if c.says(_TELLING_WORDS["brand"])]
            within = [c for c in found if _divides(c, known["category"])]
            found = list(dict.fromkeys([*named, *within, known["category"], *found]))
        suggested += found[:1]
        faults.add(refusal(_question(purpose, found), f"{purpose}_column"))
    if times:
        faults.add(refusal(_question_of_time(times), "time_column"))
    elif untimed and "time_of_day" in known:
        faults.add(refusal("`time_of_day_column` needs `time_column`.", "time_column"))
    if missing or times:
        if not known.keys() & {"price", "amount"}:
            faults.remarks += _point_out_money([c for c in free if c not in suggested])
        faults.remarks.append(columns_found(columns))
    if "brand" in missing:
        faults.remarks.append("If those are not column names, add a header row to the file.")
    return {"time": times[0]} if times and not is_cyclic(times[0].name) else {}


def likely(free: list[SampledColumn], purpose: str) -> list[SampledColumn]:
    """The columns that could be the customer, the brand or the category, the likeliest first."""

    def is_named(column: SampledColumn) -> bool:
        return column.says(_TELLING_WORDS[purpose])

    def suits(column: SampledColumn) -> bool:
        measures = column.has_dates or column.share(r".{0,3}\d+[.,:]\d+.{0,3}$") > _MOST_DECIMALS
        if not column.values or measures or column.says(_MEASURES):
            return False
        repeats = len(column.values) < column.values.total() and not column.has_flags
        unnamed = repeats and not column.says(_SETTINGS) and not _is_known(column)
        if purpose != "customer":
            of_buyers = column.says(_TELLING_WORDS["customer"])
            return is_named(column) or (unnamed and not column.has_numbers and not of_buyers)
        enough = len(column.values) >= min(_FEWEST_CUSTOMERS, column.values.total() // 4)
        kinds = column.says("type group segment class kind brand")
        codes = column.share(r"\D+\d+$|\d{5,}$|\S+@") > NEARLY_ALL
        return enough and not kinds and (is_named(column) or (unnamed and codes))

    def promise(column: SampledColumn) -> tuple[bool, bool, int]:
        others = " ".join(found for other, found in _TELLING_WORDS.items() if other != purpose)
        return is_named(column), not column.says(others), len(column.values)

    return sorted(filter(suits, free[:_MOST_WEIGHED]), key=promise, reverse=True)[:_MOST_SUGGESTED]


def _divides(column: SampledColumn, category: SampledColumn) -> bool:
    """Products are finer than their categories, and each lies in one."""
    return column.varies_within(category) and not category.varies_within(column)


def _is_known(column: SampledColumn) -> bool:
    """Whether it numbers documents, lines or products."""
    purposes = ("order", "line", "sku", "sequence")
    return column.says(DOCUMENTS) or any(column.key in RANKS[purpose] for purpose in purposes)


def _question(purpose: str, found: list[SampledColumn]) -> str:
    advice = f"Set `{purpose}_column`"
    if found:
        examples = listed([value for value, _ in found[0].values.most_common(2)])
        advice += f", most likely to {found[0]} (which holds {examples})"
    if found[1:]:
        advice += f", or else to {' or '.join(map(str, found[1:]))}"
    if purpose == "customer":
        advice += "; or leave it, if the file names no customers"
    return f"No column was recognised as the {purpose}. {advice}."


def _likely_times(free: list[SampledColumn]) -> list[SampledColumn]:
    """Using the file's order while a time column lies unused would make up the switches."""
    found = [column for column in free if column.has_dates or _counts_seconds(column)]
    found.sort(key=lambda column: -len(column.values))
    found = list(dict.fromkeys([*found, *(c for c in free if _TIME_WORD.search(c.name))]))
    return sorted(found, key=lambda column: is_cyclic(column.name))


def _question_of_time(found: list[SampledColumn]) -> str:
    names = listed([column.label for column in found], 8)
    if is_cyclic(found[0].name):
        detail = (
            f"No column was recognised as the time. {names} cannot give the order of purchases. "
            "Set `time_column` to a date or a sequence number"
        )
    else:
        verb = "looks" if len(found) == 1 else "look"
        detail = (
            f"No column was recognised as the time, but {names} {verb} like one. Set "
            f"`time_column`, most likely to {found[0]}"
        )
    return (
        f"{detail}; or, to take each customer's rows in the order of the file, put {names} in "
        "`ignore_columns`."
    )


def _counts_seconds(column: SampledColumn) -> bool:
    named = column.says("when at t ts unix epoch") or column.key in RANKS["time_of_day"]
    return named and column.share(r"1\d{9}") > NEARLY_ALL


def _point_out_money(free: list[SampledColumn]) -> list[str]:
    """Prices are not required, but a selection without them would be the next refusal."""

    def promise(column: SampledColumn) -> int:
        fractions = bool(np.any(column.numbers % 1 > 0))
        return 2 * column.says(words.MONEY, "each") + fractions

    numbers = [c for c in free[:_MOST_WEIGHED] if c.has_numbers and not c.has_dates]
    return [
        f"No prices were recognised either. If {column} holds them, set `price_column` (for one "
        "unit) or `amount_column` (for the line) to it."
        for column in sorted(filter(promise, numbers), key=promise, reverse=True)[:1]
    ]

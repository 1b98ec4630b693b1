"""Rows that add up other rows, whatever they are called.

A row *adds up* if its money is, to the cent, that of the other rows of its order, its day, its
category or the like. That happens by chance in small groups, so it also takes one of two things.

- The row is unlike a line: it names no product, or its label has a word for a sum, or its label
  never has the order, price or category that the lines have. Such rows are summed against the
  rest, so that several levels of totals do not upset each other.
- Most groups of that sort have such a row, and most rows with its label are such.

Groups go by the cells and not by where a row stands, so a sorted file reads the same. Only a total
of a page or a shift, which no cell shows, is sought among the rows next to it.
"""

from collections.abc import Iterator

import numpy as np

from service.arrays import Codes, paired, renumbered
from service.purchases.cells.column import Column
from service.purchases.cells.thresholds import FEWEST_ROWS
from service.purchases.doubts import Doubt, rule
from service.purchases.lines.amounts import Amounts
from service.purchases.lines.rows import LABELS, Rows
from service.purchases.sources.table import LINES_A_FILE, files_of
from service.purchases.vocabulary.words import SUMS
from service.text.labels import is_blank
from service.text.wording import listed
from solver_core.arrays import BoolArray, FloatArray

_CENT = 0.0051
_MOST = 0.75
"""The share of a label's rows, or of a sort of groups, that must add up. A void or a late refund
spoils the rest."""
_FEWEST_ADDED = 8
"""Rows that look like lines must add up this many in all. In fewer, 2 + 3 = 5 is chance."""


def find_subtotals(
    rows: Rows,
    amounts: Amounts,
    days: FloatArray | None,
    counting: BoolArray,
    nameless: BoolArray,
    doubts: list[Doubt],
) -> BoolArray:
    """Which rows add up others. `days` are whole, and NaN where a row has none."""
    found, label = np.zeros(len(counting), np.bool_), rows.get("name", *LABELS)
    if label is None or (amounts.money is None and not rows.get("quantity")):
        return found
    money = amounts.units if amounts.money is None else np.nan_to_num(amounts.money)
    labels, each = label.codes, money if amounts.money is None else money / amounts.units.clip(1e-9)
    sizes = np.bincount(labels, money != 0, len(label.values)).astype(np.float64)
    worded = _worded(label, rows.get("category"), each, sizes)
    worded &= rows.layout.ruled("sale_rows").isdisjoint(map(rows.layout.purposes.get, LABELS))
    suspect = nameless | (worded | _lacking(rows, label))[labels]

    def like_lines(hidden: BoolArray) -> BoolArray:
        for groups in () if amounts.money is None else _groupings(rows, days, None):  # 1 + 1 = 2
            hidden = hidden | _one_in_most_groups(groups, np.where(hidden, 0, money), labels, sizes)
        return hidden

    # Totals of both sorts may stand in one file, and each would upset the sums of the other.
    inner = found.copy()
    for hidden in (nameless, suspect) if np.any(suspect & ~nameless) else ():
        inner |= like_lines(hidden) & ~hidden
    for groups in _groupings(rows, days, suspect) if suspect.any() else ():
        for base in (~suspect, ~suspect & counting, ~(nameless | worded[labels])):
            base = base & (money != 0) & ~inner
            sums, counts = (
                np.bincount(groups, each)[groups[suspect]] for each in (money * base, base)
            )
            sums -= (money * base)[suspect]
            enough = counts - base[suspect] >= np.where(worded[labels[suspect]], 1, 2)
            found[suspect] |= (np.abs(sums - money[suspect]) < _CENT) & enough
    found &= money != 0
    totals = np.bincount(labels, found, len(sizes)) >= _MOST * sizes.clip(1)
    found = np.where(nameless, found, totals[labels])
    found |= like_lines(found | inner | nameless) & ~nameless
    store = rows.get("store")
    for places in (files_of(rows.lines), *([store.codes] if store else [])):  # as "All stores" does
        if not places.any():
            continue
        sums = np.bincount(places, money * (counting & ~found))
        whole = np.abs(2 * sums - sums.sum()) < _CENT * np.sqrt(len(money))
        found |= (whole & (np.count_nonzero(sums) >= FEWEST_ROWS) & (sums != 0))[places] & (
            amounts.money is not None
        )
    unsure = worded[labels] & counting & ~found & (money != 0)
    if unsure.any():
        names = label.values.gather(np.unique(labels[unsure])).sort().to_list()
        marked = rule(label.name, names)
        choices = {"Products": {"sale_rows": marked}, "Totals": {"skip_rows": marked}}
        text = f"{listed(names, 3)} may add up other rows, but not to the cent. What are they?"
        stake = float(
            np.abs(money[unsure]).sum() / max(np.abs(money[counting & ~found]).sum(), 1e-9)
        )
        doubts.append(Doubt(text, choices, stake=stake))
    return found


def _worded(
    label: Column, category: Column | None, each: FloatArray, sizes: FloatArray
) -> BoolArray:
    """The labels with a word for a sum, or with the name of a category of several products. "Total"
    is also a yoghurt, which keeps to its price."""
    worded = label.values.str.contains(SUMS).to_numpy(writable=True)
    if category and len(category.values) < len(label.values):
        worded |= (
            label.values.is_in(category.values.to_list()).to_numpy()
            & (label.values != "").to_numpy()
        )
    if worded.any():
        own = worded[label.codes] & (each != 0)
        prices = np.unique(np.column_stack([label.codes[own], each[own].round(2)]), axis=0)
        worded &= 2 * np.bincount(prices[:, 0].astype(int), minlength=len(sizes)) > sizes
    return np.asarray(worded)


def _lacking(rows: Rows, label: Column) -> BoolArray:
    """The labels that never have an order, a price or a category, where most rows do."""
    filled = [rows.orders.codes >= 0] if rows.orders else []
    filled += [
        ~c.rows(is_blank(c.values)) for c in filter(None, map(rows.get, ("price", "category")))
    ]
    lacking = np.zeros(len(label.values), np.bool_)
    for has in (has for has in filled if 0.5 < has.mean() < 1):
        lacking |= np.bincount(label.codes, has, len(lacking)) == 0
    return lacking


def _groupings(rows: Rows, days: FloatArray | None, suspect: BoolArray | None) -> Iterator[Codes]:
    """Each row's group, for each sort of group from the finest up. With some rows under suspicion,
    rarer sorts are tried too."""
    category, store = rows.get("category"), rows.get("store")
    if rows.orders:
        yield rows.orders.codes + 1
    if days is not None and rows.time:
        dates = renumbered(rows.time.days.codes)[0]
        if int(rows.lines[-1]) >= LINES_A_FILE:
            dates = paired(dates, files_of(rows.lines))
        for each in (*([paired(dates, store.codes)] if store else []), dates):
            yield from (paired(each, category.codes), each) if category else [each]
        for unit in "WM" if suspect is not None else "":
            monday_first = np.nan_to_num(days).clip(-1e6, 1e6).astype(np.int64) + 3 * (unit == "W")
            periods = monday_first.astype("datetime64[D]").astype(f"datetime64[{unit}]").astype(int)
            yield periods - periods.min()
    if category:
        yield category.codes
    yield files_of(rows.lines)
    if suspect is not None:
        yield from (
            column.codes for column in filter(None, map(rows.get, ("customer", "sku", "store")))
        )
        yield np.cumsum(suspect, dtype=np.int32) - suspect  # each with the rows above it
        yield np.cumsum(suspect, dtype=np.int32)  # and with those below


def _one_in_most_groups(
    groups: Codes, money: FloatArray, labels: Codes, sizes: FloatArray
) -> BoolArray:
    """The rows that hold half of their group's money, or all of it with the other sign, as a row
    of payment does. In a group of two both do, and the label tells which is the total."""
    sums, counts = np.bincount(groups, money), np.bincount(groups, money != 0)
    large, none = counts >= FEWEST_ROWS, np.zeros(len(money), np.bool_)
    balanced = np.abs(sums) < _CENT
    adds = np.abs(np.abs(sums[groups] - money) - np.abs(money)) < _CENT
    adds &= (money != 0) & ~(balanced[groups] & (money > 0))
    if not adds.any():
        return none
    having = (np.bincount(groups, adds) > 0) & large
    if having.sum() < _MOST * large.sum() or counts[having].sum() < _FEWEST_ADDED:
        return none
    totals = np.bincount(labels, adds, len(sizes)) >= _MOST * sizes.clip(1)
    in_large = np.bincount(labels, adds & large[groups], len(sizes)) > 0
    return np.asarray((totals & (in_large | (sizes == 1)))[labels] & (money != 0))

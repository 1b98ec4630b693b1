"""Discounts and refunds come off the purchases that they belong to.

A refund undoes the purchase that it matches: the same customer's, of the same product, no later
than itself; one of just that sum if there is one, and otherwise the latest first. What is left
comes off that product's sales nearest its date, so that the product's total is the shop's own. No
line goes below zero, and one that reaches zero is no purchase. A refund of a product with no sales
left comes off its brand, and one that names no product off its own order. What finds no sale even
so is asked about. In a chain, the refund's own store comes first.
"""

from dataclasses import replace

import numpy as np

from service.arrays import Codes, paired, stable_order, starts_of_runs
from service.purchases.cleaning.step import Step
from service.purchases.doubts import Doubt
from service.purchases.lines.table import Lines
from service.purchases.lines.trips import time_order
from service.purchases.vocabulary.charges import charge_of
from service.purchases.vocabulary.statuses import GONE, meaning
from service.sums import unit_prices
from solver_core.arrays import BoolArray, FloatArray, IntArray

_SEARCHED = 200
"""A purchase of just the refund's sum is looked for among this many earlier ones. That bounds the
time; an older match changes which line is undone, but not the product's sales."""
_NOTHING = 1e-9
"""What a refund leaves of a line is rounding if it is below this share of the line's worth."""


def take_off_discounts(lines: Lines) -> Step:
    """From here on a line's money is what was paid, and a refund's is what was given back."""
    if lines.money is None:
        return Step(lines)
    taken = {"refund_rows": lines.by_category(lines.money, lines.is_refund)}
    money = np.abs(lines.money) if lines.is_refund.any() else lines.money
    if lines.discounts is not None:
        off = np.minimum(lines.discounts, np.nan_to_num(money))
        money, taken["discounts"] = money - off, lines.by_category(off, ~lines.is_refund)
    return Step(replace(lines, money=money, discounts=None), taken)


def value_unpriced(lines: Lines, how: str | None) -> Step:
    """Lines with no money are the free parts of a bundle, or else sales whose price was lost."""
    if lines.money is None or (blank := np.isnan(lines.money)).all() or not blank.any():
        return Step(lines)
    if how is not None:
        return Step(replace(lines, money=np.nan_to_num(lines.money)) if how == "free" else lines)
    worth, line = _worth(lines), lines.first(blank)
    choices = {
        "Sales at their product's average price": {"unpriced": "average"},
        "Free, as the parts of a bundle are": {"unpriced": "free"},
    }
    text = f"Some lines have no money, as line {line} does. What are they?"
    stake = float(worth @ blank) / max(float(worth @ ~blank), 1e-9)
    return Step(lines, doubts=[Doubt(text, choices, stake=2 * stake)])


def take_off_refunds(lines: Lines, loose: str | None) -> Step:
    """Lower the purchases that refunds undo. In a file with no money, units are netted.

    Every line stays in its place, and one that is no sale is left with no units.
    """
    if not lines.is_refund.any() and lines.refunded is None:
        return Step(lines)
    before = _worth(lines)
    worth = before.copy()
    if lines.refunded is not None:
        worth -= np.where(lines.is_refund, 0, np.minimum(lines.refunded, worth))
    sold = ~lines.is_refund
    beyond = np.where(sold, 0, worth)
    if lines.names.stores[1:] and beyond.any():
        here = paired(lines.products, lines.trip_table.stores[lines.trips])
        beyond = _undo(lines, here, worth, beyond)
    beyond = _undo(lines, lines.products, worth, beyond)
    if lines.brands is not lines.products and beyond.any():
        beyond = _undo(lines, lines.brands, worth, beyond)
    if beyond.any():
        beyond = _off_own_order(lines, worth, beyond)
    sales, doubts = float(worth[sold].sum()), []
    strays = beyond * _name_no_goods(lines, beyond > 0)
    if loose == "spread" and sales > strays.sum():
        worth[sold], beyond = worth[sold] * (1 - strays.sum() / sales), beyond - strays
    elif loose is None and (strays := strays * lines.are_new).any() and lines.money is not None:
        choices = {
            "Leave them out": {"loose_refunds": "leave_out"},
            "Take them off all sales alike": {"loose_refunds": "spread"},
        }
        line, new = lines.first(strays > 0), before @ (sold & lines.are_new)
        text = f"Some refunds or discounts, as on line {line}, name no product that was sold."
        doubts.append(Doubt(f"{text} What now?", choices, stake=strays.sum() / max(new, 1e-9)))
    touched = np.flatnonzero(sold & (worth < before))
    left = worth[touched] / before[touched]
    undone, units = np.zeros(len(lines), np.bool_), lines.units.copy()
    undone[touched[left < _NOTHING]] = True
    units[touched] *= left
    taken, money = {}, None
    if lines.money is not None:
        money = lines.money.copy()
        money[touched] = np.where(np.isnan(money[touched]), np.nan, worth[touched])
        money[undone | ~sold] = 0
        taken["refunds"] = lines.by_category(lines.money - money, sold)
        taken["refunds_beyond_sales"] = lines.by_category(beyond, lines.is_refund)
    rows = {"returns": int(lines.is_refund.sum()), "refunded": int(undone.sum())}
    units[undone | ~sold] = 0
    return Step(replace(lines, money=money, units=units), taken, rows, doubts=doubts)


def _name_no_goods(lines: Lines, among: BoolArray) -> BoolArray:
    """Which of some refunds may be of any product. The others undo sales from before the file.

    Their label is never sold, and either is a word for a refund or a discount, or stands beside
    sales as a discount does.
    """
    if not among.any():
        return among
    names, sold = lines.names.catalogue["name"], ~lines.is_refund
    never = np.bincount(lines.products, sold, len(names)) == 0
    vague = np.zeros(len(names), np.bool_)
    for at in np.unique(lines.products[among]).tolist():
        vague[at] = not names[at] or meaning(names[at]) in GONE or bool(charge_of(names[at]))
    beside = np.bincount(lines.trips, sold)[lines.trips] > 0
    return np.asarray(among & never[lines.products] & (vague[lines.products] | beside))


def _off_own_order(lines: Lines, worth: FloatArray, left: FloatArray) -> FloatArray:
    """Lower the `worth` of each order by its refunds that name nothing. Returns what is left."""
    unnamed = (lines.names.catalogue["name"] == "").to_numpy()[lines.products]
    own, goods = left * unnamed, np.where(lines.is_refund, 0, worth)
    owed, there = np.bincount(lines.trips, own), np.bincount(lines.trips, goods)
    taken = np.minimum(owed, there)
    worth -= goods * (taken / there.clip(1e-12))[lines.trips]
    return np.asarray(left - own * (taken / owed.clip(1e-12))[lines.trips])


def _worth(lines: Lines) -> FloatArray:
    """The money of each line. One that has none counts at its product's average price."""
    if lines.money is None:
        return lines.units
    if not (unpriced := np.isnan(lines.money)).any():
        return lines.money
    paid = np.where(lines.is_refund, np.nan, lines.money)
    prices = unit_prices(lines.products, paid, lines.units, int(lines.products.max()) + 1)
    return np.where(unpriced, np.nan_to_num(prices)[lines.products] * lines.units, lines.money)


def _undo(lines: Lines, labels: Codes, worth: FloatArray, left: FloatArray) -> FloatArray:
    """Lower the `worth` of purchases with the refunds' `labels`. Returns what is `left` of each."""
    refunds = np.flatnonzero(left > 0)
    if len(refunds) == 0:
        return left
    table = lines.trip_table
    times = np.arange(len(table.customers), dtype=float) if table.times is None else table.times
    refunds = refunds[np.lexsort((left[refunds], times[lines.trips[refunds]]))]
    keys = lines.categories.astype(np.int64) * (int(labels.max()) + 1) + labels
    refunded = np.unique(keys[refunds])
    items = np.searchsorted(refunded, keys).clip(max=len(refunded) - 1)  # a product in a category
    sales = np.flatnonzero((refunded[items] == keys) & ~lines.is_refund & (worth > 0))
    if len(sales) == 0:
        return left

    # First the customer's own purchases. Trips are numbered by customer and time, so the earlier
    # ones are a range of numbers. A stranger's are just the refund's own order.
    trips, moments = lines.trips[refunds], np.cumsum(starts_of_runs(table.customers, times))
    strangers = table.customers[trips] == len(lines.names.customers)
    first = np.where(strangers, trips, np.searchsorted(table.customers, table.customers[trips]))
    last = np.where(strangers, trips + 1, np.searchsorted(moments, moments[trips], "right"))
    rows = sales[stable_order(items[sales])]
    keys, shelf = items[rows] * len(times) + lines.trips[rows], _Shelf(rows, worth)
    starts, ends = (np.searchsorted(keys, items[refunds] * len(times) + at) for at in (first, last))
    for refund, start, end in np.column_stack([refunds, starts, ends])[ends > starts].tolist():
        found = shelf.take_same(left[refund], start, end)
        left[refund] = 0 if found else shelf.take(left[refund], start, end, end)

    # Then anybody's, nearest in time. A stranger may have made any recent one of just that sum.
    rows = sales[time_order(times[lines.trips[sales]])]
    rows = rows[stable_order(items[rows])]
    when = times[lines.trips[rows]]
    starts, ends = (
        np.searchsorted(items[rows], items[refunds], side) for side in ("left", "right")
    )
    shelf, searches = _Shelf(rows, worth, when), np.column_stack([refunds, starts, ends, strangers])
    for refund, start, end, stranger in searches[left[refunds] > 0].tolist():
        time = float(times[lines.trips[refund]])
        middle = start + int(np.searchsorted(when[start:end], time, "right"))
        found = stranger and shelf.take_same(left[refund], start, middle)
        left[refund] = 0 if found else shelf.take(left[refund], start, middle, end, time)
    return left


class _Shelf:
    """Purchases in a row, from which refunds take.

    It remembers the stretches that are empty and steps over them at once, so that many refunds of
    one product do not take quadratic time.
    """

    def __init__(self, rows: IntArray, worth: FloatArray, times: FloatArray | None = None) -> None:
        self._rows, self._worth, self._times = rows, worth, times
        self._skips: dict[int, dict[int, int]] = {-1: {}, 1: {}}

    def take_same(self, amount: float, start: int, end: int) -> bool:
        """Empty the last purchase of just this worth before the place `end`, if there is one."""
        recent = self._rows[max(start, end - _SEARCHED) : end]
        same = recent[np.abs(self._worth[recent] - amount) <= _NOTHING * amount]
        self._worth[same[-1:]] = 0
        return len(same) > 0

    def take(self, amount: float, start: int, middle: int, end: int, time: float = 0) -> float:
        """From the places `start` to `end`, nearest to `middle` first. Returns what is left."""
        rows, worth = self._rows, self._worth
        before, after = middle - 1, middle
        while amount > 0:
            before, after = self._next(before, -1, start - 1), self._next(after, 1, end)
            if before < start and after >= end:
                break
            earlier = after >= end or (
                before >= start
                and self._times is not None
                and time - self._times[before] <= self._times[after] - time
            )
            row = rows[before if earlier else after]
            taken = min(amount, float(worth[row]))
            worth[row] -= taken
            amount -= taken
        return amount

    def _next(self, place: int, step: int, stop: int) -> int:
        """The first place from here that has any worth, or one at or past `stop`."""
        skips, passed = self._skips[step], []
        while (stop - place) * step > 0 and self._worth[self._rows[place]] <= 0:
            passed.append(place)
            place = skips.get(place, place + step)
        skips.update(dict.fromkeys(passed, place))
        return place

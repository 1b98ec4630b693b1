"""Which columns hold the units, the price of one, and the line's total.

Names mislead here: an "amount" may be units and a "price" the line's total. So the reading is
checked against the sampled numbers, and wherever they overrule or fail to back a name, it is said.
"""

from contextlib import suppress
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from service.errors import Problem
from service.purchases.headers import recognise
from service.purchases.layout import Layout
from service.purchases.names import ORDER_TOTALS, PRICE_OR_TOTAL, UNITS_OR_MONEY, has_word, words
from service.purchases.sample import SampledColumn
from service.purchases.suggestions import TELLING_WORDS
from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.notices import Notice

_FEWEST_ROWS = 3
_NEARLY_ALL = 0.9
_MOST_COMPARED = 30
_SURE = 4
"""Standard errors by which a slope must stand clear of what the name says."""
_NOT_UNITS = (
    "size pack weight oz ml kg lb volume tier level rating score age year month week day hour "
    "line rank last previous discount tax"
)


class _Step(NamedTuple):
    """The slope of log money on log units within brands: 0 for a unit price, 1 for a total."""

    slope: float
    error: float

    def is_above(self, value: float) -> bool:
        return self.slope - _SURE * self.error > value

    def is_below(self, value: float) -> bool:
        return self.slope + _SURE * self.error < value

    def is_near(self, value: float) -> bool:
        return abs(self.slope - value) < 0.2 and self.error < 0.1


def settle_money(layout: Layout, notices: list[Notice]) -> None:
    """Correct the purposes `quantity`, `price` and `amount`.

    Where both of the last two remain, the first gives prices and the second what was paid.
    """
    if "brand" in layout.purposes and not layout.brand_prices:
        _Money(layout, notices).settle()
    elif layout.brand_prices and not layout.is_firm("amount"):
        layout.purposes.pop("amount", None)


class _Money:
    def __init__(self, layout: Layout, notices: list[Notice]) -> None:
        self._layout, self._purposes, self._notices = layout, layout.purposes, notices
        self._given = bool(layout.given & {"price", "amount"})
        self._brands = _codes(layout.purposes["brand"].cells)

    def settle(self) -> None:
        purposes = self._purposes
        self._find_total()
        if "quantity" not in purposes:
            self._take_amount_for_units()
        if "amount" in purposes and "amount" not in self._layout.given:
            self._drop_order_total()
        if "quantity" not in purposes and self._money:
            self._find_units()
        if {"price", "amount"} <= purposes.keys():
            self._reconcile()
        elif "quantity" in purposes and self._money:
            self._check_step()

    @property
    def _money(self) -> SampledColumn | None:
        return self._purposes.get("price") or self._purposes.get("amount")

    def _others(self) -> list[SampledColumn]:
        layout = self._layout
        unused = (c for c in layout.free if c not in layout.statuses and c not in layout.only)
        return list(islice((column for column in unused if column.has_numbers), _MOST_COMPARED))

    def _say(self, finding: str, *about: SampledColumn) -> None:
        self._layout.explained += about
        self._notices.append(Notice("money_in_doubt", finding))

    def _find_total(self) -> None:
        if "amount" not in self._purposes and not self._given:
            with suppress(Problem):
                if found := recognise(self._layout, "amount"):
                    self._purposes["amount"] = found

    def _take_amount_for_units(self) -> None:
        purposes, layout = self._purposes, self._layout
        named = [*layout.free, *([] if self._given else filter(None, [purposes.get("amount")]))]
        column = next((c for c in named if c.key in UNITS_OR_MONEY.split() and c.has_counts), None)
        if column is None:
            return
        was_money = purposes.get("amount") is column
        before = dict(purposes)
        if was_money:
            del purposes["amount"]
        purposes["quantity"] = column
        self._find_total()
        if self._money:
            ratios = _ratios(column.numbers, self._money.numbers)
            alike = len(ratios) > 0 and float(np.median(np.abs(np.log(ratios)))) < 0.25
            is_units = not (alike or _are_whole(ratios))
        else:
            commonest = column.values.most_common(1)[0][0]
            is_units = commonest == "1" and column.varies_within(purposes["brand"])
            is_units &= not any("." in cell or "," in cell for cell in column.written)
        if is_units:
            self._say(
                f"{column} holds small whole numbers, and was read as the units bought. Set "
                "`quantity_column` to it to confirm that, or `amount_column` if it is money."
            )
            return
        if not self._money and float(np.nanmedian(column.numbers)) <= 12:
            self._say(
                f"{column} holds small whole numbers, and was read as the money paid. Set "
                "`amount_column` to it to confirm that, or `quantity_column` if it is units."
            )
        purposes.clear()
        purposes.update(before)

    def _drop_order_total(self) -> None:
        """A total that stands alike on all lines of an order, or only on one, is the order's."""
        purposes = self._purposes
        total = purposes["amount"]
        trip = ["order"] if "order" in purposes else ["customer", "time", "time_of_day"]
        if not {"order", "time"} & purposes.keys():
            return
        trips = zip(
            *(purposes[purpose].cells for purpose in trip if purpose in purposes), strict=True
        )
        baskets: dict[tuple[str, ...], list[tuple[int, str]]] = {}
        for basket, brand, paid in zip(trips, self._brands.tolist(), total.cells, strict=True):
            if basket[0]:
                baskets.setdefault(basket, []).append((brand, paid))
        mixed = [lines for lines in baskets.values() if len({brand for brand, _ in lines}) > 1]
        sums = [{paid for _, paid in lines if paid} for lines in mixed if any(p for _, p in lines)]
        fewest = 1 if total.key in ORDER_TOTALS.split() else 5
        if len(sums) < fewest or sum(len(each) == 1 for each in sums) < _NEARLY_ALL * len(sums):
            return
        if len(set().union(*sums)) < min(len(sums), _FEWEST_ROWS):
            return  # all brands cost the same
        if (quantity := purposes.get("quantity")) and len(
            set(np.round(_ratios(total.numbers, quantity.numbers), 2))
        ) == 1:
            return
        del purposes["amount"]
        self._layout.explained.append(total)
        if "price" not in purposes:
            self._say(
                f"{total} is the same for all lines of an order, so it was taken for the order's "
                "total, which gives no price for a brand. Set `price_column` or `amount_column` "
                "to a column of the line's own, or give the prices with the request."
            )

    def _find_units(self) -> None:
        """A column of counts under any name, which the money follows."""
        purposes, others = self._purposes, self._others()
        money = purposes.get("amount") or purposes["price"]
        counts = [column for column in others if _may_be_units(column)]
        counts.sort(
            key=lambda column: (
                not has_word(column.name, TELLING_WORDS["quantity"]),
                not column.varies_within(purposes["brand"]),
                float(np.nanmedian(column.numbers)),
            )
        )
        known = [purposes[purpose] for purpose in ("price", "amount") if purpose in purposes]
        pairs = [*product(known, known), *product(others, known), *product(known, others)]
        for count, (each, total) in product(counts, pairs):
            if count not in (each, total) and _multiply_to(count, each, total):
                purposes["quantity"] = count
                self._say(
                    f"{count} times {each} gives {total}, so {count} was read as the units bought. "
                    "Set `quantity_column` to confirm or correct that."
                )
                return
        for count in counts:
            step = self._step(count, money)
            if step.is_near(1):
                purposes["quantity"] = count
                self._say(
                    f"{money} rises in step with {count}, which was therefore read as the units "
                    "bought. Set `quantity_column` to confirm that, or put it in `ignore_columns`."
                )
                return
            if step.is_above(0.3) and step.slope < 2:
                self._say(
                    f"{money} rises with {count}, which was not used. If that is the units bought "
                    f"and {money} the line's total, set `quantity_column` and `amount_column` to "
                    f"them; if not, put {count} in `ignore_columns`.",
                    count,
                )

    def _reconcile(self) -> None:
        """The file has both a price and a total."""
        purposes, layout = self._purposes, self._layout
        price, total, units = purposes["price"], purposes["amount"], purposes.get("quantity")
        of_the_order = total.key in ORDER_TOTALS.split()
        paid = price.numbers * (1 if units is None else units.numbers)
        ratios = _ratios(total.numbers, paid)
        if units is None and _are_whole(ratios) and ratios.max() > 1.5:
            return  # each total is some number of units at the price
        by_price = layout.is_firm("price") or of_the_order
        layout.explained.append(purposes.pop("amount" if by_price else "price"))
        if len(ratios) == 0 or _agree(total.numbers, paid, np.isfinite(paid + total.numbers)):
            return
        told = len(self._notices)
        if units:
            self._check_step()
        if len(self._notices) > told or of_the_order or not (by_price or units is None):
            return
        both = (paid > 0) & (total.numbers >= 0)
        ratio = float(total.numbers[both].sum() / paid[both].sum())
        if by_price and units and 0.5 < ratio < 1.3:
            purposes["amount"] = total
        if abs(ratio - 1) > 0.02:
            used = f"Prices come from {price if by_price else total}"
            self._say(
                f"{total} adds up to {ratio:.0%} of {price}{f' times {units}' if units else ''}, "
                f"as with discounts, tax or uncounted units. {used}. Set `amount_column` to "
                f"{total} or `price_column` to {price} to choose."
            )

    def _check_step(self) -> None:
        """Is the one column of money for a unit or for the line?"""
        purposes = self._purposes
        units, purpose = purposes["quantity"], "price" if "price" in purposes else "amount"
        money, vague = purposes[purpose], PRICE_OR_TOTAL.split() + UNITS_OR_MONEY.split()
        if not np.any((units.numbers > 0) & (units.numbers != 1)):
            return
        for other in self._others():
            if _multiply_to(units, money, other):
                return self._read_as("price", f"{units} times {money} gives {other}")
            if _multiply_to(units, other, money):
                return self._read_as("amount", f"{units} times {other} gives {money}")
        step = self._step(units, money)
        rises = f"{money} rises in step with {units}"
        if purpose == "amount":
            flat = f"{money} does not rise with {units}"
            if money.key in vague and step.is_near(0) and step.is_below(0.1):
                self._read_as("price", flat)
            elif step.is_below(0.15) and (money.key in vague or step.error < 0.02):
                self._doubt(flat)
        elif (
            step.is_near(1) or step.is_above(0.5) or (step.is_above(0.1) and _divides(units, money))
        ):
            self._read_as("amount", rises)
        elif step.is_above(0.15) or (step.slope > 0.7 and step.is_above(0)):
            self._doubt(f"{money} rises with {units}")
        elif money.key in vague and not step.is_below(0.5) and not self._given:
            if _divides(units, money):
                self._read_as("amount", f"{money} is always a multiple of {units}")
            else:
                self._doubt(f"The numbers do not show whether {money} is for a unit or a line")
        return None

    def _read_as(self, purpose: str, evidence: str) -> None:
        if purpose in self._purposes:
            return
        if self._given:
            self._doubt(evidence)
            return
        other = "price" if purpose == "amount" else "amount"
        self._purposes[purpose] = self._purposes.pop(other)
        self._doubt(evidence, "so")

    def _doubt(self, evidence: str, link: str = "but") -> None:
        readings = {"price": "the price of one unit", "amount": "the line's total"}
        used, other = ("price", "amount") if "price" in self._purposes else ("amount", "price")
        confirm = "" if self._given else f" Set `{used}_column` to it to confirm that."
        self._say(
            f"{evidence}, {link} {self._purposes[used]} was read as {readings[used]}.{confirm} If "
            f"it is {readings[other]}, set `{other}_column` to it instead."
        )

    def _step(self, units: SampledColumn, money: SampledColumn) -> _Step:
        usable = (units.numbers > 0) & (money.numbers > 0)
        brands = np.unique(self._brands[usable], return_inverse=True)[1]
        sizes = np.bincount(brands)
        x, y = (np.log(column.numbers[usable]) for column in (units, money))
        x, y = (values - (np.bincount(brands, values) / sizes)[brands] for values in (x, y))
        spread, freedom = float(x @ x), len(x) - len(sizes) - 1
        if spread < 1e-9 or freedom < _FEWEST_ROWS:
            return _Step(0, np.inf)
        slope = float(x @ y) / spread
        return _Step(slope, float(np.sqrt(np.sum((y - slope * x) ** 2) / freedom / spread)))


def _codes(cells: list[str]) -> IntArray:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(cell.casefold(), len(numbers)) for cell in cells], np.int64)


def _may_be_units(column: SampledColumn) -> bool:
    is_id = words(column.name)[-1:] in (["id"], ["code"], ["key"], ["sku"])
    return column.has_counts and not is_id and not has_word(column.name, _NOT_UNITS)


def _ratios(top: FloatArray, bottom: FloatArray) -> FloatArray:
    usable = (top > 0) & (bottom > 0)
    return top[usable] / bottom[usable]


def _are_whole(ratios: FloatArray) -> bool:
    whole = (ratios > 0.5) & (np.abs(ratios - np.rint(ratios)) < 0.005)
    return len(ratios) > 0 and bool(whole.mean() >= _NEARLY_ALL)


def _agree(one: FloatArray, other: FloatArray, rows: BoolArray) -> bool:
    """To within the rounding of a price to cents."""
    return bool(np.isclose(one[rows], other[rows], 0.005, 0.011).mean() >= 0.98)


def _multiply_to(units: SampledColumn, each: SampledColumn, total: SampledColumn) -> bool:
    """Rows with a factor of 1 would agree for other reasons, so enough others must."""
    made = units.numbers * each.numbers
    usable = (units.numbers > 0) & (each.numbers > 0) & (total.numbers > 0)
    telling = usable & (np.abs(units.numbers - 1) > 0.1) & (each.numbers != 1) & (made > 0.1)
    if each is total or np.count_nonzero(telling) < _FEWEST_ROWS:
        return False
    return _agree(made, total.numbers, telling) and _agree(made, total.numbers, usable)


def _divides(units: SampledColumn, money: SampledColumn) -> bool:
    """Whether money over units nearly always comes out even, where it need not."""
    telling = (units.numbers > 1) & (units.numbers % 1 == 0) & (money.numbers > 0)
    count, paid = units.numbers[telling], money.numbers[telling]
    # Any round sum divides into whole cents by 2, 4, 5 or 10.
    each = paid / count * np.where(np.all(paid % 1 == 0) & (100 % count == 0), 1, 100)
    even = np.abs(each - np.rint(each)) < 1e-6
    return len(even) >= _FEWEST_ROWS and bool(even.mean() >= _NEARLY_ALL)

"""Columns of discounts and refunds: what their numbers mean, and whether they still come off.

Taking a discount off a total that already allows for it is as wrong as leaving it out. The
evidence is tried from the strongest down: a second column of money, then what the same product
costs on rows with no discount, and only then the names.
"""

from dataclasses import dataclass, field

import numpy as np

from service.purchases.columns.arithmetic import FEWEST_ROWS, NEARLY_ALL, are_close, baskets_of
from service.purchases.columns.layout import Purposes, Reduction
from service.purchases.columns.options import Asked
from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import NET_TOTALS, RANKS
from service.purchases.vocabulary.words import has_word
from service.schemas.reading_options import DiscountKind, ReadingOptions
from solver_core.arrays import FloatArray

_ABOUT_SOMETHING_ELSE = (
    f"{words.IDS} {words.TAXES} {words.CHARGES} {words.NET} type name reason date at on flag is "
    "days period policy last previous prior compensation"
)
_MONEY_WORDS = "amount amt value total sum *betrag montant importe valor importo *bedrag kwota 额"
_PERCENTS = (1, 2, 3, 5, 7.5, 10, 12, 12.5, 15, 20, 25, 30, 33, 35, 40, 45, 50, 60, 70, 75, 80, 100)
_KINDS: dict[DiscountKind, str] = {
    "share": "a share of the price",
    "percent": "a percentage of the price",
    "line": "money off the line",
    "unit": "money off each unit",
    "order": "money off the order",
}


@dataclass(frozen=True, eq=False)
class Reductions:
    """What is still to come off each line's money."""

    discounts: list[Reduction] = field(default_factory=list)
    refunds: list[Reduction] = field(default_factory=list)
    columns: list[SampledColumn] = field(default_factory=list)
    """These, and the columns that the money allows for already."""
    doubts: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class _Sample:
    """The sampled lines."""

    purposes: Purposes
    column: SampledColumn
    """The one that the money comes from."""
    units: FloatArray
    money: FloatArray
    at_list_price: FloatArray | None
    """The units times a price, where the money comes from a total beside it."""
    baskets: list[list[int]]


def find_reductions(
    free: list[SampledColumn], purposes: Purposes, asked: Asked, options: ReadingOptions
) -> Reductions:
    """A column that an option names always comes off."""
    found = Reductions()
    if "brand" not in purposes or (sample := _sample(free, purposes)) is None:
        return found
    given = asked.purposes.get("discount")
    offers = list(filter(_holds_money, _named(free, words.OFFERS)))
    for column in [given] if given else dict.fromkeys(_named(free, words.DISCOUNTS) + offers):
        kind, sure = (
            (options.discount_kind, True) if options.discount_kind else _kind(column, sample)
        )
        allowed_for = False if given else _is_allowed_for(Reduction(column, kind), sample)
        found.columns.append(column)
        if allowed_for is False:
            found.discounts.append(Reduction(column, kind))
        if allowed_for is None:
            found.doubts.append(
                f"The numbers do not show whether {sample.column} is before or after {column}, and "
                f"it was taken to be after. If not, set `discount_column` to {column}; if so, put "
                "that in `ignore_columns`."
            )
        elif not (allowed_for or sure):
            other: DiscountKind = "line" if kind in ("share", "percent") else "percent"
            found.doubts.append(
                f"{column} was read as {_KINDS[kind]}. Set `discount_kind` to {kind} to confirm "
                f"that, or to {other} if it is {_KINDS[other]}."
            )
    found.discounts[:] = _each_once(found.discounts)

    given = asked.purposes.get("refund")
    net = sample.column.key in NET_TOTALS.split() or (
        "quantity" in purposes and has_word(purposes["quantity"].name, f"{words.REFUNDS} net")
    )
    for column in [given] if given else _named(free, words.REFUNDS):
        found.columns.append(column)
        if given or not net:
            found.refunds.append(_refund(column, sample))
    return found


def _sample(free: list[SampledColumn], purposes: Purposes) -> _Sample | None:
    total, price = purposes.get("amount"), purposes.get("price")
    if (column := total or price) is None:
        return None
    count = purposes.get("quantity")
    units = np.ones(len(column.cells)) if count is None else np.nan_to_num(count.numbers, nan=1.0)
    prices = (c for c in free if c.key in RANKS["price"] and c.has_numbers)
    beside = (price or next(prices, None)) if total else None
    money = np.abs(column.numbers * (1 if total else units))
    listed = None if beside is None else np.abs(beside.numbers * units)
    return _Sample(purposes, column, np.abs(units), money, listed, baskets_of(purposes))


def _named(free: list[SampledColumn], wanted: str) -> list[SampledColumn]:
    """Not a flag, a code or a price after the discount. One that is 0 in the sample may not be
    further down, so it counts."""

    def holds_amounts(column: SampledColumn) -> bool:
        measured = has_word(column.name, f"{words.UNITS} {_MONEY_WORDS}")
        may_count = wanted is words.DISCOUNTS and column.is_zero
        flags = column.has_flags and not (measured or may_count)
        return column.has_numbers and not column.has_dates and not flags

    others = f"{_ABOUT_SOMETHING_ELSE} price *preis prix precio preco prezzo *prijs cena 价"
    named = (c for c in free if has_word(c.name, wanted) and not has_word(c.name, others))
    return list(filter(holds_amounts, named))


def _holds_money(column: SampledColumn) -> bool:
    named = has_word(column.name, f"{_MONEY_WORDS} {words.RATES}") or "%" in column.name
    return named or bool(np.any(column.numbers % 1 > 0))


def _kind(column: SampledColumn, sample: _Sample) -> tuple[DiscountKind, bool]:
    """What the numbers mean, and whether that is beyond doubt."""
    values = np.abs(np.nan_to_num(column.numbers))
    given = values[values > 0]
    in_percent = "%" in column.name or any("%" in cell for cell in column.values)
    if in_percent or has_word(column.name, words.RATES):
        marked = any("%" in cell for cell in column.values)
        return "percent" if marked or given.max(initial=0) > 1 else "share", True
    if has_word(column.name, words.EACH):
        return "unit", True
    of_money: DiscountKind = "order" if _is_of_the_order(column, sample) else "line"
    currency = any(not cell[-1:].isdigit() or cell[0] in "$€£¥" for cell in column.values)
    if has_word(column.name, _MONEY_WORDS) or currency or len(given) == 0:
        return of_money, True
    if sample.at_list_price is not None:
        off, kinds = sample.at_list_price - sample.money, list(_KINDS)[:4]
        for kind in kinds:
            if are_close(_money_off(kind, values, sample.at_list_price, sample), off).all():
                return kind, True
    # Money off follows the size of the line, and a rate does not.
    shares = np.unique((values / sample.money.clip(1e-9))[values > 0].round(2))
    follows = len(shares) < len(np.unique(given))
    if given.max() <= 1 and not follows:
        return "share", True
    if np.isin(given, _PERCENTS).all() and not follows:
        return "percent", of_money == "line" and bool(np.any(values > sample.money))
    return of_money, True


def _is_of_the_order(column: SampledColumn, sample: _Sample) -> bool:
    """It is named so, stands on just one line of an order, or stands alike on unlike lines."""
    if "order" not in sample.purposes or has_word(column.name, words.OF_A_LINE):
        return False
    values = np.abs(column.numbers)
    several = [rows for rows in sample.baskets if len(rows) > 1 and np.nansum(values[rows]) > 0]
    once = sum(np.isfinite(values[rows]).sum() == 1 for rows in several)
    first = sum(not np.nansum(values[rows[1:]]) for rows in several)
    alike = sum(np.ptp(values[rows]) == 0 for rows in several)
    by_place = len(several) >= 2 * FEWEST_ROWS and first == len(several)  # 1 in 64 by chance
    by_values = bool(several) and max(once, alike) >= NEARLY_ALL * len(several)
    return has_word(column.name, "order cart basket invoice") or by_place or by_values


def _money_off(kind: str, values: FloatArray, listed: FloatArray, sample: _Sample) -> FloatArray:
    factors = {"share": listed, "percent": listed / 100, "unit": sample.units}
    return values * factors.get(kind, 1.0)


def _is_allowed_for(discount: Reduction, sample: _Sample) -> bool | None:
    """Whether the money is already net of the discount. None if nothing says."""
    values, name = np.abs(np.nan_to_num(discount.column.numbers)), sample.column.name
    discounted = (values > 0) & (sample.money > 0)
    if discount.kind == "order":
        for rows in sample.baskets:
            discounted[rows] = discounted[rows].any()
    if sample.column.key in NET_TOTALS.split() and sample.at_list_price is None:
        return True
    if sample.at_list_price is not None and discounted.any():
        return not are_close(sample.money, sample.at_list_price)[discounted].mean() > 0.5
    products = (sample.purposes.get("sku") or sample.purposes["brand"]).codes.tolist()
    each = (sample.money / sample.units.clip(1e-9)).round(2).tolist()
    usual: dict[int, set[float]] = {}
    for row in np.flatnonzero(~discounted & (sample.money > 0)).tolist():
        usual.setdefault(products[row], set()).add(each[row])
    rows = [row for row in np.flatnonzero(discounted).tolist() if products[row] in usual]
    as_usual = sum(each[row] in usual[products[row]] for row in rows)
    lower = sum(each[row] < min(usual[products[row]]) for row in rows)
    if len(rows) >= FEWEST_ROWS and max(as_usual, lower) >= NEARLY_ALL * len(rows):
        return lower > as_usual
    if has_word(name, words.NET) or has_word(name, words.GROSS):
        return has_word(name, words.NET)
    if "amount" not in sample.purposes:
        return False  # a unit price beside a discount is the list price
    return None if discounted.any() else True


def _each_once(discounts: list[Reduction]) -> list[Reduction]:
    """A discount that is given both as a rate and as money comes off as money."""

    def marks(discount: Reduction) -> bytes:
        return bytes(np.nan_to_num(discount.column.numbers) != 0)

    as_money = {marks(each) for each in discounts if each.kind in ("line", "unit")}
    return [d for d in discounts if d.kind not in ("share", "percent") or marks(d) not in as_money]


def _refund(column: SampledColumn, sample: _Sample) -> Reduction:
    values = np.abs(np.nan_to_num(column.numbers))
    counts = bool(np.all((values % 1 == 0) & (values <= sample.units)))
    if has_word(column.name, words.UNITS) or (counts and not has_word(column.name, _MONEY_WORDS)):
        return Reduction(column, "units")
    return Reduction(column, "order" if _is_of_the_order(column, sample) else "line")

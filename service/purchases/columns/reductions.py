"""Columns of discounts and refunds: what their numbers mean, and whether they still come off.

Taking a discount off a total that already allows for it is as wrong as leaving it out. The
evidence is tried from the strongest down: a second column of money, then what the same product
costs on rows with no discount, and only then the names. Where nothing settles it, a doubt says
which way it was taken. test_net_sales.py and test_systems.py hold the cases.
"""

from dataclasses import dataclass, field

import numpy as np

from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.columns.arithmetic import agree, are_close, baskets_of, ratios
from service.purchases.columns.headers import of_customers
from service.purchases.columns.layout import Asked, Purposes, Reduction, in_money
from service.purchases.columns.sample import SampledColumn
from service.purchases.vocabulary import words
from service.purchases.vocabulary.names import NET_TOTALS, rank_of
from service.schemas.reading_options import DiscountKind, ReadingOptions
from solver_core.arrays import BoolArray, FloatArray

_ABOUT_SOMETHING_ELSE = (
    f"{words.IDS} {words.TAXES} {words.CHARGES} {words.NET} type name reason date at on flag is "
    f"compensation {words.OF_HABITS}"
)
_FEWEST_FIRSTS = 6
"""A figure that stands on the first line of this many orders, and on no other line, is the order's.
Lines' own figures fall so by chance in at most 1 file of 64."""
_PRICES = "price *preis prix precio preco prezzo *prijs cena 价"
_MONEY_WORDS = "amount amt value total sum *betrag montant importe valor importo *bedrag kwota 额"
_PERCENTS = (1, 2, 3, 5, 7.5, 10, 12, 12.5, 15, 20, 25, 30, 33, 35, 40, 45, 50, 60, 70, 75, 80, 100)
"""The rates that shops give. A column of just these numbers is likelier a rate than money."""
_LEAST_PAID = 0.7
"""A column is the share paid if its median is at least this: no shop takes 70% off most goods."""
_MOST_REFUNDED = 0.25
"""A column of refunds that is filled on a larger share of the rows may be a customer's sum."""
_MOST_DISCS = 12
"""Or inches of a record. A "disc" with larger numbers is a discount."""
_OF_A_LINE: tuple[DiscountKind, ...] = ("share", "percent", "line", "unit")
_KINDS = {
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
    is_return: BoolArray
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
    named = _named(free, words.DISCOUNTS, words.REFUNDS) + offers
    for column in [given] if given else dict.fromkeys(named):
        discount, sure = _discount(column, sample, options.discount_kind)
        allowed_for = False if given else _is_allowed_for(discount, sample)
        if allowed_for is False and not given and _may_count_discs(column, purposes["brand"]):
            allowed_for = None
        found.columns.append(column)
        if allowed_for is False:
            found.discounts.append(discount)
        if allowed_for is None:
            found.doubts.append(
                f"The numbers do not show whether {sample.column} is before or after {column}, and "
                f"it was taken to be after. If not, set `discount_column` to {column}; if so, put "
                "that in `ignore_columns`."
            )
        elif not (allowed_for or sure):
            kind = discount.kind
            other = "percent" if kind in ("line", "order") else "line"
            found.doubts.append(
                f"{column} was read as {_KINDS[kind]}. Set `discount_kind` to {kind} to confirm "
                f"that, or to {other} if it is {_KINDS[other]}."
            )
    found.discounts[:] = _each_once(found.discounts)

    given = asked.purposes.get("refund")
    units = purposes.get("quantity")
    net = units is not None and units.says(words.REFUNDS, "net")
    net &= not sample.column.says(words.GROSS)
    net |= sample.column.is_called(NET_TOTALS)
    totals = [other for other in free if rank_of(other.name, other.key, "amount")]
    named = _named(free, words.REFUNDS, f"{words.DISCOUNTS} {words.RATES}")
    for column in [given] if given else (c for c in named if not _is_a_habit(c, purposes)):
        found.columns.append(column)
        refund = _refund(column, sample)
        marked = _marked(refund, sample)
        # Money that is a gross total less the refund, and not that total itself, is net already.
        less = (
            agree(gross.sizes - column.sizes, sample.money, marked)
            for gross in totals
            if refund.kind != "units" and not agree(gross.sizes, sample.money, marked)
        )
        if given or not (net or any(less) or _is_sold_for_less(marked, sample, refund)):
            found.refunds.append(refund)
    return found


def _sample(free: list[SampledColumn], purposes: Purposes) -> _Sample | None:
    total, price = purposes.get("amount"), purposes.get("price")
    if (column := total or price) is None:
        return None
    count = purposes.get("quantity")
    units = np.ones(len(column.cells)) if count is None else np.nan_to_num(count.numbers, nan=1.0)
    prices = (c for c in free if rank_of(c.name, c.key, "price") and c.has_numbers)
    beside = (price or next(prices, None)) if total else None
    money = np.abs(column.numbers * (1 if total else units))
    listed = None if beside is None else np.abs(beside.numbers * units)
    return _Sample(purposes, column, np.abs(units), money, units < 0, listed, baskets_of(purposes))


def _named(free: list[SampledColumn], wanted: str, but_not: str = "") -> list[SampledColumn]:
    """The columns of numbers whose names have a `wanted` word.

    Flags, codes and prices after the discount do not count. A discount that is 0 throughout the
    sample does, since it may not be further down.
    """

    def holds_amounts(column: SampledColumn) -> bool:
        measured = column.says(words.UNITS, _MONEY_WORDS)
        may_count = wanted is words.DISCOUNTS and column.is_zero
        flags = column.has_flags and not (measured or may_count)
        return column.has_numbers and not column.has_dates and not flags

    def is_named(column: SampledColumn) -> bool:
        is_price = column.says(_PRICES) and not column.key.endswith("pricediscount")
        counts = wanted is words.DISCOUNTS and column.key.endswith(("quantity", "qty", "units"))
        other = is_price or counts or column.says(_ABOUT_SOMETHING_ELSE, but_not)
        return column.says(wanted) and not other

    return [column for column in free if is_named(column) and holds_amounts(column)]


def _is_a_habit(column: SampledColumn, purposes: Purposes) -> bool:
    """A customer's refunds so far stand alike on all their rows, and so on many of the file's."""
    return bool(np.mean(column.sizes > 0) > _MOST_REFUNDED) and of_customers(column, purposes)


def _may_count_discs(column: SampledColumn, brand: SampledColumn) -> bool:
    """A "disc" of whole numbers, never 0 or else fixed for each product, may be no discount."""
    vague = column.says("disc") and not column.says(_MONEY_WORDS, words.RATES)
    whole = (
        column.share(r"\d+$") >= NEARLY_ALL and "%" not in column.name and np.any(column.sizes % 5)
    )
    never_0 = np.mean(column.sizes > 0) >= NEARLY_ALL
    few = column.sizes.max() <= _MOST_DISCS
    return bool(vague and whole and few and (never_0 or not column.varies_within(brand)))


def _holds_money(column: SampledColumn) -> bool:
    named = column.says(_MONEY_WORDS, words.RATES) or "%" in column.name
    return named or bool(np.any(column.numbers % 1 > 0))


def _discount(
    column: SampledColumn, sample: _Sample, asked: DiscountKind | None
) -> tuple[Reduction, bool]:
    """How to take a column off, and whether that is beyond doubt."""
    if asked:
        return Reduction(column, asked), True
    if full_price := _full_price(column):
        return Reduction(column, "share", full_price), True
    kind, sure = _kind(column, sample)
    return Reduction(column, kind), sure


def _full_price(column: SampledColumn) -> float | None:
    """Where a column gives the share that was paid, the number that stands for the full price.

    No shop gives most of its goods away, so 1, 0.9 and 0.85 cannot be shares that came off.
    """
    values = column.numbers[np.isfinite(column.numbers)]
    top = float(values.max(initial=0))
    # A discount of 10 or of 1 on all rows is usual elsewhere, so these count only in Chinese.
    tops = (1, 10, 100) if column.says("折") else (100,)
    if top not in tops or column.says(_MONEY_WORDS) or values.min() <= 0:
        return None
    return top if np.median(values) >= _LEAST_PAID * top else None


def _kind(column: SampledColumn, sample: _Sample) -> tuple[DiscountKind, bool]:
    """What the numbers mean, and whether that is beyond doubt."""
    values = column.sizes
    given = values[values > 0]
    in_percent = "%" in column.name or any("%" in cell for cell in column.values)
    if in_percent or column.says(words.RATES):
        marked = any("%" in cell for cell in column.values)
        return "percent" if marked or given.max(initial=0) > 1 else "share", True
    round_shares = len(given) > 0 and np.isin((100 * given).round(6), _PERCENTS[:-1]).all()
    if column.says(words.EACH) and not (round_shares and "price" in column.key):
        return "unit", True
    of_money: DiscountKind = "order" if _is_of_the_order(column, sample) else "line"
    currency = any(not cell[-1:].isdigit() or cell[0] in "$€£¥" for cell in column.values)
    if column.says(_MONEY_WORDS) or currency or len(given) == 0:
        return of_money, True
    if sample.at_list_price is not None:
        off = sample.at_list_price - sample.money
        for kind in _OF_A_LINE:
            if are_close(in_money(kind, values, sample.at_list_price, sample.units), off).all():
                return kind, True
    # Money off follows the size of the line, and a rate does not.
    of_line, of_unit = (
        len(np.unique((values * each / sample.money.clip(1e-9))[values > 0].round(2)))
        for each in (1, sample.units)
    )
    follows = min(of_line, of_unit) < len(np.unique(given))
    if follows and 2 * of_unit <= of_line and of_money == "line":
        return "unit", False
    if given.max() <= 1 and not follows:
        return "share", not np.isin(given, (0.5, 1)).all()  # as likely a coin off
    if np.isin(given, _PERCENTS).all() and not follows:
        return "percent", of_money == "line" and bool(np.any(values > sample.money))
    return of_money, True


def _is_of_the_order(column: SampledColumn, sample: _Sample) -> bool:
    """It is named so, stands on just one line of an order, or stands alike on unlike lines."""
    if "order" not in sample.purposes or column.says(words.OF_A_LINE):
        return False
    values = np.abs(column.numbers)
    lines = list(zip(sample.purposes["brand"].cells, sample.column.cells, strict=True))
    unlike = (sorted({lines[r]: r for r in reversed(rows)}.values()) for rows in sample.baskets)
    several = [values[rows] for rows in unlike if len(rows) > 1]
    reduced = [own for own in several if np.nansum(own) > 0]

    def nearly_all(found: list[bool]) -> bool:
        return bool(found) and sum(found) >= NEARLY_ALL * len(found)

    # A line's own discount is often the only one in its order. But then it stands on any line, and
    # the orders with none have no cell filled.
    once = nearly_all([np.isfinite(own).sum() == 1 for own in several])
    first = len(reduced) >= _FEWEST_FIRSTS and not any(np.nansum(own[1:]) for own in reduced)
    alike = nearly_all([np.ptp(own) == 0 for own in reduced])
    return column.says("order cart basket invoice") or once or first or alike


def _is_allowed_for(discount: Reduction, sample: _Sample) -> bool | None:
    """Whether the money is already net of the discount. None if nothing says."""
    discounted = _marked(discount, sample) & (sample.money > 0)
    if sample.column.is_called(NET_TOTALS) and sample.at_list_price is None:
        return True
    if (listed := sample.at_list_price) is not None and discounted.any():
        plain = ratios(sample.money[~discounted], listed[~discounted])
        taxed = listed * (np.median(plain) if len(plain) else 1)
        in_full = are_close(sample.money, listed) | are_close(sample.money, taxed)
        return bool(in_full[discounted].mean() <= (NEARLY_ALL if discount.kind == "order" else 0.5))
    if (less := _is_sold_for_less(discounted, sample, discount)) is not None:
        return less
    if sample.column.says(words.NET, words.GROSS):
        return sample.column.says(words.NET)
    if "amount" not in sample.purposes:
        return False  # a unit price beside a discount is the list price
    return None if discounted.any() else True


def _marked(reduction: Reduction, sample: _Sample) -> BoolArray:
    """The sampled rows that it may bear on."""
    marked = reduction.taken_off(reduction.column.numbers) > 0
    for rows in sample.baskets if reduction.kind == "order" else ():
        marked[rows] = marked[rows].any()
    return marked


def _is_sold_for_less(marked: BoolArray, sample: _Sample, reduction: Reduction) -> bool | None:
    """Whether the marked rows' money already has the reduction taken off.

    It has if a unit costs less there than on any other row of its product, and has not if it costs
    the same as on one. The answer is None if neither holds on nearly all rows.
    """
    products = (sample.purposes.get("sku") or sample.purposes["brand"]).codes.tolist()
    each = (sample.money / sample.units.clip(1e-9)).round(2).tolist()
    usual: dict[int, set[float]] = {}
    for row in np.flatnonzero(~marked & (sample.money > 0)).tolist():
        usual.setdefault(products[row], set()).add(each[row])
    sold = marked & (sample.units > 0) & (sample.money >= 0) & ~sample.is_return
    rows = [row for row in np.flatnonzero(sold).tolist() if products[row] in usual]
    as_usual = sum(each[row] in usual[products[row]] for row in rows)
    lower = sum(each[row] < min(usual[products[row]]) for row in rows)
    if len(rows) < FEWEST_ROWS:
        return None
    if reduction.kind == "order" and as_usual + lower >= NEARLY_ALL * len(rows):
        return 3 * lower >= len(rows)  # it may have come off just one line of each order
    return lower > as_usual if max(as_usual, lower) >= NEARLY_ALL * len(rows) else None


def _each_once(discounts: list[Reduction]) -> list[Reduction]:
    """Leave out the columns that tell of a discount a second time.

    One that is given both as a rate and as money comes off as money. One that is a fixed multiple
    of an earlier column, as in another currency, does not come off.
    """

    def repeats(one: Reduction, earlier: Reduction) -> bool:
        own, other = (each.taken_off(each.column.numbers) for each in (one, earlier))
        rates = ratios(own, other)
        if one.kind != earlier.kind or not FEWEST_ROWS <= len(rates) == np.count_nonzero(own):
            return False
        return bool(are_close(own, other * np.median(rates))[own > 0].all())

    discounts = [
        each
        for place, each in enumerate(discounts)
        if not any(repeats(each, earlier) for earlier in discounts[:place])
    ]

    def marks(discount: Reduction) -> bytes:
        return bytes(np.nan_to_num(discount.column.numbers) != 0)

    as_money = {marks(each) for each in discounts if each.kind in ("line", "unit")}
    return [d for d in discounts if d.kind not in ("share", "percent") or marks(d) not in as_money]


def _refund(column: SampledColumn, sample: _Sample) -> Reduction:
    """A column of refunds counts units if its name says so, or if it never exceeds those bought."""
    values = column.sizes
    counts = bool(np.all((values % 1 == 0) & (values <= sample.units)))
    if column.says(words.UNITS) or (counts and not column.says(_MONEY_WORDS)):
        return Reduction(column, "units")
    return Reduction(column, "order" if _is_of_the_order(column, sample) else "line")

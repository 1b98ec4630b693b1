"""Columns of discounts and refunds: whether they still come off, and what their numbers mean.

Taking a discount off money that already allows for it is as wrong as leaving it out. It has come
off if the total is less than units times price, or if the product costs less on those rows than on
its others. Its kind is what its name or its cells say, or the only one that its numbers allow.
Whatever that leaves open is asked.
"""

import numpy as np

from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.doubts import Fields
from service.purchases.proposal import checks
from service.purchases.proposal.draft import Draft, ignoring
from service.purchases.proposal.sample import SampledColumn
from service.purchases.vocabulary import names, words
from solver_core.arrays import BoolArray, FloatArray

_FEWEST_FIRSTS = 6
"""A figure that stands on the first line of this many orders, and on no other line, is the order's.
Lines' own figures fall so by chance in at most 1 file of 64."""
_LEAST_PAID = 0.7
"""A column is the share paid if its median is at least this: no shop takes 70% off most goods."""
_UNREDUCED = 0.25
"""More than this share of lines have no discount or refund, whereas a cost is on nearly all."""
_KINDS = {
    "share": "A share of the price: 0.1 is 10%",
    "percent": "A percentage: 10 is 10%",
    "paid": "The part that was paid",
    "line": "Money off the line",
    "unit": "Money off each unit",
    "order": "Money off the whole order",
    "units": "A count of units",
}


def named_reductions(draft: Draft) -> list[SampledColumn]:
    """The columns that are declared as, or named like, discounts or refunds."""
    declared = (at for p in ("discount", "refund") for at, _ in draft.layout.reductions(p))
    return [draft.columns[at] for at in declared] + _discounts(draft) + _refunds(draft)


def propose_reductions(draft: Draft) -> None:
    """A column that an option names always comes off, and is then the only one of its sort."""
    if draft.product is None or (paid := draft.get("amount", "price")) is None:
        return
    money = paid.sizes * (1 if draft.get("amount") else draft.units)
    for purpose, found in (("discount", _discounts(draft)), ("refund", _refunds(draft))):
        given = draft.get(purpose)
        found = [given] if given else _each_once(found, purpose)
        for column in found if draft.lacks(purpose) or given else ():
            alone = len(found) == 1 and f"more_{purpose}s" not in draft.options
            _propose(draft, purpose, column, money, alone=alone or column is given)
    if not draft.get("amount", "discount") and "more_discounts" not in draft.options:
        _doubt_unnamed(draft, money)


def doubt_subtotals(draft: Draft) -> None:
    """A preset says that an order's subtotal is after its discounts. If it never is, then those
    were all on the shipping, or the file does not keep to the preset."""
    net, order, price = map(draft.get, ("order_net", "order", "price"))
    for place, kind in draft.layout.reductions("discount") if net and order and price else ():
        assert net and order and price  # noqa: PT018
        column = draft.columns[place]
        goods = np.bincount(order.codes + 1, price.sizes * draft.units).astype(np.float64)
        reduced = (column.sizes > 0) & (net.sizes > 0)
        charges = (c.sizes for c in draft.columns if c.says(words.CHARGES))
        shown = ~checks.close(goods[order.codes + 1], net.sizes)
        unshown = kind == "order" and reduced.any() and not shown[reduced].any()
        if unshown and not any(checks.agree(column.sizes, each, reduced) for each in charges):
            choices = {"The shipping": ignoring(column), "The goods": ignoring(net)}
            draft.ask(f"{net} does not show {column}. What does that come off?", choices)


def _propose(
    draft: Draft, purpose: str, column: SampledColumn, money: FloatArray, *, alone: bool
) -> None:
    def fields(kind: str) -> Fields:
        if alone:
            return {f"{purpose}_column": column.label, f"{purpose}_kind": kind}
        return {f"more_{purpose}s": [f"{column.label}={kind}"]}

    declared = draft.options.get(f"{purpose}_kind") if alone else None
    kinds = (_discount_kinds if purpose == "discount" else _refund_kinds)(draft, column, money)
    kinds = [declared] if declared else kinds
    is_off = column is not draft.get(purpose) and _is_off_already(draft, column, kinds[0], money)
    if is_off:
        draft.settle({}, column)
    elif not column.sizes.any() and alone:  # its kind is settled by the first file that shows it
        draft.use(purpose, column)
    else:
        choices = {_KINDS[kind]: fields(kind) for kind in kinds}
        if is_off is None:
            choices["Nothing that is still to come off the money"] = ignoring(column)
        if len(choices) > 1:
            example = min(v for v, size in zip(column.cells, column.sizes, strict=True) if size)
            draft.ask(f"{column} has numbers such as {example}. What are they?", choices)
        draft.settle(fields(kinds[0]), column)


def _named(draft: Draft, wanted: str, but_not: str = "") -> list[SampledColumn]:
    """The columns of numbers whose names have a `wanted` word. Flags, codes and prices after the
    discount do not count. One that is 0 throughout the sample does, since it may not be later."""

    def counts(column: SampledColumn) -> bool:
        is_price = column.says(words.PRICES) and not column.key.endswith("pricediscount")
        if is_price or not column.says(wanted) or column.says(words.BESIDE_REDUCTIONS, but_not):
            return False
        flags = (
            column.has_flags and column.sizes.any() and not column.says(words.UNITS, words.SUMS_OF)
        )
        return column.has_numbers and not column.has_dates and not flags

    return list(filter(counts, draft.free))


def _discounts(draft: Draft) -> list[SampledColumn]:
    """A column called a coupon or an offer may only number it, so it must look like money."""
    offers = [
        column
        for column in _named(draft, words.OFFERS, words.REFUNDS)
        if column.says(words.SUMS_OF, words.RATES) or "%" in column.name or column.share(r".*[.,%]")
    ]
    named = _named(draft, words.DISCOUNTS, words.REFUNDS) + offers
    return [c for c in dict.fromkeys(named) if not c.key.endswith(("quantity", "qty", "units"))]


def _refunds(draft: Draft) -> list[SampledColumn]:
    """A customer's refunds so far stand alike on all their rows, and so on many of the file's."""
    named = _named(draft, words.REFUNDS, f"{words.DISCOUNTS} {words.RATES}")
    often = (c for c in named if np.mean(c.sizes > 0) > _UNREDUCED)
    habits = list(filter(draft.is_of_customers, often))
    return [column for column in named if column not in habits and column.sizes.any()]


def _is_rate(column: SampledColumn) -> bool:
    return (
        "%" in column.name
        or column.says(words.RATES)
        or column.share(".*%|0$") == 1 > column.share("0$")
    )


def _each_once(columns: list[SampledColumn], purpose: str) -> list[SampledColumn]:
    """Of discounts that mark just the same rows, as a rate and its money or in two currencies, the
    first that is money. Refunds need no such care, since units and money do not add up."""
    found: dict[bytes, SampledColumn] = {}
    for column in sorted(columns, key=_is_rate):
        marks = (column.sizes > 0).tobytes()
        earlier = found.setdefault(marks, column)
        ratios = column.sizes[column.sizes > 0] / earlier.sizes[column.sizes > 0]
        if not _is_rate(column) and len(ratios) and np.ptp(ratios) > 0.1 * np.median(ratios):
            found[marks + column.label.encode()] = column
    return list(found.values()) if purpose == "discount" else columns


def _discount_kinds(draft: Draft, column: SampledColumn, money: FloatArray) -> list[str]:
    """The kinds that its name and its numbers allow."""
    bare = np.array(["%" not in cell for cell in column.cells])
    given = (column.sizes > 0) & bare & (money > 0)
    values, money, units = column.sizes[given], money[given], draft.units[given]
    top = float(values.max(initial=0))
    # A discount of 10 or of 1 on all rows is usual elsewhere, so these count only in Chinese.
    full = top in ((1, 10, 100) if column.says("折") else (100,)) and not column.says(words.SUMS_OF)
    if full and np.median(values) >= _LEAST_PAID * top and 0 not in column.numbers:
        return ["paid"]
    if _is_rate(column):
        return ["share" if 0 < top <= 1 else "percent"]
    of_money = _for_line_or_order(draft, column)
    if column.says(words.EACH) and "price" not in column.key:
        return ["unit"]
    # Money off is often a round rate of the line or of a unit, and so takes more values than that.
    of_line, of_unit = (len(np.unique((values * n / money).round(2))) for n in (1, units))
    follows = min(of_line, of_unit) < len(np.unique(values))
    if follows and 2 * of_unit <= of_line and of_money == ["line"]:
        return ["unit"]
    signed = column.share(r".*[^\d.,%\s]") > 0  # a currency or a minus
    if follows or signed or column.says(words.SUMS_OF) or column.share(".*%") or not top:
        return of_money
    rates = values * (100 if top <= 1 else 1)
    if top > 100 or np.mean(np.abs(2 * rates - np.rint(2 * rates)) < 1e-6) < NEARLY_ALL:
        return of_money
    beyond_the_line = np.mean(values > money + 0.005) > 0.01 and "order" not in of_money
    return ["share" if top <= 1 else "percent"] + of_money * (not beyond_the_line)


def _refund_kinds(draft: Draft, column: SampledColumn, _: FloatArray) -> list[str]:
    """It counts units if its name says so, or if it is whole and never exceeds those bought."""
    counts = bool(np.all((column.sizes % 1 == 0) & (column.sizes <= draft.units)))
    if column.says(words.UNITS) or (counts and not column.says(words.SUMS_OF)):
        return ["units"]
    return _for_line_or_order(draft, column)


def _for_line_or_order(draft: Draft, column: SampledColumn) -> list[str]:
    """A sum is the order's if it is named so, or stands alike on all its lines or only on the
    first. The two differ in their sales only where it stands on all."""
    if not draft.get("order") or column.says(words.OF_A_LINE):
        return ["line"]
    reduced = [column.sizes[rows] for rows in draft.baskets() if column.sizes[rows].any()]
    first = len(reduced) >= _FEWEST_FIRSTS and not any(own[1:].any() for own in reduced)
    if first or column.says("order cart basket invoice"):
        return ["order"]
    if not reduced or np.mean([np.ptp(own) == 0 for own in reduced]) < NEARLY_ALL:
        return ["line"]
    return ["order"] if len({own[0] for own in reduced}) > _FEWEST_FIRSTS else ["order", "line"]


def _is_off_already(
    draft: Draft, column: SampledColumn, kind: str, money: FloatArray
) -> bool | None:
    """Whether the money is already net of a column. None if nothing says."""
    total, price, quantity = map(draft.get, ("amount", "price", "quantity"))
    paid, is_refund = total or price, column.says(words.REFUNDS)
    assert paid is not None
    marked: BoolArray = column.sizes > 0
    if kind == "paid":
        marked &= column.sizes < column.sizes.max()
    for rows in draft.baskets() if kind == "order" else ():
        marked[rows] = marked[rows].any()
    if (
        is_refund
        and quantity
        and quantity.says(words.REFUNDS, "net")
        and not paid.says(words.GROSS)
    ):
        return True
    if (net := paid.is_called(names.NET_TOTALS)) and not is_refund:
        return True
    if not marked.any():
        return total is not None
    if _may_count_discs(draft, column):
        return None
    others = [c.sizes for c in draft.free if total and c.rank("amount") and c.has_numbers]
    others += [c.sizes * draft.units for c in draft.columns if total and c.rank("price")]
    apart = marked & (column.sizes > 0.02)
    others = [full for full in others if kind != "units" and not checks.agree(full, money, apart)]
    if any(checks.agree(full - column.sizes, money, apart) for full in others):
        return True
    if total and price and not is_refund:
        listed = price.sizes * draft.units
        plain = ~marked & (listed > 0) & (money > 0)
        tax = float(np.median(money[plain] / listed[plain])) if plain.any() else 1
        less = (money < listed * tax) & ~checks.close(money, listed * tax)
        if checks.share(less & ~checks.close(money, listed), marked) > 0.5:
            return True
    sold = money * (True if quantity is None else ~(quantity.numbers < 0))
    lowered = checks.is_lowered(sold / draft.units, marked, draft.products)
    # An order's discount may have come off just one of its lines.
    if lowered >= (1 / FEWEST_ROWS if kind == "order" else NEARLY_ALL):
        return True
    if net:
        return None if lowered <= 1 - NEARLY_ALL else True
    if lowered <= 1 - NEARLY_ALL or is_refund:
        return False
    if paid.says(words.NET, words.GROSS):
        return paid.says(words.NET)
    at_list_price = price and checks.agree(price.sizes * draft.units, money, marked)
    return False if at_list_price and not lowered > 0.5 else None


def _may_count_discs(draft: Draft, column: SampledColumn) -> bool:
    """A bare "disc" of whole numbers that each product keeps may count records."""
    fixed = draft.product is not None and not column.varies_within(draft.product)
    return column.key in ("disc", "discs") and column.has_counts and fixed


def _doubt_unnamed(draft: Draft, money: FloatArray) -> None:
    """Beside a price, a column in a language that is not known may be what comes off it: it is
    often nothing, and otherwise small."""
    for column in draft.free:
        known = column.says(
            words.NOT_SALES, words.NOT_MONEY, words.IDS, words.COSTS, words.MEASURES
        )
        if known or not column.name or not column.has_numbers or column.has_flags:
            continue
        small = np.mean((column.sizes <= money) | (column.sizes <= 100)) >= NEARLY_ALL
        coded = column.sizes.max() <= 4 and not np.any(column.sizes % 1)
        if small and not coded and np.mean(column.sizes == 0) > _UNREDUCED:
            choices = {"Nothing that comes off the money": ignoring(column)} | {
                f"A discount. {_KINDS[kind]}": {"more_discounts": [f"{column.label}={kind}"]}
                for kind in _discount_kinds(draft, column, money)
            }
            draft.ask(f"What does {column} hold?", choices)

"""Which columns hold the units, the price of one, and the line's total.

The firm rules are that a line's total is its money, and that a cost is never a price. Names say
which columns may be a total or a price. The `checks` then strike out those that are the order's,
that have postage or fees in them, or that come before a discount. If more than one reading is
left, as with and without tax, the user picks.
"""

import re
from itertools import permutations

import numpy as np

from service.purchases.cells.thresholds import FEWEST_ROWS, NEARLY_ALL
from service.purchases.doubts import Fields, rule, with_commas
from service.purchases.proposal import checks
from service.purchases.proposal.draft import Draft, ignoring
from service.purchases.proposal.labels import best_named, counts_the_line
from service.purchases.proposal.reductions import named_reductions
from service.purchases.proposal.sample import SampledColumn
from service.purchases.vocabulary import names, words
from service.text.wording import listed, quoted
from solver_core.arrays import BoolArray, FloatArray, IntArray

_BRAND_PRICE = re.compile(r"\s*price[\s_.:-]*(.+)|(.+?)[\s_.:-]*price", re.IGNORECASE | re.DOTALL)
_MOST_COMPARED = 12
"""Columns of numbers are tried against each other three at a time, so this bounds the time."""
_MOST_OFFERED = 3
_NEAR = 0.5, 1.3
"""A column that is mostly within these multiples of the money may be that money, after a discount
or with tax, which goes up to 27%."""
_OFTEN = 0.2
"""A total above units times price on this share of the rows has tax or more in it. On fewer, those
are goods that were priced at the till."""
_OPEN_PRICES = 0.01, 1
"""What a till that takes no empty price holds for the goods that are priced at the counter."""
_FEWEST_STEPS = 20
"""So many numbers that nearly all rise, or fall, are a balance. Sorted totals would repeat."""
_MEANINGS = {"price": "the price of one unit", "amount": "the line's total"}


def propose_money(draft: Draft, separator: str | None) -> None:
    """Where the user names a price or a total, that is the money."""
    if draft.product is None:
        return
    for column in (column for column in draft.free if column.says("measure measures metric kpi")):
        money = [value for value in column.values if words.has_word(value, words.MONEY)]
        if len(column.values) > 1 and "only" not in draft.options:  # a row for each kind of number
            kinds = sorted(column.values, key=lambda value: value not in money)[:_MOST_OFFERED]
            choices = {quoted(kind): {"only": rule(column.label, [kind])} for kind in kinds}
            draft.ask(f"{column} names several measures. Which are the sales?", choices, "always")
            draft.settle(choices[quoted(kinds[0])], column)
    if draft.lacks("quantity") and (named := best_named(draft, "quantity")):
        draft.use("quantity", named[0])
    if draft.lacks("price") and draft.lacks("amount") and not _has_brand_prices(draft):
        prices, totals = named_like(draft, "price"), named_like(draft, "amount")
        stand_ins = [c for c in draft.free if c.is_called(names.STAND_IN_PRICES) and c.has_numbers]
        prices = prices or stand_ins[:1]
        _find_units(draft, prices + totals)
        prices, totals = ([c for c in each if c in draft.free] for each in (prices, totals))
        _choose(draft, prices, totals)
    elif paid := draft.get("amount", "price"):
        _find_units(draft, [paid])
    if draft.get("price") and not draft.get("amount"):
        _doubt_units(draft)
    paid = draft.get("amount", "price")
    if paid and paid.says(words.CENTS) and "money_unit" not in draft.options:
        ways = {
            "Leave it so": {"money_unit": "whole"},
            "Divide it by 100": {"money_unit": "hundredths"},
        }
        draft.ask(f"{paid} seems to count in cents or pence. What now?", ways)
    if separator == "," and "decimal_mark" not in draft.options:
        _doubt_thousands(draft)


def propose_cells(draft: Draft, held: str) -> None:
    """What the cells of a wide table count. No heading says so, and only cents show it."""
    heading, cells = draft.columns[-2:]
    if draft.lacks(purpose := "time" if held == "periods" else "product") and heading in draft.free:
        draft.use(purpose, heading)
    if cells not in draft.free:
        return
    priced = any(column.rank("price") for column in draft.free)
    if held == "products" or priced or cells.share(r".*[.,]\d\d?\D*$") < 0.5:
        text = f"The file has a column for each of its {held}: {listed(list(heading.values), 4)}."
        choices = {"Money": {"amount_column": "value"}, "Units": {"quantity_column": "value"}}
        draft.ask(f"{text} What do their cells count?", choices, "always")
    draft.use("amount", cells)


def propose_cost(draft: Draft) -> None:
    """A cost is kept with its product, and bears on no sales."""
    if draft.lacks("cost"):
        costs = (c for c in draft.free if _is_cost(c) and c.has_numbers and c.sizes.any())
        draft.use("cost", next((c for c in costs if not c.says(words.CHARGES)), None))
    if (cost := draft.get("cost")) and "cost_kind" not in draft.options:
        rising = checks.rising_share(cost.sizes, draft.units, draft.products)
        by_name = np.isnan(rising) and cost.says("total line cogs goods")
        draft.settle({"cost_kind": "line" if rising > 0.5 or by_name else "unit"})


def unknown_numbers(draft: Draft) -> list[SampledColumn]:
    """The free columns of numbers whose names do not say that they are something else."""

    def may_count(column: SampledColumn) -> bool:
        if not (column.name and column.has_numbers and column.sizes.any()) or column.has_dates:
            return False
        if _is_cost(column) or column.says(words.NOT_SALES) or words.ends_in_id(column.name):
            return False
        if column.says(words.MONEY, words.UNITS):
            return True
        known = any(column.rank(purpose) for purpose in names.RANKS)
        return not (known or column.has_flags or column.says(words.NOT_MONEY))

    attributes = [draft.columns[at] for at in draft.layout.lists["attribute_columns"]]
    return [c for c in draft.free if may_count(c) and c not in attributes][:_MOST_COMPARED]


def _is_cost(column: SampledColumn) -> bool:
    return column.says(words.COSTS) or (column.says(words.BUYING) and column.says(words.PRICES))


def named_like(draft: Draft, purpose: str) -> list[SampledColumn]:
    """The columns named like a price or a total, the most telling first. One that is plainly named
    and holds text is among them if no other is, so that its fault is named."""
    ranks = {c: rank for c in draft.free if (rank := c.rank(purpose)) and not _is_cost(c)}
    named = sorted(ranks, key=ranks.__getitem__)
    if purpose == "amount":  # "total items" is no money, and what is named a price is one
        named = [c for c in named if c.key in names.RANKS[purpose] or not c.rank("price")]
        named = [c for c in named if not (c.has_counts and c.says("items"))]
    numbers = [column for column in named if column.has_numbers]
    filled = [column for column in numbers if column.sizes.any()]
    return filled or numbers or [c for c in named if ranks[c].plain and c.values][:1]


def _has_brand_prices(draft: Draft) -> bool:
    """Columns such as `Price_1` for the brand 1, where no column is plainly the line's money."""
    label = draft.get("brand", "product")
    plain = (rank.plain for c in draft.free for p in _MEANINGS if (rank := c.rank(p)))
    if label and "brand_price_columns" not in draft.options and not any(plain):
        matches = {column: _BRAND_PRICE.fullmatch(column.name) for column in draft.free}
        named = {column: words.key(m[1] or m[2]) for column, m in matches.items() if m}
        if set(map(words.key, label.values)) & set(named.values()):
            draft.settle({"brand_price_columns": with_commas(c.label for c in named)}, *named)
    return "brand_price_columns" in draft.options


def _find_units(draft: Draft, money: list[SampledColumn]) -> None:
    """With no name for them, the units are the column that the money follows."""
    if not draft.lacks("quantity"):
        return
    numbers = list(dict.fromkeys([*money, *unknown_numbers(draft)]))
    vague = [c for c in numbers if c.is_called(names.UNITS_OR_MONEY) and c.has_counts]
    counts = [c for c in numbers if c in vague or (c not in money and not c.says(words.MONEY))]
    counts = [column for column in counts if column in draft.free]
    for count in sorted(counts, key=lambda c: (not c.has_counts, float(np.median(c.sizes)))):
        others = [column for column in numbers if column is not count]
        paid = next((column for column in money if column is not count), None)
        found = any(
            checks.multiply_to(count.sizes, a.sizes, b.sizes) for a, b in permutations(others, 2)
        )
        if paid and count.has_counts and not checks.are_multiples(count.sizes, paid.sizes):
            rising = checks.rising_share(paid.sizes, count.sizes, draft.products)
            found |= rising >= NEARLY_ALL or (count in vague and count.share("1$") > 1 - NEARLY_ALL)
        if found:
            draft.use("quantity", count)
            return


def _choose(draft: Draft, prices: list[SampledColumn], totals: list[SampledColumn]) -> None:
    """Settle the price and the total, or ask between those that are left."""
    units, products = draft.units, draft.products
    struck = [total for total in totals if _is_of_more_than_the_line(draft, total)]
    totals = [total for total in totals if total not in struck]
    unknown = [c for c in unknown_numbers(draft) if c not in (*prices, *totals, *struck)]
    unknown = [c for c in unknown if not _is_of_more_than_the_line(draft, c)]
    for each, total in permutations([*prices, *totals, *unknown], 2):
        if checks.multiply_to(units, each.sizes, total.sizes):  # whatever they are called
            prices = [c for c in dict.fromkeys([*prices, each]) if c is not total]
            totals = [c for c in dict.fromkeys([*totals, total]) if c is not each]
    if not (prices or totals):
        prices = [column for column in unknown if column.says(words.PRICES)][:1]
    if not (prices or totals):
        _ask_for_money(draft, unknown, struck)
        return
    totals = _without_charges(draft, totals, prices)
    # What comes after a discount is the money, and a price does so unless a total does.
    paid = totals or prices
    first = paid[0].sizes * (1 if totals else units)
    unknown = [c for c in unknown if c not in (*prices, *totals)]
    rivals = [c for c in unknown if _is_near(c.sizes, paid[0].sizes)]
    if not totals and paid[0].key not in names.RANKS["price"]:  # it may be the other's cost
        rivals += [c for c in unknown if np.mean(c.sizes > paid[0].sizes) >= NEARLY_ALL]
    paid += [c for c in rivals if c.says(words.MONEY) or not totals]
    off = [column.sizes for column in named_reductions(draft)]
    paid = [c for c in paid if not any(_comes_before(c, o, off, products) for o in paid)] or paid
    purpose = "amount" if totals else "price"
    readings = [(purpose, column) for column in paid]
    if not totals:
        readings += [("amount", c) for c in unknown if c not in rivals and _is_near(c.sizes, first)]
    elif prices and _is_a_rival(draft, paid, prices):
        readings.append(("price", prices[0]))
    if not (totals and prices):
        readings = [way for each in readings for way in _for_unit_or_line(draft, *each)]
    if totals and draft.lacks("quantity"):
        # "Sales" beside a price are the units, in a file made for forecasting.
        beside = [*prices, *(column for column in unknown if column.says(words.PRICES))]
        whole = not np.any(paid[0].sizes % 1) and any(np.any(c.sizes % 1) for c in beside)
        counts = beside and (whole or _are_bare_counts(paid[0]))
        if counts and not any(checks.are_multiples(paid[0].sizes, c.sizes) for c in beside):
            readings = [("amount", paid[0]), ("quantity", paid[0])]
    _settle(draft, readings)
    if draft.get("amount") and prices and prices[0] in draft.free:
        draft.use("price", prices[0])


def _settle(draft: Draft, readings: list[tuple[str, SampledColumn]]) -> None:
    """Take the first reading, and ask if others give other money."""
    distinct: dict[bytes, tuple[str, SampledColumn]] = {}
    for purpose, column in readings:
        money = column.sizes * (draft.units if purpose == "price" else 1)
        distinct.setdefault(money.round(2).tobytes() * (purpose != "quantity"), (purpose, column))
    if len(distinct) > 1:
        text = (
            "The money can be read in several ways, as with and without tax. Which are the sales?"
        )
        if len({column for _, column in readings}) == 1:
            text = f"What does {readings[0][1]} hold?"
        draft.ask(
            text, _choices(list(distinct.values())), "always" if b"" in distinct else "if_material"
        )
    draft.use(*readings[0])


def _choices(readings: list[tuple[str, SampledColumn]]) -> dict[str, Fields]:
    meanings = _MEANINGS | {"quantity": "the units sold"}
    return {f"{c} is {meanings[p]}": {f"{p}_column": c.label} for p, c in readings}


def _are_bare_counts(column: SampledColumn) -> bool:
    return column.has_counts and not any(re.search("[.,]", cell) for cell in column.written)


def _is_near(values: FloatArray, money: FloatArray) -> bool:
    near = (values > _NEAR[0] * money) & (values < _NEAR[1] * money)
    return checks.share(near, (money > 0) & (values > 0)) >= NEARLY_ALL


def _comes_before(
    full: SampledColumn, lower: SampledColumn, off: list[FloatArray], products: IntArray
) -> bool:
    """Whether one column is another before its discounts or refunds."""
    differing = ~checks.close(full.sizes, lower.sizes) & (full.sizes > 0)
    if np.isnan(lower.numbers[differing]).any():  # a price that is filled only on offer
        return False
    if any(checks.agree(full.sizes - each, lower.sizes, differing) for each in [*off, sum(off)]):
        return True
    taxed = any(column.says(words.TAXES, words.WITH_OR_WITHOUT) for column in (full, lower))
    return not taxed and checks.is_marked_down(lower.sizes, full.sizes, products)


def _is_of_more_than_the_line(draft: Draft, total: SampledColumn) -> bool:
    """Whether a total is the order's, the customer's so far, or a running balance."""
    steps = np.diff(total.numbers[np.isfinite(total.numbers)])
    if len(steps) >= _FEWEST_STEPS and max(np.mean(steps > 0), np.mean(steps < 0)) >= NEARLY_ALL:
        return True
    each, sold = total.sizes / draft.units, total.sizes > 0
    if total.is_called(names.LINE_TOTALS) or len(np.unique(each[sold].round(2))) < FEWEST_ROWS:
        return False
    baskets = draft.baskets()
    enough = len(baskets) >= (1 if total.is_called(names.ORDER_TOTALS) else FEWEST_ROWS)
    once = enough and checks.stands_once_an_order(total.numbers, baskets) >= NEARLY_ALL
    of_products = draft.product is None or not total.varies_within(draft.product)
    return once or (draft.is_of_customers(total) and not of_products)


def _undiscounted(draft: Draft) -> BoolArray:
    sums = sum((column.sizes for column in named_reductions(draft)), np.zeros(len(draft.units)))
    return np.asarray(sums == 0)


def _without_charges(
    draft: Draft, totals: list[SampledColumn], prices: list[SampledColumn]
) -> list[SampledColumn]:
    """Strike out the totals that have postage added, or a marketplace's fees taken off.

    Such a total parts from the goods' own money wherever there is a charge, and either by just that
    charge or so that the products seem to have many more prices.
    """
    charges = [c for c in draft.free if c.says(words.CHARGES) and c.has_numbers and c.sizes.any()]
    charges = [c for c in charges if not (c.has_flags or c.has_dates or words.ends_in_id(c.name))]
    units, products, plain = draft.units, draft.products, _undiscounted(draft)

    def seen(money: FloatArray) -> int:
        return checks.prices_seen(money / units, products, plain & (money > 0))

    if not (charges and totals):
        return totals
    charged = plain & np.any([charge.sizes > 0 for charge in charges], axis=0)
    candidates = [price.sizes * units for price in prices] + [total.sizes for total in totals]
    own = min(candidates, key=seen)

    def is_charged(total: SampledColumn) -> bool:
        less = (total.sizes - charge.sizes for charge in charges)
        if any(checks.agree(each, other, charged) for each in less for other in candidates):
            return not checks.agree(total.sizes, own, charged) or len(totals) > 1
        apart = checks.share(~checks.close(total.sizes, own), charged) >= NEARLY_ALL
        return apart and seen(total.sizes) > 1.5 * seen(own)

    kept = [total for total in totals if not is_charged(total)]
    for charge in charges if len(kept) == 1 and not prices else ():
        if 1.5 * seen(kept[0].sizes - charge.sizes) < seen(kept[0].sizes):
            without = {"more_discounts": [f"{charge.label}=line"]}
            choices = {"No": ignoring(charge), "Yes: take it off": without}
            draft.ask(f"Does {kept[0]} include {charge}?", choices)
    return kept if kept or prices else totals


def _is_a_rival(draft: Draft, totals: list[SampledColumn], prices: list[SampledColumn]) -> bool:
    """Whether units times price is a reading of its own: every total is often above it, or is it
    less a column of tax, or has no usual name and is far below it."""
    listed, plain = prices[0].sizes * draft.units, _undiscounted(draft)
    taxes = [column.sizes for column in draft.free if column.says(words.TAXES)]

    def differs(column: SampledColumn) -> bool:
        total = column.sizes
        among = plain & (listed > 0) & (total > 0)
        if draft.lacks("quantity") and checks.are_multiples(total[plain], listed[plain]):
            return False
        apart = among & ~checks.close(total, listed)
        by_tax = any(checks.agree(np.abs(total - listed), tax, apart) for tax in taxes)
        far = (total < _NEAR[0] * listed) & (column.key not in names.RANKS["amount"])
        keyed_in = np.isin(prices[0].sizes, _OPEN_PRICES) & (total > _NEAR[1] * listed)
        return by_tax or checks.share(apart & ~keyed_in & ((total > listed) | far), among) > _OFTEN

    return all(map(differs, totals))


def _for_unit_or_line(
    draft: Draft, named: str, column: SampledColumn
) -> list[tuple[str, SampledColumn]]:
    """The readings of a column of money that no other bears out. What it does as the units rise
    overrules a name such as "price", which many systems give to the total."""
    may_count = column.is_called(names.UNITS_OR_MONEY) and draft.lacks("quantity")
    if may_count and _are_bare_counts(column):
        return [(named, column)] + [("quantity", column)] * (column.share("1$") > 1 - NEARLY_ALL)
    other = "amount" if named == "price" else "price"
    rising = checks.rising_share(column.sizes, draft.units, draft.products)
    against = rising if named == "price" else 1 - rising
    vague = column.is_called(names.PRICE_OR_TOTAL) or not column.rank(named)
    if against >= NEARLY_ALL and (named == "price" or vague or column.is_called("amount")):
        return [(other, column)]
    # A plain name for the total stands unless nearly every row is against it. Two for the price of
    # one, and a maker's packs of several sizes, make many a real total look like a price.
    doubted = against >= NEARLY_ALL if named == "amount" else against > 0.5
    settled = against <= 1 - NEARLY_ALL if vague else not doubted
    return [(named, column)] if settled else [(named, column), (other, column)]


def _ask_for_money(draft: Draft, unknown: list[SampledColumn], struck: list[SampledColumn]) -> None:
    """No name says which column is the money. A file may have none, but not in silence."""
    costs = [c for c in draft.free if c.says("rrp msrp") or (_is_cost(c) and draft.lacks("cost"))]
    costs = [column for column in costs if column.has_numbers]
    unknown = [c for c in unknown if not c.says(words.UNITS, "items")]
    if not (draft.get("quantity") or any(c.says(words.MONEY) for c in unknown)):
        unknown = [c for c in unknown if not c.has_counts and c.share(r".*[.,]\d")]
    found = [c for c in unknown if c.says(words.MONEY) or not c.has_counts] or unknown
    for column in draft.free if costs else ():  # "Income" or "Till" may be what the goods fetched
        follows = checks.rising_share(column.sizes, draft.units, draft.products) >= NEARLY_ALL
        if follows and np.mean(column.sizes > costs[0].sizes) >= NEARLY_ALL and column not in costs:
            found = list(dict.fromkeys([*found, column]))
    found = (found or costs or struck)[:_MOST_OFFERED]
    if not found:
        return
    readings = [each for c in found for each in _for_unit_or_line(draft, "amount", c)]
    if not draft.get("quantity"):
        readings = [("price" if c.says(words.PRICES) else "amount", c) for c in found]
    text = "No column is named as the price or the line's total. Which holds the money paid?"
    if found[0] in struck:
        text = (
            f"{found[0]} seems to be the total of a whole order or a running balance, which does "
            "not say what each product sold for. Export the lines' own prices if you can. "
            "What is it?"
        )
    none = {"None is: read the file with no money": ignoring(*unknown, *costs, *struck)}
    draft.ask(text, _choices(readings) | none, "always")
    draft.use(*readings[0])


def _doubt_units(draft: Draft) -> None:
    """Where the money is units times price, any other column that may be the units matters."""
    quantity = draft.get("quantity")
    found = [c for c in unknown_numbers(draft) if counts_the_line(draft, c)]
    if quantity:
        found = [c for c in found if c.rank("quantity") and c.cells != quantity.cells]
    else:
        found = [
            c
            for c in found
            if c.says(words.UNITS, "volume")
            or not (c.says(words.MONEY, words.MEASURES, "type") or _are_serial(c))
        ]
    if found and "quantity" not in draft.declared:
        found = [*filter(None, [quantity]), *found[:_MOST_OFFERED]]
        choices: dict[str, Fields] = {} if quantity else {"None: each row is one": ignoring(*found)}
        choices |= {str(column): {"quantity_column": column.label} for column in found}
        draft.ask("Which column holds the units sold?", choices)


def _are_serial(column: SampledColumn) -> bool:
    """Whole numbers that are all large are ids or years."""
    return column.share(r"\d+$") == 1 and bool(np.nanmin(column.numbers) > 1000)


def _doubt_thousands(draft: Draft) -> None:
    """Between commas 2.490 is about two and a half, but a shop in pesos means 2,490. That is asked
    if all the money looks so, some of it ends in a needless 0, and no column shows decimals."""
    paid = draft.get("amount", "price")
    if paid is None or paid.share(r"\D*[1-9]\d{0,2}\.\d{3}\D*$") < NEARLY_ALL:
        return
    example = min((cell for cell in paid.values if re.search(r"0\D*$", cell)), default=None)
    if example and not any(c.share(r"\D*(0\.\d+|\d+\.\d\d?)\D*$") for c in draft.columns):
        choices = {"Decimals": {"decimal_mark": "point"}, "Thousands": {"decimal_mark": "comma"}}
        draft.ask(f"{paid} has numbers such as {example}. What follows the point?", choices)

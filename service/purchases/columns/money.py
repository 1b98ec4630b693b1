"""Which columns hold the units, the price of one, and the line's total.

Names mislead here: an "amount" may be units, a "price" the line's total, and a "total" the whole
order's. So names only propose, and the sampled numbers decide, in three questions:

1. Which total is the line's own, if any? (`totals`)
2. Which column holds the units? (`units`)
3. Does the money come from the price or from the total? (`basis`)

Wherever the numbers overrule a name or fail to back it, a *doubt* says so: a sentence that becomes
the warning `money_in_doubt`. test_money.py has a file for each answer.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

from service.purchases.cells.thresholds import NEARLY_ALL
from service.purchases.columns.basis import for_unit_or_line, price_or_total
from service.purchases.columns.headers import recognise
from service.purchases.columns.layout import Purposes, is_plain
from service.purchases.columns.reading import Evidence, Money
from service.purchases.columns.sample import SampledColumn
from service.purchases.columns.totals import may_be_the_total, named_totals, own_total
from service.purchases.columns.units import amount_as_units, units_under_any_name, weight_as_units
from service.purchases.refusals import Faults
from service.purchases.vocabulary.words import key

_BRAND_PRICE = re.compile(r"\s*price[\s_.:-]*(.+)|(.+?)[\s_.:-]*price", re.IGNORECASE | re.DOTALL)
_THOUSANDS = r"\D*[1-9]\d{0,2}\.\d{3}\D*$"
_MOST_COMPARED = 30
"""Columns of numbers are tried against each other three at a time, so this bounds the time."""


def find_brand_prices(free: list[SampledColumn], known: Purposes) -> Mapping[SampledColumn, str]:
    """Columns such as `Price_1` for the brand 1, where no column is plainly the line's money."""
    brand, purposes = known.get("brand"), ("price", "amount")
    if brand is None or any(p in known or is_plain(c, p) for p in purposes for c in free):
        return {}
    matches = {column: _BRAND_PRICE.fullmatch(column.name) for column in free}
    named = {column: match[1] or match[2] for column, match in matches.items() if match}
    brands = set(map(key, {*brand.values, *brand.written}))
    return named if brands & set(map(key, named.values())) else {}


def choose_money(
    free: list[SampledColumn],
    known: Purposes,
    brand_prices: Mapping[SampledColumn, str],
    faults: Faults,
) -> Money:
    """`known` holds the purposes that options settled, those of money among them."""
    given = bool(known.keys() & {"price", "amount"})
    named = dict(known)
    for purpose in ("quantity", "price") if not given else ("quantity",):
        if purpose not in named and not faults.concern(f"{purpose}_column"):
            with faults.noted():
                named |= {purpose: found} if (found := recognise(free, named, purpose)) else {}
    money = Money(named.get("quantity"), named.get("price"), named.get("amount"))
    if brand_prices:
        return money
    totals = [] if given else named_totals(free, named, faults)
    totals = [total for total in totals if may_be_the_total(total, money, known)]
    if "brand" not in known:
        return replace(money, amount=money.amount or next(iter(totals), None))
    numbers = [column for column in free if column.has_numbers][:_MOST_COMPARED]
    evidence = Evidence(known, numbers, known["brand"].codes, given)

    if money.quantity is None:
        money = amount_as_units(money, totals, evidence)
    money = own_total(money, [c for c in totals if c is not money.quantity], evidence)
    money = weight_as_units(money, evidence)
    if money.quantity is None and (money.price or money.amount):
        money = units_under_any_name(money, evidence)
    if money.price and money.amount:
        return price_or_total(money, evidence)
    return for_unit_or_line(money, evidence)


def doubt_thousands(money: Money, columns: list[SampledColumn]) -> tuple[str, ...]:
    """Between commas 2.490 is read as about two and a half, but a shop in pesos means 2,490.

    That is said if all the money looks so, some of it ends in a 0 that a decimal would not need,
    and no other column shows that the file writes decimal points.
    """
    paid = money.amount or money.price
    if paid is None or paid.share(_THOUSANDS) < NEARLY_ALL:
        return ()
    example = next((cell for cell in paid.values if re.search(r"0\D*$", cell)), None)
    if example is None or any(c.share(r"\D*(0\.\d+|\d+\.\d\d?)\D*$") for c in columns):
        return ()
    return (
        f"{paid} has three digits after every point, as in {example}, and they were read as "
        "decimals. Set `decimal_mark` to point to confirm that, or to comma if they are thousands.",
    )

"""The statement of money, to the cent."""

from service.purchases.cleaning.ledger import Heading, Sums
from service.schemas.money import MoneyStatement

_STEPS = ("left_out", "duplicates", "not_products", "refund_rows", "discounts", "refunds")


def state_money(heading: Heading, sums: Sums, unpriced: float) -> MoneyStatement:
    """Each balance is rounded, and not each step, so that rounding errors cannot pile up."""
    figures = sums.figures | {"unpriced": -unpriced}
    balance, steps = figures["file_total"], {}
    for item in (*_STEPS, "unpriced"):
        before, balance = balance, balance - figures.get(item, 0.0)
        steps[item] = round(round(before, 2) - round(balance, 2), 2) + 0.0
    return MoneyStatement(
        basis=heading.basis,
        file_total=round(figures["file_total"], 2),
        **steps | {"unpriced": 0.0 - steps["unpriced"]},
        used=round(balance, 2) + 0.0,
        not_product_labels=sums.labels,
        refunds_beyond_sales=round(figures.get("refunds_beyond_sales", 0.0), 2),
        repeated_lines=round(figures.get("repeated_lines", 0.0), 2),
        unused_columns=heading.unused_columns,
    )

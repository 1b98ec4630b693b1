"""The statement of money, from the sums that a dataset stores."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from service.schemas.money import MoneyStatement

STEPS = ("left_out", "duplicates", "not_products", "refund_rows", "discounts", "refunds")
"""What lies between the files' own sum and the net sales."""


@dataclass(frozen=True)
class Sums:
    """The figures of a statement of money, before lines with no price are valued."""

    figures: dict[str, float]
    labels: dict[str, float]
    """The money of the largest lines that are no product, by their label."""

    @classmethod
    def total(cls, parts: Iterable["Sums"]) -> "Sums":
        """Of several categories."""
        figures, labels = Counter[str](), Counter[str]()
        for part in parts:
            figures.update(part.figures)
            labels.update(part.labels)
        return cls(dict(figures), dict(labels))

    def with_other_stores(self, money: float) -> "Sums":
        """The same, where so much of the net sales is in stores that were not asked for."""
        return Sums(self.figures | {"other_stores": money}, self.labels)


def state_money(sums: Sums, unpriced: float, basis: str, unused: list[str]) -> MoneyStatement:
    """The statement of money, which adds up to the cent.

    Each running balance is rounded, and not each step, so that rounding errors cannot pile up.
    """
    figures = sums.figures | {"unpriced": -unpriced}
    balance, steps = figures["file_total"], {}
    for item in (*STEPS, "other_stores", "unpriced"):
        before, balance = balance, balance - figures.get(item, 0.0)
        steps[item] = round(round(before, 2) - round(balance, 2), 2) + 0.0
    return MoneyStatement(
        basis=basis,
        file_total=round(figures["file_total"], 2),
        **steps | {"unpriced": 0.0 - steps["unpriced"]},
        used=round(balance, 2) + 0.0,
        not_product_labels=sums.labels,
        refunds_beyond_sales=round(figures.get("refunds_beyond_sales", 0.0), 2),
        repeated_lines=round(figures.get("repeated_lines", 0.0), 2),
        unused_columns=unused,
    )

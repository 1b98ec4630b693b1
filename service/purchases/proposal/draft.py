"""The reading while it is being proposed: what is settled so far, and the columns still free."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from service.purchases.doubts import Doubt, Fields, Findings, added, with_commas
from service.purchases.layout import Layout
from service.purchases.proposal.sample import SampledColumn
from service.schemas.reading_options import KINDS
from solver_core.arrays import FloatArray, IntArray

_ROWS_A_CUSTOMER = 3
"""With fewer sampled rows for each customer, any column may seem to be constant within them."""


class Draft:
    """It starts from the options that were declared, and never changes one."""

    def __init__(self, layout: Layout, columns: list[SampledColumn], findings: Findings) -> None:
        self.layout, self.columns, self.findings = layout, columns, findings
        self.options: dict[str, Any] = layout.options.model_dump(exclude_none=True)
        self.purposes = {purpose: columns[at] for purpose, at in layout.purposes.items()}
        self.declared = frozenset(self.purposes)
        self.ignored = {columns[at] for at in layout.lists["ignore_columns"]}
        # A rule about some of a column's values leaves it free to be the product, or a status.
        self._taken = self.ignored | set(self.purposes.values())
        self._taken |= {columns[at] for at in layout.lists["brand_price_columns"]}
        self._taken |= {columns[at] for at in layout.ruled(*KINDS)}

    @property
    def free(self) -> list[SampledColumn]:
        """The columns that have no purpose yet, and are not to be ignored."""
        return [column for column in self.columns if column not in self._taken]

    def get(self, *purposes: str) -> SampledColumn | None:
        """The column for the first of these purposes that has one."""
        return next((self.purposes[each] for each in purposes if each in self.purposes), None)

    def lacks(self, purpose: str) -> bool:
        """Whether a purpose has no column, and no option that failed to name one."""
        return purpose not in self.purposes and f"{purpose}_column" not in self.options

    def use(self, purpose: str, column: SampledColumn | None) -> None:
        """Give a column its purpose."""
        if column:
            self.purposes[purpose] = column
            self.settle({f"{purpose}_column": column.label}, column)

    def settle(self, fields: Fields, *taken: SampledColumn) -> None:
        """Add some options, after which the `taken` columns are no longer free."""
        self.options = added(self.options, fields)
        self._taken.update(taken)

    def ask(
        self,
        text: str,
        choices: Mapping[str, Fields],
        when: Literal["if_material", "always", "beside_answer"] = "if_material",
    ) -> None:
        """Note a doubt. The caller settles the first choice."""
        self.findings.doubts.append(Doubt(text, choices, when))

    @property
    def product(self) -> SampledColumn | None:
        """The finest column that says what was bought."""
        return self.get("product", "name", "sku", "brand")

    @property
    def products(self) -> IntArray:
        """A number for each sampled row, the same for the same product."""
        codes = np.zeros(len(self.columns[0].cells), np.int64)
        for column in filter(None, (self.product, self.get("sku"))):
            codes = codes * (len(codes) + 2) + column.codes + 1
        return np.unique(codes, return_inverse=True)[1]

    @property
    def units(self) -> FloatArray:
        """Of each sampled row, with no sign; 1 where the file gives none."""
        column = self.get("quantity")
        sizes = np.zeros(len(self.columns[0].cells)) if column is None else column.sizes
        return np.where(sizes > 0, sizes, 1.0)

    def baskets(self) -> list[list[int]]:
        """The sampled rows of each order, or else customer and time, that has several products."""
        parts: tuple[str, ...] = (
            ("order", "time") if self.get("order") else ("customer", "time", "time_of_day")
        )
        if not self.get("order", "customer"):  # only a clock tells strangers apart
            timed = (clock := self.get("time_of_day", "time")) and clock.share(r".*\d:\d\d")
            parts = parts[1:] if timed else ()
        if not (parts and self.get("order", "time")):
            return []
        columns = [self.purposes[part] for part in parts if part in self.purposes]
        columns = [columns[0], *(column for column in columns[1:] if all(column.cells))]
        baskets: dict[tuple[str, ...], list[int]] = {}
        for row, basket in enumerate(zip(*(column.cells for column in columns), strict=True)):
            if basket[0]:
                baskets.setdefault(basket, []).append(row)
        products = self.products.tolist()
        return [rows for rows in baskets.values() if len({products[row] for row in rows}) > 1]

    def is_of_customers(self, column: SampledColumn) -> bool:
        """Whether a column describes the customer, as the day an account was opened does."""
        customer = self.get("customer")
        if customer is None or customer.values.total() < _ROWS_A_CUSTOMER * len(customer.values):
            return False
        return not column.varies_within(customer)


def ignoring(*columns: SampledColumn) -> Fields:
    """The option that sets these columns aside."""
    return {"ignore_columns": with_commas(column.label for column in columns)}

"""Data with a row for each alternative on offer, whose flag of the chosen one has an odd name."""

import numpy as np

from service.purchases.cells.column import ColumnBuilder, plain
from service.purchases.cells.labels import whole_numbers
from service.purchases.lines.rows import Rows
from service.purchases.refusals import only_rule, refusal
from service.purchases.sources.table import Table
from service.purchases.vocabulary.statuses import YES

_FEWEST_CHOICES = 6
"""In fewer sets of alternatives, a flag may be set once in each by chance."""
_MOST_FLAGS = 10
"""Each flag that is tried costs one more pass over the file."""


def refuse_unmarked_alternatives(table: Table, rows: Rows) -> None:
    """Ask if each customer has every brand equally often, and a flag is set once in each set."""
    flags = [c for c in rows.layout.free if c.values and c.has_flags][:_MOST_FLAGS]
    customer, brands = rows.get("customer"), rows["brand"]
    if customer is None or not flags:
        return
    customers = customer.codes
    size, lines = len(brands.values), np.bincount(customers)
    if size < 2 or len(customers) < size * _FEWEST_CHOICES or np.any(lines % size):
        return
    pairs = np.bincount(customers * np.int64(size) + brands.codes, minlength=len(lines) * size)
    if np.any(pairs.reshape(-1, size) != lines[:, None] // size):
        return
    for flag in flags:
        builder, batches = ColumnBuilder(flag.label), []
        for cells, numbers in table.read([flag.position]):
            builder.add(cells[flag.position])
            batches.append(numbers)
        column = builder.finish(np.concatenate(batches))
        text = whole_numbers(plain(column.values))
        yes = text.str.to_lowercase().is_in(list(YES))
        chosen = column.rows(yes)[np.isin(column.lines, rows.lines)]
        once_a_set = np.array_equal(np.bincount(customers, chosen), lines // size)
        if once_a_set and len(np.unique(brands.codes[chosen])) > 1:
            raise refusal(
                "Every customer has every brand equally often, as if each row were an alternative "
                f"on offer, and {flag} marks one in each set. If that is the one bought, set "
                f"`only` to {only_rule(flag.label, text.filter(yes))}; if all rows are purchases, "
                "put the column in `ignore_columns`.",
                "only",
            )

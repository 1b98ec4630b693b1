"""Reading purchase files. Each stage is a folder, returns a frozen value, and changes none before.

    stage        decides                                             gives
    sources/     the format, the encoding, the header                `Table`
    columns/     which column is what, from names and a sample       `Layout`
    lines/       what each row says: who, what, when, how much       `Lines`
    cleaning/    which lines are sales, each once and net            `Ledger`, which `stored` keeps
    histories/   each customer's trips, in one category or in all    `Dataset`

`reader` runs them in turn. They share `cells/`, which reads numbers, dates and labels, and
`vocabulary/`, the known names and words. Messages write the name of an option in backticks.
"""

from service.purchases.reader import PurchaseLog, read_log
from service.purchases.sources import Export

__all__ = ["Export", "PurchaseLog", "read_log"]

"""Reading purchase files: from the bytes of a shop's export to each customer's trips and money.

The work is done in five stages. Each is a folder, returns a frozen value, and changes nothing that
an earlier stage decided. `reader` runs them in turn.

    stage        decides                                             gives
    sources/     the format, the encoding and the header             `Table`
    columns/     which column is what, from names and a sample       `Layout`
    lines/       what each row says: who, what, when and how much    `Lines`
    cleaning/    which lines are sales, each once and net            `Ledger`, which `stored` keeps
    histories/   each customer's trips, in one category or in all    `Dataset`

The stages share `cells/`, which reads numbers, dates and labels, and `vocabulary/`, which lists the
known names and words. A *row* is a record of the file, and a *line* is a row that has been read as
something bought or refunded. A *trip* is the lines of one order or visit. A *purpose* is what a
column is used for, such as "customer" or "price".

One rule holds throughout. Where the file shows what is right, do that. Where it does not, refuse
the file or warn, and name the option that settles the matter; a message writes an option in
backticks. Sales that are read too high in silence are the worst outcome. `cells/thresholds` says
how the thresholds of evidence are checked, and the tests that other modules name are in
tests/service/purchases.
"""

from service.purchases.reader import PurchaseLog, read_log
from service.purchases.sources import Export

__all__ = ["Export", "PurchaseLog", "read_log"]

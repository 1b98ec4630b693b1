"""Reading purchase files: from the bytes of a shop's export to each customer's trips and money.

One value, `ReadingOptions`, says how a file is read. What the user leaves unsaid is proposed, by a
preset or by names; what is then still open is asked. `reader` runs the stages in turn.

    stage        decides                                             gives
    sources/     the format, the encoding, the sheets and the header `Table`
    wide         whether it has a column for each period or product  a long `Table`
    presets/     nothing: each is a known system's options, as data
    proposal/    the options left unsaid, from names and a sample    `ReadingOptions`
    layout       which column each option names                      `Layout`
    lines/       what each row says: who, what, when and how much    `Lines`
    cleaning/    which lines are sales, each once and net            `Lines`
    books        nothing: it writes them for `service.stored`        `Book`

`files` takes an upload's files up to their lines, and sets a `product_table` apart. For an
addition, `books` opens the stored lines again, and `headers` gives new files the earlier options.

No stage warns that a figure may be wrong. One that finds a file open to two readings reports a
`Doubt`, with the options for each. `questions` reads the file in each way, and where the sales
differ by over 0.5% the upload is refused with a question. Otherwise the options in force are
returned as `settled`.

The stages share `cells/`, which reads numbers, dates and labels, and `vocabulary/`, which lists the
known names and words. A *row* is a record of the file, and a *line* is a row that has been read as
something bought or refunded. A *trip* is the lines of one order or visit. A *purpose* is what a
column is used for, such as "customer" or "price". A message writes an option in backticks.
"""

from service.purchases.reader import PurchaseLog, read_log
from service.purchases.sources import Export

__all__ = ["Export", "PurchaseLog", "read_log"]

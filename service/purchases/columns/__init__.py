"""Stage 2: which column is what, from the options, the names and a sample of the values.

`options` finds the columns that the user named. Each other purpose is then decided once, by one
module, and none undoes another. In turn they are `headers` (who bought what, and when), `money`,
`reductions` (discounts and refunds), `statuses` (which rows are no purchases) and `weights`.
`suggestions` asks for what is missing, and `unused` warns of what is left over.
"""

from service.purchases.columns.headers import find_labels_and_times, find_row_types
from service.purchases.columns.layout import Layout
from service.purchases.columns.money import choose_money, doubt_thousands, find_brand_prices
from service.purchases.columns.options import follow_options
from service.purchases.columns.reductions import find_reductions
from service.purchases.columns.sample import sample_columns
from service.purchases.columns.statuses import find_refund_sides, find_statuses
from service.purchases.columns.suggestions import ask_for_missing
from service.purchases.columns.weights import find_grams
from service.purchases.refusals import Faults, refusal
from service.purchases.sources.table import Table
from service.schemas.reading_options import ReadingOptions
from solver_core.notices import Notice


def choose_columns(table: Table, options: ReadingOptions, faults: Faults) -> Layout:
    """Note in `faults` whatever is missing or could be in several columns."""
    columns = sample_columns(table.names, table.sample, options.decimal_mark)
    asked = follow_options(columns, options, faults)
    usable = [column for column in columns if column not in asked.ignored]
    labels = find_labels_and_times(usable, asked, faults)
    ruled = {*asked.only, *asked.refund_rows}
    free = [c for c in usable if c not in labels.values() and c not in ruled]
    brand_prices = find_brand_prices(free, labels)
    money = choose_money(free, labels, brand_prices, faults)
    purposes = {**labels, **money.purposes}
    purposes |= ask_for_missing(columns, purposes, asked, options, faults)
    if not any(column.values for column in columns):
        raise refusal("The file has a header but no rows below it.")

    free = [column for column in free if column not in purposes.values()]
    reductions = find_reductions(free, purposes, asked, options)
    free = [column for column in free if column not in reductions.columns]
    refund_rows = asked.refund_rows or find_refund_sides(free)
    free = [column for column in free if column not in refund_rows]
    statuses, repeated_flags = find_statuses(free, purposes, ruled)
    unit, all_grams, of_grams = find_grams(free, purposes)
    doubts = (*money.doubts, *reductions.doubts, *of_grams)
    if table.separator == "," and not options.decimal_mark:
        doubts += doubt_thousands(money, columns)
    return Layout(
        columns=columns,
        purposes={**purposes, **unit},
        asked=asked,
        discounts=reductions.discounts,
        refunds=reductions.refunds,
        all_grams=all_grams,
        row_types=find_row_types(free, purposes),
        refund_rows=refund_rows,
        statuses=statuses,
        brand_prices=brand_prices,
        explained=frozenset([*money.explained, *reductions.columns, *repeated_flags]),
        warnings=tuple(Notice("money_in_doubt", doubt) for doubt in doubts),
    )

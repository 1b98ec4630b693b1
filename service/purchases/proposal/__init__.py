"""Stage 2: the options that the user left out, from a preset or from names and a few checks.

Each step settles what the file shows, and notes a `Doubt` where it shows several ways. None undoes
another, and none changes an option that was declared. In turn they are the `presets`, `labels`
(who bought what, and when), `money`, `reductions` (discounts and refunds), `weights` and
`statuses`. The result names every column, if only as one to ignore, so that nothing is left to
propose when it is sent back. A column of just one value is left open: it showed nothing, and in the
next export it may hold the first discount.
"""

from service.purchases.doubts import Findings
from service.purchases.layout import Header, lay_out
from service.purchases.presets import with_preset
from service.purchases.proposal.draft import Draft, ignoring
from service.purchases.proposal.labels import propose_labels
from service.purchases.proposal.money import propose_cells, propose_cost, propose_money
from service.purchases.proposal.reductions import doubt_subtotals, propose_reductions
from service.purchases.proposal.sample import sample_columns
from service.purchases.proposal.statuses import propose_statuses
from service.purchases.proposal.weights import propose_weights
from service.purchases.refusals import Faults, refusal
from service.purchases.sources.table import Table
from service.schemas.reading_options import ReadingOptions


def propose(table: Table, declared: ReadingOptions, findings: Findings) -> ReadingOptions:
    """The whole reading. Options that name no column are noted as faults."""
    header = Header(table.names)
    options, money_is_declared = with_preset(header, declared)
    columns = sample_columns(header, table.sample, options.decimal_mark)
    draft = Draft(lay_out(header, options, findings.faults), columns, findings)
    if not any(column.values for column in columns):
        raise refusal("The file has a header but no rows below it.")
    if table.columns_held:
        propose_cells(draft, table.columns_held)
    propose_labels(draft)
    propose_money(draft, table.separator)
    propose_cost(draft)
    if not money_is_declared:
        propose_reductions(draft)
        propose_weights(draft)
    if declared.order_net_column is None:
        doubt_subtotals(draft)
    propose_statuses(draft)
    used = lay_out(header, ReadingOptions(**draft.options), Faults()).used
    rest = [c for at, c in enumerate(columns) if c.name and at not in used and len(c.values) > 1]
    rest = [c for c in columns if c in rest or c in draft.ignored]
    return ReadingOptions(**{**draft.options, **ignoring(*rest)})

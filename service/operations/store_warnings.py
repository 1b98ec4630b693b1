"""The warnings of a store review that need the dataset's names, or more than one category."""

from collections.abc import Iterator, Sequence

from service.operations.store_category import Reviewed
from service.schemas.store_review import StoreCategory, StoreLoss
from service.text.wording import counted, listed, quoted
from service.translation.solving import answer_warnings
from service.translation.store import Asked
from solver_core.notices import Notice
from solver_core.review.range.order import STORE_CAP

_WORTH_TELLING = 0.05
"""Of the store's sales. A doubt about the data of less than this stays with its categories."""


def of_costs(asked: Sequence[Asked]) -> Iterator[Notice]:
    """The products that a cut by profit could not judge."""
    if unknown := [name for own in asked if own.margins for name in own.margins.unknown]:
        yield Notice(
            "costs_missing",
            f"No cost is known for {counted(len(unknown), 'product')}: {listed(unknown, 3)}. Each "
            "stays, and counts at the mean margin of the others. Add a table of products with "
            "their costs.",
        )


def of_stores(stores: Sequence[StoreLoss], limit: float | None, loss: float) -> Iterator[Notice]:
    """Those that lose far more than the chain's `limit`, or else than its `loss`."""
    most = STORE_CAP * (limit or loss)
    if hit := [own for own in stores if own.judged and own.expected_loss_share > most]:
        cause = (
            "A limit on the loss would cap each store, and a share does not."
            if limit is None
            else "Products that you dropped sell there."
        )
        yield Notice(
            "store_hit_hard",
            f"{listed([own.name for own in hit], 3)} should lose over twice the chain's share, and "
            f"up to {max(own.expected_loss_share for own in hit):.1%}. {cause}",
        )


def of_data(done: Sequence[Reviewed]) -> Iterator[Notice]:
    """What all categories say of their data is said once. The rest is added to each one's own
    warnings, and told for the store too where it bears on enough of the sales."""
    opened = [each for each in done if each.answer.full_range_sales]
    of_one = opened[0].doubts if opened else ()
    common = [doubt for doubt in of_one if all(doubt in each.doubts for each in opened)]
    yield from common
    by_code: dict[str, list[tuple[StoreCategory, Notice]]] = {}
    for each in opened:
        own = [doubt for doubt in each.doubts if doubt not in common]
        each.answer.warnings[:0] = answer_warnings(own)
        for doubt in own:
            by_code.setdefault(doubt.code, []).append((each.answer, doubt))
    total = sum(each.answer.full_range_sales for each in opened)
    for code, found in by_code.items():
        if sum(category.full_range_sales for category, _ in found) >= _WORTH_TELLING * total:
            category, doubt = max(found, key=lambda pair: pair[0].full_range_sales)
            more = f", and likewise in {len(found) - 1:,} more" if found[1:] else ""
            yield Notice(code, f"In {quoted(category.name)}{more}: {doubt.message}")

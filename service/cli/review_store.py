"""`markov-dro review-store`: its flags. The work is in `store_reviewing`, imported when it runs."""

from pathlib import Path
from typing import Annotated, Any

from service.cli.flags import (
    Horizon,
    Lives,
    Margin,
    PurchaseFile,
    Substitution,
    caution,
    given,
    output,
    rule,
    with_shared_flags,
)

_Texts = list[str] | None
_OF_ONE_SHELF = ("max_brands", "min_brands", "budget", "cost", "at_most_one_of", "certify")


def review_store(
    file: PurchaseFile,
    *,
    keep: Annotated[str | None, rule("Keep this share of each category, as in 80%.", "X")] = None,
    max_loss: Annotated[
        str | None, rule("Delist as much as costs the store at most this, as in 1%.", "X")
    ] = None,
    categories: Annotated[_Texts, rule("Review only this category. Repeatable.", "NAME")] = None,
    substitution: Substitution = None,
    margin: Margin = None,
    life: Lives = None,
    horizon_days: Horizon = None,
    time_limit: Annotated[float | None, caution("Seconds for the whole store; 3600.", "X")] = None,
    table: Annotated[Path | None, output("Also write the list as .csv or .xlsx.", "FILE")] = None,
    **shared: Any,
) -> None:
    """What a whole store should delist, with one floor and one ceiling, and no server."""
    flags = given(locals())
    from service.cli.store_reviewing import run_store_review

    run_store_review(flags)


with_shared_flags(review_store, without=(*_OF_ONE_SHELF, "time_limit"))

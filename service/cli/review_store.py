"""`markov-dro review-store`: its flags. The work is in `store_reviewing`, imported when it runs."""

from pathlib import Path
from typing import Annotated, Any

from service.cli.flags import PurchaseFile, caution, given, output, rule, with_shared_flags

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
    substitution: Annotated[
        _Texts, rule("The share of shoppers who try another brand; 0. Repeatable.", "[BRAND=]X")
    ] = None,
    margin: Annotated[_Texts, rule("Profit as a share of sales. Repeatable.", "[BRAND=]X")] = None,
    life: Annotated[
        _Texts, rule("Overrule the log: new, established or gone. Repeatable.", "BRAND=LIFE")
    ] = None,
    horizon_days: Annotated[float | None, caution("The period ahead; 91.", "N")] = None,
    time_limit: Annotated[float | None, caution("Seconds for the whole store; 3600.", "X")] = None,
    table: Annotated[Path | None, output("Also write the list as .csv or .xlsx.", "FILE")] = None,
    **shared: Any,
) -> None:
    """What a whole store should delist, with one floor and one ceiling, and no server."""
    flags = given(locals())
    from service.cli.store_reviewing import run_store_review

    run_store_review(flags)


with_shared_flags(review_store, without=(*_OF_ONE_SHELF, "time_limit"))

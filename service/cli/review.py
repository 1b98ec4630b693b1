"""`markov-dro review`: its flags. The work is in `reviewing`, imported only when it runs."""

from pathlib import Path
from typing import Annotated, Any

from service.cli.flags import (
    Horizon,
    Lives,
    Margin,
    PurchaseFile,
    Substitution,
    given,
    output,
    rule,
    with_shared_flags,
)

_Texts = list[str] | None


@with_shared_flags
def review(
    file: PurchaseFile,
    *,
    keep: Annotated[str | None, rule("Keep this share of what is on sale, as in 80%.", "X")] = None,
    max_loss: Annotated[
        str | None, rule("Delist as much as costs at most this share of sales, as in 2%.", "X")
    ] = None,
    offered: Annotated[_Texts, rule("Judge this range, in place of choosing one.", "A,B")] = None,
    substitution: Substitution = None,
    margin: Margin = None,
    life: Lives = None,
    horizon_days: Horizon = None,
    table: Annotated[Path | None, output("Also write the brands as .csv or .xlsx.", "FILE")] = None,
    **shared: Any,
) -> None:
    """What to delist, the most that it costs, and a floor in money, with no server."""
    flags = given(locals())
    from service.cli.reviewing import run_review

    run_review(flags)

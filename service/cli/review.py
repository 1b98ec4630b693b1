"""`markov-dro review`: its flags. The work is in `reviewing`, imported only when it runs."""

from pathlib import Path
from typing import Annotated, Any

from service.cli.flags import PurchaseFile, caution, given, output, rule, with_shared_flags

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
    substitution: Annotated[
        _Texts, rule("The share of shoppers who try another brand; 0. Repeatable.", "[BRAND=]X")
    ] = None,
    margin: Annotated[_Texts, rule("Profit as a share of sales. Repeatable.", "[BRAND=]X")] = None,
    life: Annotated[
        _Texts, rule("Overrule the log: new, established or gone. Repeatable.", "BRAND=LIFE")
    ] = None,
    horizon_days: Annotated[float | None, caution("The period ahead; 91.", "N")] = None,
    table: Annotated[Path | None, output("Also write the brands as .csv or .xlsx.", "FILE")] = None,
    **shared: Any,
) -> None:
    """What to delist, the most that it costs, and a floor in money, with no server."""
    flags = given(locals())
    from service.cli.reviewing import run_review

    run_review(flags)

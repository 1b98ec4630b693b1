"""`markov-dro select`: its flags. The work is in `selecting`, imported only when it runs."""

from typing import Annotated, Any

from service.cli.flags import PurchaseFile, caution, given, rule, with_shared_flags

_Text = str | None


@with_shared_flags
def select(
    file: PurchaseFile,
    *,
    price: Annotated[
        list[str] | None,
        rule("A brand's price or margin, in place of the file's. Repeatable.", "BRAND=X"),
    ] = None,
    guarantee: Annotated[
        _Text,
        caution(
            "simultaneous (default), selective, pointwise, finite_sample or consistent.", "KIND"
        ),
    ] = None,
    radius: Annotated[float | None, caution("A radius, in place of a confidence.", "X")] = None,
    method: Annotated[_Text, caution("markov (default), iid, wasserstein or saa.", "NAME")] = None,
    smoothing: Annotated[_Text, caution("auto, or a pseudo-count for every cell.", "X")] = None,
    turnover: Annotated[
        bool | None,
        caution(
            "Count every purchase, or give long-run figures.", None, "--turnover/--no-turnover"
        ),
    ] = None,
    no_customer_correction: Annotated[
        bool, caution("Take all customers to behave alike.", None, "--no-customer-correction")
    ] = False,
    **shared: Any,
) -> None:
    """Choose the brands to offer from a purchase file, with no server."""
    flags = given(locals())
    from service.cli.selecting import run_selection

    run_selection(flags)

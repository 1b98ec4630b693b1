"""`markov-dro select`: its flags. The work is in `selection`, imported only when it runs."""

from pathlib import Path
from typing import Annotated, Any

from service.cli.flags import PurchaseFile, given, in_panel, with_reading_flags

_rule = in_panel("Prices and rules")
_caution = in_panel("Caution and effort")
_output = in_panel("Output")

_Text = str | None
_Texts = list[str] | None


@with_reading_flags
def select(
    file: PurchaseFile,
    *,
    max_brands: Annotated[int | None, _rule("Offer at most this many brands.", "N")] = None,
    min_brands: Annotated[int | None, _rule("Offer at least this many brands.", "N")] = None,
    price: Annotated[
        _Texts,
        _rule("A brand's price or margin, in place of the file's. Repeatable.", "BRAND=X"),
    ] = None,
    budget: Annotated[float | None, _rule("The most that the selection may cost.", "X")] = None,
    cost: Annotated[_Texts, _rule("What a brand takes of the budget.", "BRAND=X")] = None,
    require: Annotated[_Texts, _rule("A brand that must be offered.", "BRAND")] = None,
    exclude: Annotated[_Texts, _rule("A brand that must not be offered.", "BRAND")] = None,
    at_most_one_of: Annotated[_Texts, _rule("Rival brands; one at most is offered.", "A,B")] = None,
    request: Annotated[
        Path | None,
        _rule("A brand-selection request as JSON, less its data. Flags override it.", "FILE"),
    ] = None,
    confidence: Annotated[float | None, _caution("How sure to be; 0.95.", "X")] = None,
    guarantee: Annotated[
        _Text,
        _caution(
            "simultaneous (default), selective, pointwise, finite_sample or consistent.", "KIND"
        ),
    ] = None,
    radius: Annotated[float | None, _caution("A radius, in place of a confidence.", "X")] = None,
    method: Annotated[_Text, _caution("markov (default), iid, wasserstein or saa.", "NAME")] = None,
    smoothing: Annotated[_Text, _caution("auto, or a pseudo-count for every cell.", "X")] = None,
    turnover: Annotated[
        bool | None,
        _caution(
            "Count every purchase, or give long-run figures.", None, "--turnover/--no-turnover"
        ),
    ] = None,
    no_customer_correction: Annotated[
        bool, _caution("Take all customers to behave alike.", None, "--no-customer-correction")
    ] = False,
    certify: Annotated[_Text, _caution("Prove the bound: auto, true or false.", "WHEN")] = None,
    time_limit: Annotated[float | None, _caution("Seconds for the search; 30.", "X")] = None,
    seed: Annotated[int | None, _caution("Fixes whatever is random; 0.", "N")] = None,
    as_json: Annotated[bool, _output("Print the answer as JSON.", None, "--json")] = False,
    report: Annotated[Path | None, _output("Also write an HTML report.", "FILE")] = None,
    **reading: Any,
) -> None:
    """Choose the brands to offer from a purchase file, with no server."""
    flags = given(locals())
    from service.cli.selection import run_selection

    run_selection(flags)

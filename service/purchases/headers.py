"""One value for an upload whose files have different headers, such as a till's and a web shop's.

An option that names a column applies where that column is. `layouts` holds options for one header
alone, so that two files can each have, say, their own column of totals.
"""

import json
from collections.abc import Callable, Sequence
from typing import Any

from pydantic import ValidationError

from service.purchases.doubts import Fields, added, between_commas, with_commas
from service.purchases.layout import Header
from service.purchases.refusals import refusal
from service.schemas.reading_options import COLUMN_LISTS, KINDS, ROW_RULES, ReadingOptions

_FOR_ONCE = ("overlap", "rows_hold")
"""These answer for the files that they came with."""
_MAY_GO = {"ignore_columns", "status_columns", "sale_rows"} | {
    f"{purpose}_column"
    for purpose in ("time_of_day", "line", "segment", "maker", "supplier", "subcategory", "cost")
}
"""An addition may lack these columns."""


def options_for(options: ReadingOptions, own: Header, every: Sequence[Header]) -> ReadingOptions:
    """The options for one header: less those that name a column only the others have, and with
    those of the longest layout that fits it."""

    def applies(_: str, name: str) -> bool:
        return bool(own.matches(name)) or not any(other.matches(name) for other in every)

    fields = _only(options.model_dump(exclude_none=True, exclude={"layouts"}), applies)
    try:
        layouts = json.loads(options.layouts or "[]")
        fitting = [each for each in layouts if all(map(own.matches, filter(None, each["header"])))]
        layout = max(fitting, key=lambda each: len(each["header"]), default={"header": ()})
        more = ReadingOptions.model_validate({k: v for k, v in layout.items() if k != "header"})
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, ValidationError):
        detail = "`layouts` must be a JSON list of objects, each with a `header` and options."
        raise refusal(detail, "layouts") from None
    return ReadingOptions(**added(fields, more.model_dump(exclude_none=True)))


def as_settled(given: Fields, parts: list[tuple[list[str], dict[str, Any]]]) -> dict[str, Any]:
    """One value for the settled options of each header. What the user gave for all stays so."""
    if len(parts) == 1:
        return parts[0][1]
    common = {name: value for name, value in given.items() if name != "layouts"}
    layouts = [{"header": header} | options for header, options in parts]
    return common | {"layouts": json.dumps(layouts, ensure_ascii=False)}


def overruled(saved: Fields, own: Fields) -> Fields:
    """A column that is given a purpose, or set aside, loses the one that was saved. So does a
    total where only a price is named, since the total would go before it."""
    named = {value for option, value in own.items() if option.endswith("_column")}
    named.update(between_commas(own.get("ignore_columns")))
    kept = {
        o: value for o, value in saved.items() if not (o.endswith("_column") and value in named)
    }
    if "price_column" in own:
        kept.pop("amount_column", None)
    return added(kept, own)


def lasting(given: Fields) -> dict[str, Any]:
    """Those of a dataset's options that hold for any file that is added, whatever its header."""
    named = (*COLUMN_LISTS, *ROW_RULES, *KINDS, "layouts", "preset", "segment_count", *_FOR_ONCE)
    return {o: value for o, value in given.items() if o not in named and not o.endswith("_column")}


def as_before(
    options: ReadingOptions, header: Header, settled: list[tuple[list[str], dict[str, Any]]]
) -> ReadingOptions:
    """The options, over those that were settled for the header most like this one.

    With under half of the columns that those name, it is another system's file, and is read anew.
    """

    def likeness(earlier: tuple[list[str], dict[str, Any]]) -> tuple[float, int]:
        used = [value for option, value in earlier[1].items() if option.endswith("_column")]
        there = [bool(header.matches(name)) for name in used]
        return sum(there) / len(there), -len(set(earlier[0]) ^ set(header.names))

    best = max(reversed(settled), key=likeness, default=None)
    if best is None or likeness(best)[0] < 0.5:
        return options
    dropped = Header(between_commas(options.ignore_columns))

    def stays(option: str, name: str) -> bool:
        """If it has left the file, its option is refused, so that the money stays what it was."""
        may_go = option in _MAY_GO or best[1].get("rows_hold") == "products"
        return bool(header.matches(name)) or not (may_go or dropped.matches(name))

    before = {option: value for option, value in best[1].items() if option not in _FOR_ONCE}
    return ReadingOptions(**overruled(_only(before, stays), options.model_dump(exclude_none=True)))


def _only(options: Fields, stays: Callable[[str, str], bool]) -> dict[str, Any]:
    """Less what they say of some columns. `stays` takes an option and a column's name."""
    fields = dict(options)
    for option, value in options.items():
        if option.endswith("_column") and not stays(option, value):
            del fields[option]
        elif option in COLUMN_LISTS:
            fields[option] = with_commas(n for n in between_commas(value) if stays(option, n))
        elif option in (*ROW_RULES, *KINDS):
            fields[option] = [rule for rule in value if stays(option, rule.partition("=")[0])]
    return fields

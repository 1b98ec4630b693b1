"""Finding the columns that the user's options name. An option is always followed."""

import csv
from collections.abc import Callable
from difflib import get_close_matches

from service.purchases.columns.layout import Asked, Purposes
from service.purchases.columns.sample import SampledColumn
from service.purchases.refusals import Faults, refusal
from service.purchases.vocabulary.names import bare_key
from service.purchases.vocabulary.words import key
from service.schemas.reading_options import ReadingOptions
from service.text.wording import listed, quoted

_COLUMN_OPTIONS = [name for name in ReadingOptions.model_fields if name.endswith("_column")]
_LISTS = ("attribute_columns", "ignore_columns")
_RULES = ("only", "refund_rows")
"""The options that are written COLUMN=VALUE."""


def follow_options(columns: list[SampledColumn], options: ReadingOptions, faults: Faults) -> Asked:
    """Note in `faults` each option that names no column, or several."""
    purposes: dict[str, SampledColumn] = {}
    for option in _COLUMN_OPTIONS:
        if wanted := getattr(options, option):
            with faults.noted():
                column, purpose = _find(columns, wanted, option), option.removesuffix("_column")
                _refuse_double_use(purposes, column, purpose)
                purposes[purpose] = column
    attributes, ignored = (_find_each(columns, options, option, faults) for option in _LISTS)
    only, refunds = (_rules(columns, options, option, faults) for option in _RULES)
    return Asked(purposes, attributes, ignored, only, refunds)


def _rules(
    columns: list[SampledColumn], options: ReadingOptions, option: str, faults: Faults
) -> dict[SampledColumn, list[str]]:
    found: dict[SampledColumn, list[str]] = {}
    for rule in getattr(options, option) or ():
        name, _, values = rule.partition("=")
        with faults.noted():
            column = _find(columns, name, option)
            listing = next(csv.reader([" ".join(values.split())], skipinitialspace=True)) or [""]
            if values.strip() in column.values:  # one value, with a comma in it
                listing = [values]
            found.setdefault(column, []).extend(listing)
    return found


def options_for(options: ReadingOptions, own: list[str], others: list[str]) -> ReadingOptions:
    """The options for one of several headers: less those that name a column only the others
    have."""
    foreign = set(map(key, others)) - set(map(key, own))
    changes: dict[str, object] = {
        option: None for option in _COLUMN_OPTIONS if key(getattr(options, option) or "") in foreign
    }
    ignored = [
        name for name in (options.ignore_columns or "").split(",") if key(name) not in foreign
    ]
    for option in _RULES:
        rules = getattr(options, option) or ()
        changes[option] = [rule for rule in rules if key(rule.partition("=")[0]) not in foreign]
    return options.model_copy(update=changes | {"ignore_columns": ",".join(ignored)})


def columns_found(columns: list[SampledColumn]) -> str:
    """A sentence that lists the header."""
    return f"The columns found are {listed([c.label for c in columns if c.name], 80)}."


def _find(columns: list[SampledColumn], wanted: str, option: str) -> SampledColumn:
    """The column that an option means. The stricter a match of the name, the earlier it is
    tried."""
    for column in columns:
        if column.label != column.name and column.label.casefold() == wanted.strip().casefold():
            return column
    forms: tuple[Callable[[str], str], ...] = (str.strip, key, bare_key)
    for form in forms:
        found = [column for column in columns if form(column.name) == form(wanted)]
        if len(found) > 1:
            raise refusal(
                f"{len(found)} columns are called {quoted(wanted)}. In `{option}`, write one of "
                f"{listed([column.label for column in found])}.",
                option,
            )
        if found:
            return found[0]
    raise refusal(
        f"`{option}` names {quoted(wanted)}, but the file has no such column. "
        f"{_closest_name(columns, wanted)}{columns_found(columns)}",
        option,
    )


def _find_each(
    columns: list[SampledColumn], options: ReadingOptions, option: str, faults: Faults
) -> list[SampledColumn]:
    names = filter(None, map(str.strip, (getattr(options, option) or "").split(",")))
    with faults.noted():
        return list(dict.fromkeys(_find(columns, name, option) for name in names))
    return []


def _closest_name(columns: list[SampledColumn], wanted: str) -> str:
    """A question that offers the name that was probably meant, if one is close."""
    labels = {column.label[:100].casefold(): column.label for column in columns}
    near = get_close_matches(wanted[:100].casefold(), labels, n=1)
    return f"Did you mean {quoted(labels[near[0]])}? " if near else ""


def _refuse_double_use(purposes: Purposes, column: SampledColumn, purpose: str) -> None:
    for other, taken in purposes.items():
        if taken is column and (other, purpose) != ("time", "order"):
            raise refusal(
                f"{column} is named as both `{other}_column` and `{purpose}_column`; each needs a "
                "column of its own.",
                f"{purpose}_column",
            )

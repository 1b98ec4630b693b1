"""Which spellings are one brand, one segment or one customer.

Labels that differ only in case, spaces or a trailing ".0" are merged, since no shop means two
things by them. Those that differ in punctuation or accents may be two things, so they are kept
apart and pointed out.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from service.purchases.cells.column import Codes, Column
from service.text.ordering import natural_order
from service.text.spellings import NOTHING, NOTHING_OR_A_NAME, WHOLE_NUMBER
from service.text.wording import listed
from solver_core.notices import Notice

ROUNDED_ID = r"^\d[.,]\d+[Ee]\+\d\d$"
"""A long number as a spreadsheet saves it, such as 4.00123E+15, with its last digits lost."""
_LONGEST_LABEL = 500
_INVISIBLE = r"\s\x00\u200b\u2060\ufeff"


@dataclass(frozen=True, eq=False)
class Labelled:
    """Row `i` has the label `names[codes[i]]`."""

    names: list[str]
    codes: Codes
    merged: dict[str, list[str]]
    """The labels that had several spellings."""


def trimmed(values: pl.Series) -> pl.Series:
    """The values without padding, each accent in its composed form."""
    return values.str.replace_all(f"^[{_INVISIBLE}]+|[{_INVISIBLE}]+$", "").str.normalize("NFC")


def whole_numbers(trimmed_values: pl.Series) -> pl.Series:
    """4100.0 as 4100: one blank is enough to make a program save a column of ids as floats."""
    return trimmed_values.str.replace(WHOLE_NUMBER, "${1}${2}")


def folded(values: pl.Series) -> pl.Series:
    """What labels share if they differ only in case, spaces, letter width or a trailing .0."""
    joined = pl.first().str.normalize("NFKC").str.replace_all(f"[{_INVISIBLE}]", "")
    bare = joined.str.to_lowercase().str.replace_all("ß", "ss").str.replace_all("ς", "σ")
    return whole_numbers(values.to_frame().select(bare).to_series())


def is_label(values: pl.Series, *labels: str) -> pl.Series:
    """Which values are a spelling of one of the labels."""
    keys = folded(pl.concat([pl.Series(labels, dtype=pl.String), values]))
    return keys[len(labels) :].is_in(keys[: len(labels)].to_list())


def is_meant(values: pl.Series, label: str) -> pl.Series:
    """Which values an option means by `label`. Any word for "missing" means all such words."""
    return is_blank(values) if is_blank(pl.Series([label])).all() else is_label(values, label)


def is_blank(values: pl.Series, *, customers: bool = False) -> pl.Series:
    """Which cells name nothing. Among `customers`, "NA" and "None" do not name anyone either."""
    return trimmed(values).str.contains(f"{NOTHING}|{NOTHING_OR_A_NAME}" if customers else NOTHING)


def merge_spellings(column: Column, blank: str = "") -> Labelled:
    """One label, in its commonest spelling, for cells that differ only in case or spaces."""
    written = column.values
    tidy = trimmed(written)
    if (too_long := tidy.str.len_chars() > _LONGEST_LABEL).any():
        raise column.refusal(too_long, f"which is longer than {_LONGEST_LABEL} characters.")
    tidy = tidy.str.replace_all(r"\s+", " ").set(is_blank(written), blank)
    name = pl.col("name")
    spellings = pl.DataFrame(
        {
            "written": written,
            "name": tidy,
            "key": folded(tidy),
            "rows": np.bincount(column.codes, minlength=len(written)),
        }
    ).with_columns(
        rows=pl.col("rows").sum().over("name"),
        mixed_case=(name != name.str.to_uppercase()) & (name != name.str.to_lowercase()),
        is_float=name.str.contains(WHOLE_NUMBER),
    )
    best_first = name.sort_by(
        ~pl.col("is_float"), "rows", "mixed_case", "name", descending=[True, True, True, False]
    )
    spellings = spellings.with_columns(best_first.first().over("key"))
    names = sorted(spellings["name"].unique(), key=natural_order)
    numbers = spellings["name"].cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int32)
    several = spellings.filter(pl.len().over("key") > 1).group_by("name").agg("written")
    merged = {label: sorted(variants) for label, variants in sorted(several.rows())}
    return Labelled(names, numbers[column.codes], merged)


def number_customers(column: Column) -> tuple[tuple[str, ...], Codes]:
    """The ids in order, and each row's place among them.

    Ids are text: 007 is not 7. But 7.0 is, and an email address is the same in any case.
    """
    ids = trimmed(column.values)
    if (rounded := ids.str.contains(ROUNDED_ID)).any():
        raise column.refusal(
            rounded,
            "a long number that a spreadsheet has rounded, so customers can no longer be told "
            "apart. Export the file again with that column as text.",
        )
    if ids.str.contains("[.,]0+$|@").any():
        same = ids.str.to_lowercase().zip_with(ids.str.contains("@"), whole_numbers(ids))
        ids = pl.DataFrame({"id": ids, "as": same}).select(pl.min("id").over("as")).to_series()
    places = ids.rank("dense").to_numpy().astype(np.int32) - 1
    holders = np.empty(places.max() + 1, np.int64)
    holders[places] = np.arange(len(ids))
    return tuple(ids.gather(holders).to_list()), places[column.codes]


def warn_of_similar_brands(names: list[str]) -> list[Notice]:
    """Names that differ only in punctuation or accents may be one brand; only the user knows."""
    brands = pl.Series(names, dtype=pl.String)
    bare = folded(brands).str.normalize("NFKD")
    bare = bare.str.replace_all(r"""[.,'’"®™_\u0300-\u036f-]""", "")
    frame = pl.DataFrame({"brand": brands, "bare": bare})
    similar = frame.filter(bare.is_duplicated()).sort("bare", "brand")["brand"].to_list()
    if not similar:
        return []
    message = (
        f"{listed(similar, 8)} differ only in punctuation or accents, and were kept apart. If "
        "they are the same brand, spell it one way in the file."
    )
    return [Notice("similar_brands", message)]

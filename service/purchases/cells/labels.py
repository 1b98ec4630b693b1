"""Which spellings are one brand, one segment or one customer.

Labels that differ only in case, spaces or a trailing ".0" are merged, since no shop means two
things by them. Those that differ in punctuation or accents may be two things, so they are kept
apart and pointed out.
"""

import numpy as np
import polars as pl

from service.arrays import Codes, Labelled
from service.purchases.cells.column import Column
from service.text.labels import folded, is_blank, trimmed, whole_numbers
from service.text.ordering import natural_order
from service.text.spellings import WHOLE_NUMBER

ROUNDED_ID = r"^\d[.,]\d+[Ee]\+\d\d$"
"""A long number as a spreadsheet saves it, such as 4.00123E+15, with its last digits lost."""
_LONGEST_LABEL = 500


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


def same_customer(ids: pl.Series) -> pl.Series:
    """Ids are text: 007 is not 7. But 7.0 is, and an email address is the same in any case."""
    if not ids.str.contains("[.,]0+$|@").any():
        return ids
    same = ids.str.to_lowercase().zip_with(ids.str.contains("@"), whole_numbers(ids))
    return pl.DataFrame({"id": ids, "as": same}).select(pl.min("id").over("as")).to_series()


def number_customers(column: Column) -> tuple[tuple[str, ...], Codes]:
    """The ids in order, and each row's place among them."""
    ids = trimmed(column.values)
    if (rounded := ids.str.contains(ROUNDED_ID)).any():
        raise column.refusal(
            rounded,
            "a long number that a spreadsheet has rounded, so customers can no longer be told "
            "apart. Export the file again with that column as text.",
        )
    ids = same_customer(ids)
    places = ids.rank("dense").to_numpy().astype(np.int32) - 1
    holders = np.empty(places.max() + 1, np.int64)
    holders[places] = np.arange(len(ids))
    return tuple(ids.gather(holders).to_list()), places[column.codes]

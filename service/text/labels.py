"""Which spellings are one label, for whole columns of them."""

import polars as pl

from service.text.spellings import NOTHING, NOTHING_OR_A_NAME, WHOLE_NUMBER

_INVISIBLE = r"\s\x00\u200b\u2060\ufeff"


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


def unpadded(values: pl.Series) -> pl.Series:
    """Codes as `folded`, less the zeros or the apostrophe in front that a spreadsheet drops."""
    return folded(values).str.replace(r"^'?0*([0-9]+)$", "$1")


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

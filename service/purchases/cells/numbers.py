"""Numbers as people write them: decimal commas, thousands marks, currency signs.

A column is read both ways, with a point and with a comma as its decimal mark. One cell that can be
read in only one way, such as 2.49 or 1.234,50, settles the mark for the whole column. If none does,
a wrong guess would be off by a factor of 1,000, so the user is asked. The one exception is a format
in which a point is nearly always a decimal point.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from service.purchases.cells.column import Column, is_missing, plain
from service.schemas.reading_options import DecimalMark
from service.text.wording import quoted
from solver_core.arrays import FloatArray

_PARTS = r"^(?<before>[^0-9]*?)(?<number>[.,]?[0-9](?:.*[0-9])?)(?:[.,]-?)?(?<after>[^0-9]*)$"
_CURRENCY = (
    r"^(?:[a-z]{0,2}\p{Sc}|eur|usd|gbp|chf|cad|aud|nzd|jpy|cny|inr|brl|mxn|zar|sek|nok|dkk|pln|czk"
    r"|huf|kr|zł|kč|ft|fr|rs|円|元)$"
)
_KNOWN = rf"{_CURRENCY}|^(?:|x|×|%|pcs?|ea|each|units?|stk|szt|k?g|gr|%?off|lbs?|oz|m?l|件|个)$"
"""What may stand beside a number: a currency, a unit, or nothing."""
_FAR_BELOW = 20
"""Beside 780, a 1.300 is likelier 1,300. Decimals this many times below a column's whole numbers
are in doubt: a shop's prices seldom spread so far, and misread thousands do by several hundred."""
_FORMS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
"""The decimal mark and the thousands mark."""


@dataclass(frozen=True)
class NumberStyle:
    """What is known about the decimal mark before the cells are seen."""

    asked: DecimalMark | None
    point_is_usual: bool
    """In a workbook, in Parquet and between commas, 1.234 is a number below 2."""
    in_workbook: bool = False
    """There a number has no zeros at its end, so 1.300 is text, as thousands often are."""


def read_numbers(
    column: Column, style: NumberStyle, largest: float = 1e12
) -> tuple[FloatArray, DecimalMark | None]:
    """A number for each of `column.values`, NaN where there is none, and the mark they used."""
    cells = _take_apart(column.values)
    present, unit = ~is_missing(plain(column.values).str.replace_all("−", "-")), cells["unit"]
    unreadable = present & ~(cells["readable"] & unit.str.contains(_KNOWN))
    if unreadable.any():
        raise column.refusal(
            unreadable,
            "which is not a number. Correct or empty the cell, or put the column in "
            "`ignore_columns`.",
        )
    units = unit.filter(present & (unit != "")).unique(maintain_order=True)
    if len(units) > 1:
        raise column.refusal(
            present & (unit == units[1]),
            f"but other lines are in {quoted(units[0])}. Write the whole column in one unit.",
        )
    mark = _decimal_mark(column, cells, present, style)
    numbers = cells[mark or "point"].set(~present, None).to_numpy()
    if (huge := numbers > largest).any():
        raise column.refusal(huge, f"which is beyond {largest:g}. Correct the cell.")
    return numbers * cells["sign"].to_numpy(), mark


def numbers_or_nan(values: pl.Series, known: DecimalMark | None = None) -> FloatArray:
    """A rough reading, to judge a column by: it takes the mark that fits most, and refuses none."""
    cells = _take_apart(values)
    reading = min(
        (cells[mark] for mark in ([known] if known else _FORMS)), key=pl.Series.null_count
    )
    unusable = ~cells["unit"].str.contains(_KNOWN) | (reading > 1e12).fill_null(True)
    return np.asarray((reading.set(unusable, None) * cells["sign"]).to_numpy())


def is_numeric(values: pl.Series) -> pl.Series:
    """Which cells hold a bare number, with either decimal mark, or an amount of money."""
    cells = _take_apart(values)
    return cells["readable"] & cells["unit"].str.contains(f"^$|{_CURRENCY}")


def _take_apart(values: pl.Series) -> pl.DataFrame:
    """Each cell's size by either decimal mark, whether it has one, its sign and its unit."""
    text = plain(values).str.replace_all("−", "-")
    parts = text.str.extract_groups(_PARTS).struct.unnest().fill_null("")
    around = pl.col("before") + "0" + pl.col("after")
    digits = pl.col("number").str.replace_all(r"[ '’]([0-9]{3})", "$1")
    return parts.select(
        **{mark: _read(digits, mark) for mark in _FORMS},
        sign=pl.when(around.str.contains(r"-|^\(.*\)$|\(0\)")).then(-1.0).otherwise(1.0),
        unit=around.str.replace_all(r"[-+() 0]|\.\s*0?$", "").str.to_lowercase(),
    ).with_columns(readable=pl.coalesce(*_FORMS).is_not_null())


def _read(digits: pl.Expr, mark: DecimalMark) -> pl.Expr:
    """The values if `mark` is the decimal mark; null where it cannot be."""
    decimal, thousands = _FORMS[mark]
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{2,3}})*[{thousands}][0-9]{{3}}"
    fits = digits.str.contains(rf"^(?:[0-9]*|{grouped})(?:[{decimal}][0-9]+)?(?:[eE][-+]?[0-9]+)?$")
    bare = digits.str.replace_all(thousands, "", literal=True).str.replace(",", ".", literal=True)
    return pl.when(fits).then(bare.cast(pl.Float64, strict=False))


def _decimal_mark(
    column: Column, readings: pl.DataFrame, present: pl.Series, style: NumberStyle
) -> DecimalMark | None:
    point, comma = readings["point"], readings["comma"]
    differing = present & point.ne_missing(comma)
    if not differing.any():
        return None
    if style.asked:
        if (misfits := present & readings[style.asked].is_null()).any():
            raise column.refusal(
                misfits, f"which does not fit `decimal_mark` = {style.asked}.", "decimal_mark"
            )
        return style.asked
    needs_comma, needs_point = present & point.is_null(), present & comma.is_null()
    if needs_comma.any() and needs_point.any():
        raise column.refusal(
            needs_comma,
            f"with a decimal comma. {column.first(needs_point)}, with a decimal point. Write "
            "the whole column one way.",
        )
    if needs_comma.any() or needs_point.any():
        return "comma" if needs_comma.any() else "point"
    usual = style.point_is_usual and not (present & (comma < point)).any()
    usual &= not (style.in_workbook and plain(column.values).str.contains(r"\.\d\d0\b").any())
    whole, marked = point.filter(present & ~differing), point.filter(differing)
    if usual and (len(whole) == 0 or np.median(whole) <= _FAR_BELOW * np.median(marked)):
        return "point"
    raise column.refusal(
        differing,
        "where the mark may stand before decimals or between thousands, and no other line "
        "settles it.",
        "decimal_mark",
    )

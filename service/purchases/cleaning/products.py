"""A product code (SKU) is one product, under its latest name.

Otherwise a product that was renamed would look like one that was withdrawn and one that was
launched, and a review could keep it under one name and delist it under the other.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from service.purchases.cells.labels import folded
from service.purchases.cleaning.step import Step, dropping
from service.purchases.lines.table import Lines
from service.purchases.vocabulary.statuses import REFUND_OF

_MOST_NAMES = 5
"""A code that was sold under more names than this is a catch-all, such as MISC."""


def name_products(lines: Lines) -> Step:
    """Give each line its SKU's latest name, and its product's category if it names none."""
    renamed: dict[str, list[str]] = {}
    names = lines.names
    if lines.skus is not None and not names.brands_are_makers:
        lines, renamed = _under_latest_names(lines)
    elif lines.skus is not None and "" in names.brands:  # a maker only fills a gap
        blank = lines.brands == names.brands.index("")
        filled = _under_latest_names(lines)[0].brands
        lines = replace(lines, brands=np.where(blank, filled, lines.brands))
    return Step(_with_categories(_refunds_under_their_products(lines)), renamed=renamed)


def drop_nameless(lines: Lines) -> Step:
    """Leave out the purchases that still have no name, from their own row or from their code."""
    nameless = (lines.brands == _of_nothing(lines.names.brands)) & ~lines.is_refund
    return dropping(lines, nameless, "no_brand", "left_out")


def _of_nothing(names: list[str]) -> int:
    """The code of an empty cell, or else one that no line has."""
    return names.index("") if "" in names else -1


def _under_latest_names(lines: Lines) -> tuple[Lines, dict[str, list[str]]]:
    """Names on lines that were paid for come first: a stock correction may be called "damaged"."""
    assert lines.skus is not None
    names, times = lines.names.brands, lines.trip_table.times
    frame = pl.DataFrame(
        {
            "sku": lines.skus,
            "brand": lines.brands,
            "time": lines.places if times is None else times[lines.trips],
            "paid": ~lines.is_refund & (True if lines.money is None else lines.money > 0),
        }
    ).filter(pl.col("sku") >= 0, pl.col("brand") != _of_nothing(names))
    seen = frame.group_by("sku", "paid", "brand").agg(pl.col("time").max(), pl.len())
    seen = seen.filter(pl.col("paid").sum().over("sku") <= _MOST_NAMES)
    latest = seen.sort("paid", "time", "len", "brand").unique("sku", keep="last")
    by_sku = np.full(int(lines.skus.max()) + 2, -1, np.int32)  # the last is for no SKU
    by_sku[latest["sku"].to_numpy()] = latest["brand"].to_numpy()
    brands = np.where(by_sku[lines.skus] < 0, lines.brands, by_sku[lines.skus])
    renamed: dict[str, set[str]] = {}
    for sku, old in seen.filter("paid").select("sku", "brand").iter_rows():
        if old != by_sku[sku]:
            renamed.setdefault(names[by_sku[sku]], {names[by_sku[sku]]}).add(names[old])
    return replace(lines, brands=brands), {name: sorted(all_) for name, all_ in renamed.items()}


def _refunds_under_their_products(lines: Lines) -> Lines:
    """A line called "Refund: Alder" or "Alder (return)" is a refund of Alder, if that is sold."""
    names = pl.Series(lines.names.brands, dtype=pl.String)
    bare = names.str.replace(REFUND_OF, "")
    if (bare == names).all():
        return lines
    places = {name: place for place, name in enumerate(folded(names)) if name}
    own = np.array([places.get(name, at) for at, name in enumerate(folded(bare))], np.int32)
    brands = own[lines.brands]
    return replace(lines, brands=brands, is_refund=lines.is_refund | (brands != lines.brands))


def _with_categories(lines: Lines) -> Lines:
    """A refund often has no category, or one of its own. It takes its product's, if that has one
    only."""
    categories = lines.names.categories
    blank = lines.is_refund | (lines.categories == _of_nothing(categories))
    if len(categories) == 1 or not blank.any():
        return lines
    own = np.full(len(lines.names.brands), -1, np.int32)
    own[lines.brands[~blank]] = lines.categories[~blank]
    own[lines.brands[~blank & (own[lines.brands] != lines.categories)]] = -1
    filled = np.where(blank & (own[lines.brands] >= 0), own[lines.brands], lines.categories)
    return replace(lines, categories=filled)

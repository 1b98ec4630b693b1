"""A product is its code, or its name where it has no code. It has one name and one category.

Otherwise a product that was renamed, or filed under another category now and then, would look like
two, and a review could keep it as one and delist it as the other. Its name is the latest, and its
category, maker and supplier are those on most of its lines.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from service.purchases.cells.column import Codes
from service.purchases.cells.labels import folded
from service.purchases.cells.sums import unit_prices
from service.purchases.cleaning.step import Step, dropping
from service.purchases.lines.table import Lines
from service.purchases.vocabulary.statuses import REFUND_OF
from service.text.ordering import natural_order

NO_BRAND = "(no brand)"
_MOST_NAMES = 5
"""A code that was sold under more names than this is a catch-all, such as MISC."""


def name_products(lines: Lines) -> Step:
    """Give each line its product, the brand that most routes go by, and its product's category."""
    lines, names = _refunds_under_their_products(lines), lines.names
    renamed: dict[str, list[str]] = {}
    codes: list[str | None] = [title if names.are_codes else None for title in names.titles]
    titles, products = names.titles, lines.titles
    plain = labels = titles
    if lines.skus is not None:
        found, products, renamed = _by_code(lines, lines.skus)
        codes, titles, plain, labels = (found[name].to_list() for name in found.columns)
    catalogue: dict[str, list[Any]] = {"label": labels, "code": codes, "name": titles}
    attributes = {"brand": lines.makers, "supplier": lines.suppliers, "subcategory": lines.groups}
    for field, own in attributes.items():
        if own is not None:
            texts = getattr(names, _TEXTS[field])
            usual = _commonest(products, own, texts, lines, len(labels))
            catalogue[field] = [texts[at] if at >= 0 else None for at in usual.tolist()]
    if lines.costs is not None:
        costs = unit_prices(products, lines.costs * lines.units, lines.units, len(labels))
        catalogue["cost"] = pl.Series(costs).round(4).fill_nan(None).to_list()

    if lines.makers is None:
        brand_names, brands = _coded(plain, products) if plain != labels else (labels, products)
    else:  # a line with no maker takes its product's
        nobody = "" if names.by_brand else NO_BRAND
        filled = [
            maker or (nobody if label else "")
            for maker, label in zip(catalogue["brand"], labels, strict=True)
        ]
        blank = lines.makers == _of_nothing(names.makers)
        brand_names, brands = _coded(
            names.makers + filled, np.where(blank, len(names.makers) + products, lines.makers)
        )
    categories = _categories(
        lines, brands if names.by_brand else products, len(labels + brand_names)
    )
    named = replace(
        lines,
        names=replace(names, brands=brand_names, catalogue=catalogue),
        brands=brands,
        products=products,
        categories=categories,
        filed_under=None if np.array_equal(categories, lines.categories) else lines.categories,
        skus=None,
        makers=None,
        suppliers=None,
        groups=None,
        costs=None,
    )
    return Step(named, renamed=renamed)


_TEXTS = {"brand": "makers", "supplier": "suppliers", "subcategory": "groups"}


def drop_nameless(lines: Lines) -> Step:
    """Leave out the purchases that still have no name, from their own row or from their code."""
    nameless = (lines.brands == _of_nothing(lines.names.brands)) & ~lines.is_refund
    return dropping(lines, nameless, "no_brand", "left_out")


def _of_nothing(names: list[str]) -> int:
    """The code of an empty cell, or else one that no line has."""
    return names.index("") if "" in names else -1


def _coded(texts: list[str], codes: Codes) -> tuple[list[str], Codes]:
    """The different texts in their order, and the same rows coded by those."""
    distinct = sorted(set(texts), key=natural_order)
    places = {text: place for place, text in enumerate(distinct)}
    return distinct, np.array([places[text] for text in texts], np.int32)[codes]


def _by_code(lines: Lines, skus: Codes) -> tuple[pl.DataFrame, Codes, dict[str, list[str]]]:
    """The products, each line's, and the names that each had.

    Names on lines that were paid for come first: a stock correction may be called "damaged". A line
    with no code belongs to the one code that has its name, if just one has.
    """
    names, times = lines.names, lines.trip_table.times
    paid = ~lines.is_refund & (True if lines.money is None else lines.money > 0)
    when = lines.places if times is None else times[lines.trips]
    seen = (
        pl.DataFrame({"sku": skus, "title": lines.titles, "time": when, "paid": paid})
        .group_by("sku", "title", "paid")
        .agg(pl.col("time").max(), pl.len())
        .with_columns(
            code=pl.lit(pl.Series(names.skus, dtype=pl.String)).gather("sku"),
            name=pl.lit(pl.Series(names.titles, dtype=pl.String)).gather("title"),
        )
        .with_columns(named=(pl.col("name") != "") & (pl.col("name") != pl.col("code")))
    )
    catch_all = (pl.col("paid") & pl.col("named")).sum().over("sku") > _MOST_NAMES
    seen = seen.with_columns(has_code=(pl.col("code") != "") & ~catch_all)
    coded = seen.filter("has_code").sort("named", "paid", "time", "len", "title")
    latest = coded.unique("sku", keep="last").select("sku", "title", "code", "name")
    owners = coded.filter("named").unique(["title", "sku"]).filter(pl.len().over("title") == 1)
    uncoded = seen.filter(~pl.col("has_code")).join(owners, "title", "anti").unique("title")
    found = pl.concat([latest, uncoded.select("title", "name")], how="diagonal")
    name = pl.when(pl.col("name") == "").then(pl.col("code").fill_null("")).otherwise("name")
    found = found.with_columns(name=name).with_columns(
        plain=pl.coalesce("code", "name") if names.are_codes else "name"
    )
    shared = pl.col("plain").is_duplicated() & pl.col("code").is_not_null()
    found = found.with_columns(
        label=pl.when(shared).then(pl.format("{} ({})", "name", "code")).otherwise("plain")
    )
    labels = found["label"].to_list()
    found = found[
        sorted(range(len(labels)), key=lambda at: natural_order(labels[at]))
    ].with_row_index()

    by_sku, by_title = np.full(len(names.skus), -1, np.int32), np.zeros(len(names.titles), np.int32)
    for target, key, own in ((by_sku, "sku", True), (by_title, "title", False)):
        part = found.filter(pl.col("sku").is_not_null() == own)
        target[part[key].to_numpy()] = part["index"].to_numpy()
    by_title[owners["title"].to_numpy()] = by_sku[owners["sku"].to_numpy()]
    products = by_sku[skus]
    earlier = coded.filter("paid", "named").select("sku", was="name").join(found, "sku")
    earlier = (
        earlier.filter(pl.len().over("sku") > 1)
        .group_by("plain")
        .agg(pl.col("was").unique().sort())
    )
    products = np.where(products < 0, by_title[lines.titles], products)
    return found.select("code", "name", "plain", "label"), products, dict(earlier.rows())


def _commonest(owners: Codes, codes: Codes, texts: list[str], lines: Lines, count: int) -> Codes:
    """For each product or brand, the filled cell on most of its lines, refunds last; or else −1."""
    usual, filled = np.full(count, -1, np.int32), codes != _of_nothing(texts)
    usual[owners[filled]] = codes[filled]
    torn = np.zeros(count, np.bool_)
    torn[owners[filled & (usual[owners] != codes)]] = True
    rows = filled & torn[owners]
    votes = pl.DataFrame(
        {"owner": owners[rows], "code": codes[rows], "sold": ~lines.is_refund[rows]}
    )
    votes = votes.group_by("owner", "code").sum().sort("sold", "code", descending=[True, False])
    votes = votes.unique("owner", keep="first")
    usual[votes["owner"].to_numpy()] = votes["code"].to_numpy()
    return usual


def _categories(lines: Lines, owners: Codes, count: int) -> Codes:
    """A brand may sell in several categories, so it gives its own only to a line that names none,
    or to a refund that names one in which the brand never sold."""
    texts, categories = lines.names.categories, lines.categories
    if len(texts) == 1:
        return categories
    usual = _commonest(owners, categories, texts, lines, count)[owners]
    moved = usual >= 0
    if lines.names.by_brand:
        pairs = owners.astype(np.int64) * len(texts) + categories
        elsewhere = lines.is_refund.copy()
        if elsewhere.any():
            elsewhere[lines.is_refund] = ~np.isin(pairs[lines.is_refund], pairs[~lines.is_refund])
        moved &= elsewhere | (categories == _of_nothing(texts))
    return np.where(moved, usual, categories)


def _refunds_under_their_products(lines: Lines) -> Lines:
    """A line called "Refund: Alder" or "Alder (return)" is a refund of Alder, if that is sold."""
    names = pl.Series(lines.names.titles, dtype=pl.String)
    bare = names.str.replace(REFUND_OF, "")
    if (bare == names).all():
        return lines
    places = {name: place for place, name in enumerate(folded(names)) if name}
    own = np.array([places.get(name, at) for at, name in enumerate(folded(bare))], np.int32)
    titles = own[lines.titles]
    return replace(lines, titles=titles, is_refund=lines.is_refund | (titles != lines.titles))

"""A product is its code, or its name where it has no code. It has one name and one category.

Otherwise a product that was renamed, or filed under another category now and then, would look like
two, and a review could keep it as one and delist it as the other. Its name is the latest, and its
category, maker and supplier are those on most of its lines.

The *catalogue* has a row for each: its `code`, `name` and `label`, the fields that are `VOTED` on,
and its `cost`. The other columns let `additions` carry on without the earlier rows: the time it was
`last` sold, each vote's `…_lead`, the units that were `costed`, and its `kind`, as `charges` found.
"""

from bisect import bisect
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

from service.arrays import Codes, coded
from service.purchases.cleaning.step import Step, dropping
from service.purchases.lines.table import Lines
from service.purchases.vocabulary.statuses import REFUND_OF
from service.sums import unit_prices
from service.text.labels import folded
from service.text.ordering import natural_order
from solver_core.arrays import IntArray

NO_BRAND = "(no brand)"
VOTED = ("category", "brand", "supplier", "subcategory")
_MOST_NAMES = 5
"""A code that was sold under more names than this is a catch-all, such as MISC."""


def name_products(lines: Lines) -> Step:
    """Give each line its product, and make the catalogue from the lines' own cells."""
    lines, names = _refunds_under_their_products(lines), lines.names
    titles = pl.Series(names.titles, dtype=pl.String)
    found = pl.DataFrame({"code": titles if names.are_codes else None, "name": titles})
    products, renamed = lines.products, dict[str, list[str]]()
    if lines.skus is not None:
        found, products, renamed = _by_code(lines, lines.skus)
    count, times = len(found), lines.trip_table.times
    weights, last = np.bincount(products, minlength=count).astype(np.float64), np.zeros(count)
    if times is not None:
        np.maximum.at(last, products, times[lines.trips])
    found = found.with_columns(pl.col("code").cast(pl.String), last=last, kind=pl.lit(""))
    cells = (lines.categories, lines.makers, lines.suppliers, lines.groups)
    lists = (names.categories, names.makers, names.suppliers, names.groups)
    for field, own, texts in zip(VOTED, cells, lists, strict=True):
        if own is not None:
            usual = _commonest(products, own, texts, lines, count)
            values = pl.Series(field, [*texts, None], pl.String).gather(usual)
            found = found.with_columns(values, pl.Series(f"{field}_lead", weights * (usual >= 0)))
    if lines.costs is not None:
        costs = unit_prices(products, lines.costs * lines.units, lines.units, count)
        costed = np.bincount(products, lines.units * ~np.isnan(lines.costs), count)
        found = found.with_columns(cost=pl.Series(costs).round(4).fill_nan(None), costed=costed)
    named = replace(
        lines,
        names=replace(names, catalogue=found, titles=[], skus=[], suppliers=[], groups=[]),
        products=products,
        skus=None,
        suppliers=None,
        groups=None,
        costs=None,
    )
    return Step(named, renamed=renamed)


def label_products(lines: Lines) -> Step:
    """Give each product its label, and each line its category and the brand that routes go by."""
    names = lines.names
    catalogue = names.catalogue
    plain = pl.coalesce("code", "name") if names.are_codes else pl.col("name")
    shared = plain.is_duplicated() & pl.col("code").is_not_null()
    label = pl.when(shared).then(pl.format("{} ({})", "name", "code")).otherwise(plain)
    earlier = catalogue.get_column("label", default=pl.repeat("", len(catalogue), eager=True))
    catalogue = catalogue.with_columns(plain=plain, label=label)
    order = _in_order(catalogue["label"], (catalogue["label"] == earlier).fill_null(False))
    catalogue, products = catalogue[order], np.argsort(order).astype(np.int32)[lines.products]

    if "brand" not in catalogue:
        brand_names, brands = catalogue["label"].to_list(), products
        if not catalogue["plain"].equals(catalogue["label"]):
            brand_names, brands = coded(catalogue["plain"].to_list(), products)
    else:
        nobody = pl.when(pl.col("label") != "").then(pl.lit("" if names.by_brand else NO_BRAND))
        usual = catalogue.select(pl.coalesce("brand", nobody, pl.lit(""))).to_series()
        own = None if lines.makers is None else (names.makers, lines.makers)
        brand_names, brands = _own_or_usual(own, usual, products, catalogue)
    own = (names.categories, _categories_of_brands(lines, brands)) if names.by_brand else None
    titles, categories = _own_or_usual(
        own, catalogue["category"].fill_null(""), products, catalogue
    )
    as_filed = np.array([titles.index(name) if name in titles else -1 for name in names.categories])
    names = replace(names, brands=brand_names, categories=titles, catalogue=catalogue.drop("plain"))
    agree = len(as_filed) == 1 or np.array_equal(as_filed[lines.categories], categories)
    filed_under = None if agree else lines.categories
    lines = replace(lines, products=products, brands=brands, categories=categories)
    return Step(replace(lines, names=names, filed_under=filed_under))


def _in_order(labels: pl.Series, sorted_already: pl.Series) -> IntArray:
    """The rows by label. An addition brings few new ones, which are only put in their places."""
    old, new = (rows.arg_true().to_numpy() for rows in (sorted_already, ~sorted_already))
    keys = list(map(natural_order, labels.gather(new).to_list()))
    by_key, there = sorted(range(len(new)), key=keys.__getitem__), labels.gather(old).to_list()
    key = cache(natural_order)
    places = [bisect(there, keys[at], key=key) for at in by_key]
    return np.insert(old.astype(np.int64), np.array(places, np.int64), new[by_key])


def _own_or_usual(
    own: tuple[list[str], Codes] | None, usual: pl.Series, products: Codes, catalogue: pl.DataFrame
) -> tuple[list[str], Codes]:
    """Each line's brand or category: its own, or its product's where its own cell is empty or the
    table of products overrules it."""
    distinct = usual.unique()
    codes = usual.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int32)[products]
    if own is None:
        return coded(distinct.to_list(), codes)
    texts, cells = own
    ruled = np.isinf(catalogue[f"{usual.name}_lead"].to_numpy())[products]
    ruled |= cells == _of_nothing(texts)
    return coded(texts + distinct.to_list(), np.where(ruled, len(texts) + codes, cells))


def drop_nameless(lines: Lines) -> Step:
    """Leave out the purchases that still have no name, from their own row or from their code."""
    nameless = (lines.brands == _of_nothing(lines.names.brands)) & ~lines.is_refund
    return dropping(lines, nameless, "no_brand", "left_out")


def _of_nothing(names: list[str]) -> int:
    """The code of an empty cell, or else one that no line has."""
    return names.index("") if "" in names else -1


def _by_code(lines: Lines, skus: Codes) -> tuple[pl.DataFrame, Codes, dict[str, list[str]]]:
    """The products, each line's, and the names that each had.

    Names on lines that were paid for come first: a stock correction may be called "damaged". A line
    with no code belongs to the one code that has its name, if just one has.
    """
    names, times = lines.names, lines.trip_table.times
    paid = ~lines.is_refund & (True if lines.money is None else lines.money > 0)
    when = lines.places if times is None else times[lines.trips]
    seen = (
        pl.DataFrame({"sku": skus, "title": lines.products, "time": when, "paid": paid})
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
    with_code = seen.filter("has_code").sort("named", "paid", "time", "len", "title")
    latest = with_code.unique("sku", keep="last").select("sku", "title", "code", "name")
    owners = with_code.filter("named").unique(["title", "sku"]).filter(pl.len().over("title") == 1)
    uncoded = seen.filter(~pl.col("has_code")).join(owners, "title", "anti").unique("title")
    found = pl.concat([latest, uncoded.select("title", "name")], how="diagonal")
    name = pl.when(pl.col("name") == "").then(pl.col("code").fill_null("")).otherwise("name")
    found = found.with_columns(name=name).sort("name", "code").with_row_index()

    by_sku, by_title = np.full(len(names.skus), -1, np.int32), np.zeros(len(names.titles), np.int32)
    for target, key, own in ((by_sku, "sku", True), (by_title, "title", False)):
        part = found.filter(pl.col("sku").is_not_null() == own)
        target[part[key].to_numpy()] = part["index"].to_numpy()
    by_title[owners["title"].to_numpy()] = by_sku[owners["sku"].to_numpy()]
    products = by_sku[skus]
    earlier = with_code.filter("paid", "named").select("sku", was="name").join(found, "sku")
    earlier = (
        earlier.filter(pl.len().over("sku") > 1)
        .group_by(pl.coalesce("code", "name") if names.are_codes else "name")
        .agg(pl.col("was").unique().sort())
    )
    products = np.where(products < 0, by_title[lines.products], products)
    return found.select("code", "name"), products, dict(earlier.rows())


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


def _categories_of_brands(lines: Lines, brands: Codes) -> Codes:
    """A brand may sell in several categories, so it gives its own only to a line that names none,
    or to a refund that names one in which the brand never sold."""
    texts, categories = lines.names.categories, lines.categories
    if len(texts) == 1:
        return categories
    usual = _commonest(brands, categories, texts, lines, int(brands.max()) + 1)[brands]
    pairs = brands.astype(np.int64) * len(texts) + categories
    elsewhere = lines.is_refund.copy()
    if elsewhere.any():
        elsewhere[lines.is_refund] = ~np.isin(pairs[lines.is_refund], pairs[~lines.is_refund])
    moved = (usual >= 0) & (elsewhere | (categories == _of_nothing(texts)))
    return np.where(moved, usual, categories)


def _refunds_under_their_products(lines: Lines) -> Lines:
    """A line called "Refund: Alder" or "Alder (return)" is a refund of Alder, if that is sold."""
    names = pl.Series(lines.names.titles, dtype=pl.String)
    bare = names.str.replace(REFUND_OF, "")
    if (bare == names).all():
        return lines
    places = {name: place for place, name in enumerate(folded(names)) if name}
    own = np.array([places.get(name, at) for at, name in enumerate(folded(bare))], np.int32)
    titles = own[lines.products]
    return replace(lines, products=titles, is_refund=lines.is_refund | (titles != lines.products))

"""The user's table of products, joined to the catalogue by its code.

Where the table has a value, that overrules the lines' own cells. Its price is for the files that
have no money at all: it is today's, so it never takes the place of what a line was sold for.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from service.arrays import Codes
from service.purchases.cleaning.products import VOTED
from service.purchases.cleaning.step import Step, dropping
from service.purchases.lines.account import Account
from service.purchases.lines.table import Lines
from service.purchases.product_table import code_keys
from service.purchases.refusals import refusal
from service.purchases.vocabulary.words import DISCOUNTS, has_word
from service.text.labels import is_meant
from service.text.wording import listed, quoted

_BASIS = "units × the price in the table of products"


def join_table(lines: Lines, account: Account) -> Step:
    """The catalogue gains `in_table`. A refund gets its price with a minus, as a file writes it."""
    table, catalogue = lines.names.table, lines.names.catalogue
    if table is None:
        return Step(lines)
    own = catalogue.select(pl.coalesce("code", "name")).to_series()
    found = code_keys(own).to_frame("key").join(table, "key", "left", maintain_order="left")
    catalogue = catalogue.with_columns(in_table=found["code"].is_not_null())
    changes: dict[str, pl.Expr] = {}
    for field in (*VOTED, "cost"):
        if field in found:
            there = pl.lit(found[field])
            changes[field] = there.fill_null(pl.col(field)) if field in catalogue else there
            if field != "cost":
                lead = f"{field}_lead"
                earlier = pl.col(lead) if lead in catalogue else 0.0
                changes[lead] = pl.when(there.is_null()).then(earlier).otherwise(np.inf)
    named = {field: pl.lit(found[field]) for field in ("name", "about") if field in found}
    if named:
        own_name = pl.when(pl.col("name") != pl.coalesce("code", "name")).then("name")
        changes["name"] = pl.coalesce(named.get("name"), own_name, named.get("about"), "name")
        changes["code"] = pl.coalesce("code", pl.when("in_table").then("name"))
    are_codes = lines.names.are_codes and not named
    names = replace(lines.names, catalogue=catalogue.with_columns(**changes), are_codes=are_codes)
    lines = replace(lines, names=names)
    return Step(_priced(lines, found["price"], account) if "price" in found else lines)


def _priced(lines: Lines, prices: pl.Series, account: Account) -> Lines:
    bare = np.array(["money" not in source.has for source in account.sources])[lines.files]
    if not bare.any():
        return lines
    money = np.full(len(lines), np.nan) if lines.money is None else lines.money
    listed_at = prices.to_numpy()[lines.products] * np.where(lines.is_refund, -1, 1) * lines.units
    ignored = account.given.get("ignore_columns", "")
    for name in account.columns_of_money if lines.money is None else ():
        if has_word(name, DISCOUNTS) and name.casefold() not in ignored.casefold():
            raise refusal(
                f"The sales have no money of their own, so {quoted(name)} cannot be taken off the "
                "table's prices. Export them with their prices, or put it in `ignore_columns`.",
                "ignore_columns",
            )
    account.bases = list(dict.fromkeys([*account.bases, _BASIS]))
    return replace(lines, money=np.where(bare & np.isnan(money), listed_at, money))


def not_in_table(catalogue: pl.DataFrame | None, sold: Codes) -> list[str]:
    """The codes of the products that were `sold`, and that the table of products lacks."""
    if catalogue is None or "in_table" not in catalogue:
        return []
    absent = catalogue.filter(~pl.col("in_table"), np.bincount(sold, minlength=len(catalogue)) > 0)
    return absent["code"].fill_null(absent["name"]).to_list()


def keep_category(lines: Lines, asked: str) -> Step:
    """The option `category`, where only the table of products tells it."""
    meant = is_meant(pl.Series(lines.names.categories), asked).to_numpy()
    if not meant.any():
        held = listed(list(filter(None, lines.names.categories))) or "none"
        raise refusal(f"`category` is {quoted(asked)}, but the products have {held}.", "category")
    return dropping(lines, ~meant[lines.categories], "other_category", "left_out")

"""Warnings that a log does not show who its customers are, or which brands are one.

A bound is widened for customers who differ from each other. It cannot be if trips name nobody, or
if one id stands for all unknown shoppers.
"""

import numpy as np
import polars as pl

from service.text.labels import folded
from service.text.wording import listed, quoted
from solver_core.arrays import IntArray
from solver_core.notices import Notice

_GUESTS = (
    r"(?i)^(-1|(guest|anonymous|unknown|walk.?in|cash|counter|default|no)"
    r"( ?(customer|user|sales?))?"
    r"|(lauf|bar)kund\w+|barverkauf|gast|client (de passage|comptoir|divers)|consumidor final"
    r"|p[uú]blico (en )?general|cliente (gen[eé]rico|occasionale|contado)|passant|kassaklant"
    r"|(klient )?detaliczny|散客|非会员)$"
)
"""What a till calls all its unknown shoppers."""
_WORRYING_SHARE = 0.05
"""A smaller share of the trips, with no customer or under one id, hardly moves a bound."""
_TIMES_USUAL, _TIMES_USUAL_FOR_0 = 50, 3
"""An id with this many times the median customer's trips may stand for many shoppers. A real
regular seldom has 50 times. The id 0 is suspect in itself, and needs less."""


def warn_of_customers(trips: IntArray, ids: list[str]) -> list[Notice]:
    """`trips` counts each customer's. Those beyond the `ids` are trips with no customer."""
    known, total = trips[: len(ids)], int(trips.sum())
    notices = _warn_of_strangers(1 - int(known.sum()) / total, int(trips.max()) > 1)
    if len(known) == 0:
        return notices
    suspects = pl.Series(ids, dtype=pl.String).str.contains(_GUESTS).arg_true().to_list()
    busiest = int(known.argmax())
    times_usual = _TIMES_USUAL_FOR_0 if ids[busiest] in ("0", "0.0") else _TIMES_USUAL
    if known[busiest] > max(_WORRYING_SHARE * total, times_usual * np.median(known)):
        suspects.append(busiest)
    for suspect in dict.fromkeys(suspects):
        message = (
            f"The customer {quoted(ids[suspect])} made {known[suspect] / total:.0%} of all trips. "
            "If that id stands for many shoppers, such as all without a card, set `no_customer` "
            "to it."
        )
        notices.append(Notice("dominant_customer", message))
    return notices


def _warn_of_strangers(share: float, anyone_again: bool) -> list[Notice]:
    if anyone_again and share < _WORRYING_SHARE:
        return []
    found = "No customer in the file bought twice (check `customer_column`)"
    if anyone_again or share == 1:
        some = f"{share:.0%} of trips name no customer"
        found = "The file names no customers" if share == 1 else some
        found += ", so a trip with none counted as a customer of its own"
    message = (
        f"{found}. Their money counts in full. But it is not known who came back or switched, and "
        "if a few regulars made many of those trips, the promised figures may be too rosy."
    )
    return [Notice("unknown_customers", message)]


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

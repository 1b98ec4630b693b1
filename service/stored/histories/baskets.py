"""Which brand each trip counts for: one drawn from its basket, or the pool of small brands.

A basket of two brands is not a switch from one to the other. Keeping its largest brand would
flatter the large brands, so one of its units is drawn at random: each brand then keeps, on
average, its true share of every trip. The solver works on the brands drawn, and its bounds allow
for the draw as for any chance. What is reported as observed comes from the shares themselves.
"""

import numpy as np
import polars as pl
from scipy.sparse import csr_array

from service.arrays import Codes, Labelled, starts_of_runs
from service.schemas.datasets import Baskets
from service.stored.histories.prices import sums_by_trip
from service.text.labels import is_label
from solver_core.arrays import FloatArray

_RULE = (
    "A trip with several brands counts once, for a brand drawn in proportion to its units. The "
    "draw is fixed by the seed, whatever the order of the rows or the names of the brands."
)
_FINEST_QUANTITY, _MOST_UNITS = 1e-3, 1e6
"""Quantities are drawn from as whole thousandths, so that their sums are exact and fit 64 bits."""
_POOL = "Other"


def rank_brands(trips: Codes, brands: Codes, count: int) -> Codes:
    """Each brand's place, from the one on the most lines down.

    Ties are settled by which trips the brands are in, so that their names play no part.
    """
    marks = np.random.default_rng(0).integers(2**24, size=int(trips[-1]) + 1, dtype=np.int32)
    footprints = np.bincount(brands, marks[trips], count)
    ranks = np.empty(count, np.int32)
    ranks[np.lexsort((footprints, -np.bincount(brands, minlength=count)))] = np.arange(count)
    return ranks


def choose_brands(
    trips: Codes, brands: Codes, ranks: Codes, quantities: FloatArray, seed: int
) -> tuple[Codes, Baskets]:
    """The brand that stands for each trip. The lines are in the order of their `trips`."""
    starts = starts_of_runs(trips)
    chosen = brands[starts]
    several_lines = np.count_nonzero(starts[:-1] & ~starts[1:])
    mixed = np.zeros(len(chosen), np.bool_)
    mixed[trips[brands != chosen[trips]]] = True

    if mixed.any():
        places = np.flatnonzero(mixed[trips])
        keys = trips[places].astype(np.int64) * len(ranks) + ranks[brands[places]]
        places = places[np.argsort(keys, kind="stable")]
        bought = quantities[places].clip(_FINEST_QUANTITY, _MOST_UNITS)
        units = np.rint(bought / _FINEST_QUANTITY).astype(np.int64)
        firsts = np.flatnonzero(starts_of_runs(trips[places]))
        totals = np.add.reduceat(units, firsts)
        draws = (np.random.default_rng(seed).random(len(firsts)) * totals).astype(np.int64)
        drawn = np.searchsorted(np.cumsum(units), np.cumsum(totals) - totals + draws, "right")
        chosen[mixed] = brands[places[drawn]]
    return chosen, Baskets(
        trips_with_several_lines=int(several_lines),
        trips_with_several_brands=int(mixed.sum()),
        rule=_RULE,
    )


def basket_shares(trips: Codes, brands: Codes, quantities: FloatArray, count: int) -> csr_array:
    """Trips by brands: the chances by which `choose_brands` draws."""
    shares = sums_by_trip(trips, brands, quantities.clip(_FINEST_QUANTITY, _MOST_UNITS), count)
    shares.data /= np.repeat(shares.sum(axis=1), np.diff(shares.indptr))
    return shares


def pool_long_tail(brands: Labelled, ranks: Codes, kept_count: int) -> tuple[Labelled, Codes]:
    """Put one last brand in place of all beyond the top ones. Also gives each old brand's code."""
    kept = np.flatnonzero(ranks < kept_count)
    names = [brands.names[brand] for brand in kept]
    pool = _POOL
    while is_label(pl.Series(names), pool).any():
        pool += " (pooled)"
    new_codes = np.full(len(ranks), len(kept), np.int32)
    new_codes[kept] = np.arange(len(kept))
    return Labelled([*names, pool], new_codes[brands.codes], brands.merged), new_codes

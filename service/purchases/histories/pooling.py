"""Pooling the long tail of brands."""

import numpy as np
import polars as pl

from service.purchases.cells.column import Codes
from service.purchases.cells.labels import Labelled, is_label

_POOL = "Other"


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

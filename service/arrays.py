"""Tables as arrays of codes: sorting, grouping and renumbering millions of rows."""

from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from service.text.ordering import natural_order
from solver_core.arrays import BoolArray, IntArray

Codes: TypeAlias = NDArray[np.int32]
Arrays = TypeVar("Arrays", bound=Any)


@dataclass(frozen=True, eq=False)
class Labelled:
    """Row `i` has the label `names[codes[i]]`."""

    names: list[str]
    codes: Codes
    merged: dict[str, list[str]]
    """The labels that had several spellings."""


def only_rows(table: Arrays, kept: BoolArray | IntArray) -> Arrays:
    """A dataclass in which every array has one entry a row, with the marked or listed rows."""
    if kept.dtype == np.bool_ and kept.all():
        return table
    arrays = {name: a[kept] for name, a in vars(table).items() if isinstance(a, np.ndarray)}
    return replace(table, **arrays)


def renumbered(codes: NDArray[np.integer]) -> tuple[Codes, Codes]:
    """The codes counted from 0 with none left out, and the old code of each new one."""
    used = np.zeros(int(codes.max(initial=0)) + 1, np.bool_)
    used[codes] = True
    new = codes if used.all() else (np.cumsum(used, dtype=np.int32) - 1)[codes]
    return new.astype(np.int32, copy=False), np.flatnonzero(used).astype(np.int32)


def coded(texts: list[str], codes: Codes) -> tuple[list[str], Codes]:
    """The different texts in their order, and the same rows coded by those."""
    distinct = sorted(set(texts), key=natural_order)
    places = {text: place for place, text in enumerate(distinct)}
    return distinct, np.array([places[text] for text in texts], np.int32)[codes]


def paired(one: Codes, other: Codes) -> Codes:
    """A code for each different pair, in their order."""
    pairs = one.astype(np.int64) * (int(other.max()) + 1) + other
    dense = pairs.max() < 4 * len(pairs)
    return renumbered(pairs if dense else np.unique(pairs, return_inverse=True)[1])[0]


def stable_order(keys: NDArray[np.integer]) -> IntArray:
    """The rows by key, ties in their own order. Keys must leave room for a row number in 63 bits.

    Sorting plain numbers is some ten times faster than `argsort`, so the row rides in the low bits.
    """
    row_bits = len(keys).bit_length()
    packed = keys.astype(np.int64)
    packed <<= row_bits
    packed |= np.arange(len(keys))
    packed.sort()
    packed &= (1 << row_bits) - 1
    return packed


def starts_of_runs(*sorted_keys: NDArray[np.generic]) -> BoolArray:
    """Which entries differ from the one before in any key."""
    starts = np.ones(len(sorted_keys[0]), np.bool_)
    starts[1:] = np.logical_or.reduce([keys[1:] != keys[:-1] for keys in sorted_keys])
    return starts


def in_longer_runs(starts: BoolArray) -> IntArray:
    """The places of the entries that share their run with another, as a basket's lines do."""
    return np.flatnonzero(~(starts & np.append(starts[1:], True)))

"""The readers of the formats that earlier releases stored. `tests/release/stored/` has samples.

- Format 1 holds the histories of the whole file, as NumPy arrays.
- Format 2 adds the money paid on each trip.
- Format 3 holds the cleaned lines, each category as a zip archive of its own: `texts`, `types` and
  perhaps a `catalogue` in JSON, and arrays as their bare bytes. A category numbers its own trips,
  customers and so on. If there are several, its arrays `whole_…` give their numbers in the whole.
"""

import io
import json
import zipfile
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from service.datasets import Dataset
from service.stored.book import Book
from service.stored.ledger import Heading
from service.stored.statement import Sums
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Notice

_NAMES = {"brand": "brand_names", "customer": "customer_ids", "segment": "segment_names"}


def histories(arrays: Mapping[str, Any], header: Mapping[str, Any]) -> Dataset:
    """Formats 1 and 2."""
    size, spend = len(header["brands"]), None
    if "spend" in arrays:
        starts = np.concatenate([[0], np.cumsum(arrays["basket_sizes"], dtype=np.int64)])
        parts = arrays["spend"], arrays["spend_brands"].astype(np.int64), starts
        spend = csr_array(parts, shape=(len(starts) - 1, size))
    states = arrays["states"].astype(np.int64)
    return Dataset(
        brands=tuple(header["brands"]),
        trajectories=Trajectories(states, arrays["starts"], size, arrays.get("times"), spend=spend),
        customer_ids=tuple(header["customer_ids"]),
        segment_names=tuple(header["segment_names"]),
        customer_segments=arrays["customer_segments"],
        prices=arrays.get("prices"),
        pooled_brand=header["pooled_brand"],
        times_are_dates=header["times_are_dates"],
        warnings=tuple(Notice(*notice) for notice in header["warnings"]),
    )


class _Category(dict[str, Any]):
    """One category of format 3: its arrays and texts by name."""

    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self.update(json.loads(archive.read("texts")))
            for name, kind in json.loads(archive.read("types")).items():
                self[name] = np.frombuffer(archive.read(name), kind)
            listed = "catalogue" in archive.namelist()
            self.catalogue = json.loads(archive.read("catalogue")) if listed else {}
        for owner, counts in (("customers", "trips_a_customer"), ("trips", "lines_a_trip")):
            self[owner] = np.repeat(np.arange(len(self[counts])), self[counts])
        self.setdefault("products", self["brands"])

    def in_whole(self, kind: str, codes: NDArray[Any]) -> NDArray[np.int32]:
        """Its own numbers of trips, brands or the like, as those of the whole."""
        numbers = self.get(f"whole_{kind}")
        return np.asarray(codes if numbers is None else numbers[codes], np.int32)


def book(
    read: Callable[[str], bytes],
    header: Mapping[str, Any],
    heading: Heading,
    sums: Sums,
    places: Sequence[int] | None,
) -> Book:
    """Format 3, with only the categories at these `places`."""
    every = range(len(header["sizes"]))
    parts = {at: _Category(read(f"category{at:08}")) for at in sorted(places or every)}
    first = next(iter(parts.values()))

    def gathered(kind: str, values: Callable[[_Category], Any], dtype: Any) -> NDArray[Any]:
        """A value for each trip or the like of the whole. Other categories' are never read."""
        own = [np.asarray(values(part), dtype) for part in parts.values()]
        rows = [
            p.in_whole(kind, np.arange(len(v))) for p, v in zip(parts.values(), own, strict=True)
        ]
        whole = np.full(
            np.concatenate(rows).max(initial=-1) + 1, None if dtype is object else 0, dtype
        )
        whole[np.concatenate(rows)] = np.concatenate(own)
        return whole

    def texts(kind: str, values: Callable[[_Category], Any]) -> pl.Series:
        return pl.Series(gathered(kind, values, object).tolist())

    names = {
        kind: texts(f"{kind}s", lambda part, field=field: part[field]).cast(pl.String)  # type: ignore[misc]
        for kind, field in _NAMES.items()
    }
    customers = gathered("trips", lambda p: p.in_whole("customers", p["customers"]), np.int32)
    trips = {
        "customer": customers.clip(max=len(names["customer"])),
        "segment": gathered(
            "trips", lambda p: p.in_whole("segments", p["segments"][p["customers"]]), np.int32
        ),
        "is_crowd": np.zeros(len(customers), np.bool_),
    }
    if "times" in first:
        trips["time"] = gathered("trips", lambda part: part["times"], np.float64)
    lines: dict[str, NDArray[Any]] = {
        kind: np.concatenate(
            [part.in_whole(f"{kind}s", part[f"{kind}s"]) for part in parts.values()]
        )
        for kind in ("trip", "brand", "product")
    }
    for name in first.keys() & {"units", "money"}:
        lines[name] = np.concatenate([part[name] for part in parts.values()]).astype(np.float64)
    products = {
        field: texts("products", lambda part, field=field: part.catalogue[field])  # type: ignore[misc]
        for field in first.catalogue
    }
    titles = enumerate(header["categories"])
    return Book(
        heading=heading,
        sums=sums,
        categories={
            name: Sums(**parts[at]["sums"]) if at in parts else sums for at, name in titles
        },
        sizes=[len(parts[at]["trips"]) if at in parts else 0 for at in every],
        lines=lines,
        trips=trips,
        products=pl.DataFrame(products) if products else None,
        names=names,
        kept={},
    )

"""A purchase log after reading: each customer's brands in order, and its stored form."""

import io
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from service.errors import Problem
from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Notice

FORMAT_VERSION = 2
EVERYONE = "all"
"""The name of the one segment of a dataset that was not divided."""


class DatasetKey(NamedTuple):
    """An upload, or one category of it."""

    id: str
    category: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Dataset:
    """State `i` of `trajectories` is `brands[i]`, and trajectory `c` is `customer_ids[c]`."""

    brands: tuple[str, ...]
    trajectories: Trajectories
    customer_ids: tuple[str, ...]
    segment_names: tuple[str, ...]
    """At least one name."""
    customer_segments: IntArray
    """Each customer's place in `segment_names`."""
    prices: FloatArray | None = None
    """One finite price a brand, where the file gave prices."""
    spend: csr_array | None = None
    """The money paid on each trip (a row for each of `trajectories.states`) for each brand in its
    basket, stored even where it is 0. None with no prices, and in a dataset stored in format 1."""
    pooled_brand: str | None = None
    """The entry of `brands` that stands for the long tail, and cannot be selected."""
    times_are_dates: bool = False
    """Whether `trajectories.times` counts days from 1970-01-01, or is the file's own numbers."""
    warnings: tuple[Notice, ...] = ()
    """The upload's warnings that bear on every answer drawn from it."""

    def segment(self, name: str) -> Trajectories:
        """The trajectories of the customers in one of `segment_names`."""
        members = np.flatnonzero(self.customer_segments == self.segment_names.index(name))
        everyone = len(members) == len(self.customer_ids)
        return self.trajectories if everyone else self.trajectories.take(members)

    def to_bytes(self) -> bytes:
        """A NumPy archive of plain arrays, one of them a JSON header. Nothing is pickled."""
        header = {
            "version": FORMAT_VERSION,
            "brands": self.brands,
            "customer_ids": self.customer_ids,
            "segment_names": self.segment_names,
            "pooled_brand": self.pooled_brand,
            "times_are_dates": self.times_are_dates,
            "warnings": [(notice.code, notice.message) for notice in self.warnings],
        }
        arrays = {
            "header": np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
            "states": self.trajectories.states.astype(np.min_scalar_type(-len(self.brands))),
            "starts": self.trajectories.starts,
            "times": self.trajectories.times,
            "customer_segments": self.customer_segments,
            "prices": self.prices,
        }
        if self.spend is not None:
            small = np.min_scalar_type(len(self.brands))
            arrays["spend"] = self.spend.data
            arrays["spend_brands"] = self.spend.indices.astype(small)
            arrays["basket_sizes"] = np.diff(self.spend.indptr).astype(small)
        stream = io.BytesIO()
        present = {name: array for name, array in arrays.items() if array is not None}
        np.savez(stream, **present)  # type: ignore[arg-type]
        return stream.getvalue()

    @classmethod
    def from_bytes(cls, stored: bytes, category: str | None = None) -> "Dataset":
        """Read what `to_bytes` wrote, in this release or an earlier one."""
        with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
            header = json.loads(arrays["header"].tobytes())
            if header["version"] > FORMAT_VERSION:
                raise Problem(
                    409,
                    f"This dataset was stored in format {header['version']} by a newer release; "
                    "upgrade markov-dro, or upload the file again.",
                )
            return cls(
                brands=tuple(header["brands"]),
                trajectories=Trajectories(
                    arrays["states"].astype(np.int64),
                    arrays["starts"],
                    len(header["brands"]),
                    arrays.get("times"),
                ),
                customer_ids=tuple(header["customer_ids"]),
                segment_names=tuple(header["segment_names"]),
                customer_segments=arrays["customer_segments"],
                prices=arrays.get("prices"),
                spend=_spend(arrays, len(header["brands"])) if "spend" in arrays else None,
                pooled_brand=header["pooled_brand"],
                times_are_dates=header["times_are_dates"],
                warnings=tuple(Notice(*notice) for notice in header["warnings"]),
            )


def _spend(arrays: Mapping[str, Any], brand_count: int) -> csr_array:
    starts = np.concatenate([[0], np.cumsum(arrays["basket_sizes"], dtype=np.int64)])
    parts = arrays["spend"], arrays["spend_brands"].astype(np.int64), starts
    return csr_array(parts, shape=(len(starts) - 1, brand_count))

"""A dataset's stored form. Every format is a zip archive, and nothing is pickled.

The first member, `header`, is JSON that gives the format's `version`. All formats still open.

- Format 3 holds the cleaned lines. The header has what holds for all categories, and each one's
  name and size in bytes. Each category follows, uncompressed, as an archive of its own: `texts` and
  `types` in JSON, and arrays as their bare bytes. So one category can be fetched from the database
  by its range of bytes (`excerpt`), and opened without the others. A category may also have a
  `catalogue` in JSON, and each line's product where that is not its brand. Without a catalogue, its
  products are its brands.
- Format 2 holds the histories of the whole file, with the money paid on each trip.
- Format 1 is the same without that money.
"""

import io
import json
import struct
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cached_property
from typing import Any, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.sparse import csr_array

from service.datasets import Dataset
from service.errors import Problem
from service.purchases.cells.column import Codes
from service.purchases.cells.labels import is_meant
from service.purchases.cleaning.ledger import NO_CATEGORY, Heading, Ledger, Sums, joined
from service.purchases.histories import histories_of
from service.text.wording import listed, quoted
from solver_core.arrays import FloatArray
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Notice

FORMAT_VERSION = 3

_ENTRY = struct.Struct("<18xI4xHH")
"""What stands before a member of a zip archive: its size, and those of its name and its extras."""
_ENTRY_MARK = b"PK\x03\x04"
_NAMES = ("brand_names", "customer_ids", "segment_names")
_IN_WHOLE = "whole_"


def store(ledger: Ledger) -> bytes:
    """The same ledger always gives the same bytes."""
    names = list(ledger.category_sums)
    if len(names) > 1:
        blocks = [_block(*ledger.category(*each)) for each in ledger.lines_by_category()]
    else:
        blocks = [_block(ledger, {})]
    header = {"version": FORMAT_VERSION, "heading": asdict(ledger.heading)}
    header |= {"sums": asdict(ledger.sums), "categories": names, "sizes": list(map(len, blocks))}
    members = {_member(place): block for place, block in enumerate(blocks)}
    return _archive({"header.npy": _header(header)} | members)


def open_dataset(
    stored: bytes, category: str | None = None, *, by_product: bool = False
) -> Dataset:
    """The histories of an upload, stored by this release or an earlier one, or of one category."""
    archive = Archive(stored)
    places = range(archive.block_count) if category is None else [archive.place_of(category)]
    if archive.version < FORMAT_VERSION:
        return _histories(_arrays(stored), archive.header)
    heading = archive.heading
    parts = [Block(archive.block(place)).ledger(heading) for place in places]
    whole = joined(parts, heading, archive.sums) if len(parts) > 1 else parts[0][0]
    return histories_of(whole.by_product() if by_product else whole)[0]


class Archive:
    """A stored dataset, or an `excerpt` of one, of which only the header has been read."""

    def __init__(self, stored: bytes) -> None:
        self._members = _arrays(stored)
        self.header: dict[str, Any] = json.loads(self._members["header"].tobytes())
        self.version: int = self.header["version"]
        self.categories: list[str] = self.header.get("categories", [])
        self.block_count = len(self.header.get("sizes", ()))
        if self.version > FORMAT_VERSION:
            raise Problem(
                409,
                f"This dataset was stored in format {self.version} by a newer release; "
                "upgrade markov-dro, or upload the file again.",
            )

    @property
    def heading(self) -> Heading:
        """What holds for all categories."""
        warnings = tuple(Notice(**notice) for notice in self.header["heading"]["warnings"])
        return Heading(**self.header["heading"] | {"warnings": warnings})

    @property
    def sums(self) -> Sums:
        """Of the whole file."""
        return Sums(**self.header["sums"])

    def place_of(self, category: str) -> int:
        """Raises a `Problem` with no pointer for a category that it lacks."""
        if (place := _place_of(category, self.categories)) is not None:
            return place
        if self.categories:
            known = listed(self.categories)
            raise Problem(422, f"The dataset has no category {quoted(category)}; it has {known}.")
        raise Problem(
            422,
            "This dataset keeps no categories. Name none, or upload the file again, with "
            "`category_column` if that column has no usual name.",
        )

    def block(self, place: int) -> bytes:
        """The bytes of one category."""
        return bytes(self._members.zip.read(_member(place)))


class Block:
    """One category's archive. Each array is read when it is asked for."""

    def __init__(self, content: bytes) -> None:
        self._members = _members(content)
        self._types: dict[str, str] = json.loads(bytes(self._members["types"]))

    @cached_property
    def _texts(self) -> Any:
        return json.loads(bytes(self._members["texts"]))

    def _array(self, name: str) -> Any:
        """None if the block has none of that name."""
        kind = self._types.get(name)
        return kind and np.frombuffer(self._members[name], kind).copy()

    @cached_property
    def catalogue(self) -> dict[str, list[Any]]:
        """As in a `Ledger`."""
        return dict(json.loads(bytes(self._members.get("catalogue", b"{}"))))

    @property
    def has_own_products(self) -> bool:
        """Whether they are other than its brands."""
        return "products" in self._types or self.products != self._texts["brand_names"]

    @property
    def products(self) -> list[str]:
        """Their labels."""
        return list(self.catalogue.get("label") or self._texts["brand_names"])

    @property
    def sums(self) -> Sums:
        """Of this category."""
        return Sums(**self._texts["sums"])

    @property
    def times(self) -> FloatArray | None:
        """Of its trips."""
        return cast(FloatArray | None, self._array("times"))

    def ledger(self, heading: Heading) -> tuple[Ledger, dict[str, Codes]]:
        """What `Ledger.category` gave."""
        array, texts = self._array, self._texts
        customers, trips = (
            np.repeat(np.arange(len(counts), dtype=np.int32), counts)
            for counts in (array("trips_a_customer"), array("lines_a_trip"))
        )
        products = array("products" if "products" in self._types else "brands").astype(np.int32)
        ledger = Ledger(
            products=products if self.catalogue else None,
            catalogue=self.catalogue,
            heading=heading,
            sums=self.sums,
            **{name: texts[name] for name in _NAMES},
            category_sums={name: Sums(**sums) for name, sums in texts["category_sums"].items()},
            segments=array("segments").astype(np.int32),
            customers=customers,
            times=self.times,
            trips=trips,
            brands=array("brands").astype(np.int32),
            categories=np.zeros(len(trips), np.int32),
            units=array("units").astype(np.float64),
            money=array("money"),
        )
        kinds = (name for name in self._types if name.startswith(_IN_WHOLE))
        return ledger, {name.removeprefix(_IN_WHOLE): array(name) for name in kinds}


def excerpt(read: Callable[[int, int], bytes], category: str) -> bytes | None:
    """The stored form of one category, by `read(start, size)`. None if the whole is needed."""
    entry = read(0, _ENTRY.size)
    if len(entry) < _ENTRY.size:
        return None
    size, name, extras = _ENTRY.unpack(entry)
    if extras:  # NumPy wrote it, so it is of an earlier format
        return None
    start = _ENTRY.size + name
    written = read(start, size)
    header = json.loads(_arrays(written).tobytes())
    if header["version"] != FORMAT_VERSION:
        return None
    members = {"header.npy": written}
    if (place := _place_of(category, header["categories"])) is not None:
        step = _ENTRY.size + len(_member(0))
        start += size + sum(header["sizes"][:place]) + step * (place + 1)
        members[_member(place)] = read(start, header["sizes"][place])
    return _archive(members)


def _place_of(category: str, names: list[str]) -> int | None:
    if category in names:
        return names.index(category)
    spelled = pl.Series(["" if name == NO_CATEGORY else name for name in names], dtype=pl.String)
    return next(iter(is_meant(spelled, category).arg_true()), None)


def _arrays(content: bytes) -> Any:
    return np.load(io.BytesIO(content), allow_pickle=False)


def _members(archive: bytes) -> dict[str, memoryview]:
    """The members of what `_archive` wrote. `zipfile` takes ten times as long, and a store review
    would pay that for every category."""
    members, start, view = {}, 0, memoryview(archive)
    while archive.startswith(_ENTRY_MARK, start):
        size, name, extras = _ENTRY.unpack_from(archive, start)
        named = start + _ENTRY.size
        start = named + name + extras + size
        members[archive[named : named + name].decode()] = view[start - size : start]
    return members


def _member(place: int) -> str:
    return f"category{place:08}"


def _archive(members: Mapping[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()


def _header(document: object) -> bytes:
    """The header as a NumPy array, as in format 1, so that an earlier release can tell that this is
    newer."""
    stream = io.BytesIO()
    np.save(stream, np.frombuffer(json.dumps(document).encode(), np.uint8), allow_pickle=False)
    return stream.getvalue()


def _narrow(values: NDArray[Any]) -> NDArray[Any]:
    """The values in the smallest type that loses nothing. None of them may be negative."""
    largest = values.max(initial=0)
    small = values.astype(np.min_scalar_type(int(largest))) if largest < 2**32 else values
    return small if np.array_equal(small, values) else values


def _block(ledger: Ledger, in_whole: Mapping[str, Codes]) -> bytes:
    texts = {name: getattr(ledger, name) for name in _NAMES} | {"sums": asdict(ledger.sums)}
    texts["category_sums"] = {name: asdict(sums) for name, sums in ledger.category_sums.items()}
    arrays = {
        "segments": _narrow(ledger.segments),
        "trips_a_customer": _narrow(np.bincount(ledger.customers)),
        "lines_a_trip": _narrow(np.bincount(ledger.trips)),
        "brands": _narrow(ledger.brands),
        "units": _narrow(ledger.units),
        "times": ledger.times,
        "money": ledger.money,
    } | {_IN_WHOLE + kind: codes for kind, codes in in_whole.items()}
    if ledger.products is not None and not np.array_equal(ledger.products, ledger.brands):
        arrays["products"] = _narrow(ledger.products)
    present = {name: array for name, array in arrays.items() if array is not None}
    types = {name: array.dtype.str for name, array in present.items()}
    members = {"types": json.dumps(types).encode(), "texts": json.dumps(texts).encode()}
    members |= {"catalogue": json.dumps(ledger.catalogue).encode()} if ledger.catalogue else {}
    return _archive(members | {name: array.tobytes() for name, array in present.items()})


def _histories(arrays: Mapping[str, Any], header: Mapping[str, Any]) -> Dataset:
    """A dataset that was stored in format 1 or 2."""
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

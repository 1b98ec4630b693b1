"""A dataset's stored form. Every format is a zip archive of NumPy arrays, and nothing is pickled.

Its first member, `header`, is JSON with the format's `version`.

3. The cleaned lines. The header has what holds for all, and each category's name and size in
   bytes. Each category follows as an archive of its own, so one is read without the others.
2. The histories of the whole file, with the money paid on each trip.
1. The same without that money.
"""

import io
import json
import struct
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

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
from service.wording import listed, quoted
from solver_core.chains.trajectories import Trajectories
from solver_core.notices import Notice

FORMAT_VERSION = 3

_ENTRY = struct.Struct("<18xI4xHH")
"""What stands before a member of a zip archive: its size, and those of its name and its extras."""
_NAMES = ("brand_names", "customer_ids", "segment_names")
_IN_WHOLE = "whole_"


def store(ledger: Ledger) -> bytes:
    """The same ledger always gives the same bytes."""
    names = list(ledger.category_sums)
    if len(names) > 1:
        blocks = [_block(*ledger.category(*each)) for each in ledger.lines_by_category()]
    else:
        blocks = [_block(ledger, {})]
    header = {
        "version": FORMAT_VERSION,
        "heading": asdict(ledger.heading),
        "sums": asdict(ledger.sums),
    }
    header |= {"categories": names, "sizes": list(map(len, blocks))}
    return _archive(
        {"header.npy": _array(_text(header))} | {_member(at): b for at, b in enumerate(blocks)}
    )


def open_dataset(stored: bytes, category: str | None = None) -> Dataset:
    """The histories of an upload, stored by this release or an earlier one, or of one category."""
    with np.load(io.BytesIO(stored), allow_pickle=False) as arrays:
        header = json.loads(arrays["header"].tobytes())
        if header["version"] > FORMAT_VERSION:
            raise Problem(
                409,
                f"This dataset was stored in format {header['version']} by a newer release; "
                "upgrade markov-dro, or upload the file again.",
            )
        if category is not None and (place := _place_of(category, header)) is None:
            raise _no_such_category(category, header)
        if header["version"] < FORMAT_VERSION:
            return _histories(arrays, header)
        warnings = tuple(Notice(**notice) for notice in header["heading"]["warnings"])
        heading = Heading(**header["heading"] | {"warnings": warnings})
        places = range(len(header["sizes"])) if category is None else [place or 0]
        parts = [_ledger(arrays.zip.read(_member(at)), heading) for at in places]
    if len(parts) > 1:
        return histories_of(joined(parts, heading, Sums(**header["sums"]))).dataset
    return histories_of(parts[0][0]).dataset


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
    header = json.loads(np.load(io.BytesIO(written), allow_pickle=False).tobytes())
    if header["version"] != FORMAT_VERSION:
        return None
    members = {"header.npy": written}
    if (place := _place_of(category, header)) is not None:
        step = _ENTRY.size + len(_member(0))
        start += size + sum(header["sizes"][:place]) + step * (place + 1)
        members[_member(place)] = read(start, header["sizes"][place])
    return _archive(members)


def _place_of(category: str, header: Mapping[str, Any]) -> int | None:
    names: list[str] = header.get("categories", [])
    if category in names:
        return names.index(category)
    spelled = pl.Series(["" if name == NO_CATEGORY else name for name in names], dtype=pl.String)
    return next(iter(is_meant(spelled, category).arg_true()), None)


def _no_such_category(category: str, header: Mapping[str, Any]) -> Problem:
    if header.get("categories"):
        known = listed(header["categories"])
        return Problem(422, f"The dataset has no category {quoted(category)}; it has {known}.")
    return Problem(
        422,
        "This dataset keeps no categories. Leave `category` out, or upload the file again, with "
        "`category_column` if that column has no usual name.",
    )


def _member(place: int) -> str:
    return f"category{place:08}"


def _archive(members: Mapping[str, bytes]) -> bytes:
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return stream.getvalue()


def _array(values: NDArray[Any]) -> bytes:
    stream = io.BytesIO()
    np.save(stream, values, allow_pickle=False)
    return stream.getvalue()


def _text(document: object) -> NDArray[np.uint8]:
    return np.frombuffer(json.dumps(document).encode(), np.uint8)


def _narrow(values: NDArray[Any]) -> NDArray[Any]:
    """In the smallest type that loses nothing. No value is negative."""
    largest = values.max(initial=0)
    small = values.astype(np.min_scalar_type(int(largest))) if largest < 2**32 else values
    return small if np.array_equal(small, values) else values


def _block(ledger: Ledger, in_whole: Mapping[str, Codes]) -> bytes:
    texts = {name: getattr(ledger, name) for name in _NAMES} | {"sums": asdict(ledger.sums)}
    texts["category_sums"] = {name: asdict(sums) for name, sums in ledger.category_sums.items()}
    arrays = {
        "texts": _text(texts),
        "segments": _narrow(ledger.segments),
        "trips_a_customer": _narrow(np.bincount(ledger.customers)),
        "lines_a_trip": _narrow(np.bincount(ledger.trips)),
        "brands": _narrow(ledger.brands),
        "units": _narrow(ledger.units),
        "times": ledger.times,
        "money": ledger.money,
    } | {_IN_WHOLE + kind: codes for kind, codes in in_whole.items()}
    return _archive({f"{name}.npy": _array(a) for name, a in arrays.items() if a is not None})


def _ledger(block: bytes, heading: Heading) -> tuple[Ledger, dict[str, Codes]]:
    with np.load(io.BytesIO(block), allow_pickle=False) as archive:
        arrays = dict(archive)
    texts = json.loads(arrays["texts"].tobytes())
    customers, trips = (
        np.repeat(np.arange(len(counts), dtype=np.int32), counts)
        for counts in (arrays["trips_a_customer"], arrays["lines_a_trip"])
    )
    ledger = Ledger(
        heading=heading,
        sums=Sums(**texts["sums"]),
        **{name: texts[name] for name in _NAMES},
        category_sums={name: Sums(**sums) for name, sums in texts["category_sums"].items()},
        segments=arrays["segments"].astype(np.int32),
        customers=customers,
        times=arrays.get("times"),
        trips=trips,
        brands=arrays["brands"].astype(np.int32),
        categories=np.zeros(len(trips), np.int32),
        units=arrays["units"].astype(np.float64),
        money=arrays.get("money"),
    )
    kinds = (name for name in arrays if name.startswith(_IN_WHOLE))
    return ledger, {name.removeprefix(_IN_WHOLE): arrays[name] for name in kinds}


def _histories(arrays: Mapping[str, Any], header: Mapping[str, Any]) -> Dataset:
    """Formats 1 and 2."""
    size, spend = len(header["brands"]), None
    if "spend" in arrays:
        starts = np.concatenate([[0], np.cumsum(arrays["basket_sizes"], dtype=np.int64)])
        parts = arrays["spend"], arrays["spend_brands"].astype(np.int64), starts
        spend = csr_array(parts, shape=(len(starts) - 1, size))
    states = arrays["states"].astype(np.int64)
    return Dataset(
        brands=tuple(header["brands"]),
        trajectories=Trajectories(states, arrays["starts"], size, arrays.get("times")),
        customer_ids=tuple(header["customer_ids"]),
        segment_names=tuple(header["segment_names"]),
        customer_segments=arrays["customer_segments"],
        prices=arrays.get("prices"),
        spend=spend,
        pooled_brand=header["pooled_brand"],
        times_are_dates=header["times_are_dates"],
        warnings=tuple(Notice(*notice) for notice in header["warnings"]),
    )

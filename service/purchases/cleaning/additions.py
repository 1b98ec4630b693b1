"""The lines of a stored dataset and those of further files, as one table."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.arrays import Arrays, Codes, coded
from service.purchases.cells.labels import same_customer
from service.purchases.cleaning.products import VOTED
from service.purchases.lines.segments import UNKNOWN
from service.purchases.lines.table import Lines, TripTable
from service.purchases.product_table import code_keys
from service.purchases.refusals import refusal
from service.text.labels import folded


def together(old: Lines, new: Lines, files: int) -> Lines:
    """With one list of each kind of name. The trips are not yet in order, and the products still
    lack their labels. The dataset has had so many `files`."""
    tables, nobody = (old.trip_table, new.trip_table), len(old.trip_table.customers)
    if tables[0].times is None:
        raise refusal("The dataset has no dates, so new lines have no place. Upload all together.")
    if tables[1].times is None or tables[0].times_are_dates != tables[1].times_are_dates:
        kind = "dates" if tables[0].times_are_dates else "plain numbers"
        raise refusal(
            f"The dataset's times are {kind}. Give the new lines such too.", "time_column"
        )
    names: dict[str, Any] = {}
    codes: dict[str, tuple[Codes, Codes]] = {}
    for kind in ("segments", "stores", "tills", "categories", "makers"):
        lists = (getattr(each.names, kind) or [""] for each in (old, new))
        names[kind], codes[kind] = _united(*lists)
    names["customers"], codes["customers"] = _customers(old.names.customers, new.names.customers)
    catalogue, products = _catalogue(old.names.catalogue, new.names.catalogue)

    def recoded(owner: Lines | TripTable, side: int, *kinds: str) -> Any:
        own = {kind: getattr(owner, kind) for kind in kinds}
        if "makers" in own and own["makers"] is None:
            del own["makers"]
        return replace(owner, **{kind: codes[kind][side][own[kind]] for kind in own})

    trips = stacked(
        *(recoded(tables[at], at, "customers", "segments", "stores", "tills") for at in (0, 1))
    )
    trips = replace(trips, has_orders=tables[1].has_orders)
    new = replace(
        new, trips=new.trips + nobody, files=new.files + files, products=products[new.products]
    )
    parts = [recoded(each, at, "categories", "makers") for at, each in enumerate((old, new))]
    if (old.makers is None) != (new.makers is None):
        blank = names["makers"].index("")
        parts = [
            replace(each, makers=np.full(len(each), blank, np.int32))
            if each.makers is None
            else each
            for each in parts
        ]
    both: Lines = stacked(*parts)
    return replace(
        both,
        trip_table=_with_earlier_segments(trips, nobody, names),
        names=replace(old.names, **names, catalogue=catalogue, files=new.names.files),
        voids=pl.concat([old.voids, new.voids.with_columns(pl.col("file") + files)]),
    )


def stacked(one: Arrays, other: Arrays) -> Arrays:
    """Two dataclasses of arrays, one after the other, with the second's other fields."""

    def column(table: Any, name: str, like: NDArray[Any]) -> NDArray[Any]:
        size = len(table.customers if isinstance(table, TripTable) else table.trips)
        empty = {"money": np.nan, "line_ids": -1}.get(name, 0)
        own = getattr(table, name)
        return np.full(size, empty, like.dtype) if own is None else np.asarray(own)

    both = [*vars(one).items(), *vars(other).items()]
    arrays = {name: a for name, a in both if isinstance(a, np.ndarray)}
    return replace(
        other,
        **{n: np.concatenate([column(one, n, a), column(other, n, a)]) for n, a in arrays.items()},
    )


def _keys(one: pl.Series, other: pl.Series) -> list[pl.Series]:
    """What spellings share. If only one side has zeros in front, a spreadsheet has dropped them."""
    padded = [each.str.contains("^0[0-9]+$").any() for each in (one, other)]
    return list(map(code_keys if padded[0] != padded[1] else folded, (one, other)))


def _united(old: list[str], new: list[str]) -> tuple[list[str], tuple[Codes, Codes]]:
    """All names in order, and the new code of each in the two lists. The earlier spelling stays."""
    keys = pl.concat(_keys(*(pl.Series(each, dtype=pl.String) for each in (old, new)))).to_list()
    spelled = dict(zip(keys[::-1], (old + new)[::-1], strict=True))
    names, codes = coded([spelled[key] for key in keys], np.arange(len(keys), dtype=np.int32))
    return names, (codes[: len(old)], codes[len(old) :])


def _customers(old: list[str], new: list[str]) -> tuple[list[str], tuple[Codes, Codes]]:
    """The same for ids. One more code, the last, stands for no customer."""
    ids = same_customer(pl.Series(old + new, dtype=pl.String))
    names = ids.unique().sort().to_list()
    codes = ids.rank("dense").to_numpy().astype(np.int32) - 1
    own = (np.append(each, len(names)).astype(np.int32) for each in np.split(codes, [len(old)]))
    return names, (next(own), next(own))


def _with_earlier_segments(trips: TripTable, earlier: int, names: dict[str, Any]) -> TripTable:
    """A customer stays in their segment, unless that was not known."""
    known = np.array([name != UNKNOWN for name in names["segments"]])[trips.segments]
    of_customer = np.full(len(names["customers"]) + 1, -1, np.int32)
    for rows in (slice(earlier, None), slice(earlier)):
        of_customer[trips.customers[rows][known[rows]]] = trips.segments[rows][known[rows]]
    of_customer[-1] = -1
    own = of_customer[trips.customers]
    return replace(trips, segments=np.where(own < 0, trips.segments, own))


def _catalogue(old: pl.DataFrame, new: pl.DataFrame) -> tuple[pl.DataFrame, Codes]:
    """One catalogue, in which the old rows keep their places; and the place of each new row.

    A product's name is that of its later sale. In a vote, the same value adds to the lead, and
    another takes from it until it leads itself. That finds any value which is on most lines.
    """
    places = _places(old, new)
    both = pl.concat([old, new], how="diagonal_relaxed")
    earlier, later = both[places.clip(max=len(old) - 1)], both[len(old) :]
    pairs = earlier.hstack(later.rename(lambda name: f"new_{name}"))
    named = pl.col("new_name") != pl.col("new_code").fill_null("")
    newer = (pl.col("new_last") >= pl.col("last")) | (pl.col("name") == pl.col("code"))
    changes = {
        "code": pl.coalesce("code", "new_code"),
        "name": pl.when(named & newer & pl.col("new_code").is_not_null())
        .then("new_name")
        .otherwise("name"),
        "last": pl.max_horizontal("last", "new_last"),
    }
    for field in (field for field in VOTED if field in both):
        lead, against = (pl.col(f"{side}{field}_lead").fill_null(0) for side in ("", "new_"))
        value, rival = pl.col(field), pl.col(f"new_{field}")
        same = value.str.to_lowercase() == rival.str.to_lowercase()
        changes[field] = pl.when(same | (lead >= against)).then(value).otherwise(rival)
        changes[f"{field}_lead"] = (
            pl.when(same).then(lead + against).otherwise((lead - against).abs())
        )
    if "costed" in new:
        sides = [(pl.col(f"{side}cost"), pl.col(f"{side}costed")) for side in ("", "new_")]
        changes["costed"] = pl.sum_horizontal(units for _, units in sides)
        spent = pl.sum_horizontal(cost * units for cost, units in sides)
        changes["cost"] = (spent / changes["costed"]).round(4).fill_nan(pl.col("cost"))
    known = places < len(old)
    rows = np.arange(len(old))
    rows[places[known]] = len(old) + np.flatnonzero(known)
    updated = pl.concat([both[: len(old)], pairs.with_columns(**changes).select(both.columns)])
    return pl.concat([updated[rows], later.filter(~known)]), places


def _places(old: pl.DataFrame, new: pl.DataFrame) -> Codes:
    """Each new product's row among the old, or after them. It is known by its code; or by its
    name, if one of the two has no code and no other product has that name."""

    def found(own: pl.Series, among: pl.Series) -> Codes:
        own, among = _keys(own, among)
        rows = pl.DataFrame({"key": among}).with_row_index().unique("key", keep="none")
        wanted = pl.DataFrame({"key": own})
        matches = wanted.join(rows, "key", "left", maintain_order="left")["index"]
        return matches.cast(pl.Int32).fill_null(-1).to_numpy()

    def keys(catalogue: pl.DataFrame) -> pl.Series:
        return catalogue["code"].fill_null(catalogue["name"])

    places, has_code = found(keys(new), keys(old)), new["code"].is_not_null().to_numpy()
    if np.any(places < 0) and (old["code"].has_nulls() or not has_code.all()):
        named = found(new["name"], old["name"])
        fits = (named >= 0) & (~has_code | old["code"].is_null().to_numpy()[named])
        places = np.where((places < 0) & fits & new["name"].is_unique().to_numpy(), named, places)
    return np.where(places < 0, len(old) + np.cumsum(places < 0) - 1, places).astype(np.int32)

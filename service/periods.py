"""A dataset between two dates: what `since` and `until` leave of it.

The cut is made after the baskets are drawn and the small brands pooled. So a trip counts for the
same brand in every period that holds it, and the pool means the same in all of them.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import compress

import numpy as np

from service.datasets import Dataset
from service.errors import Problem
from service.schemas.money import MoneyStatement
from solver_core.arrays import BoolArray, FloatArray

EPOCH = date(1970, 1, 1)
_Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Period:
    """Both ends are included. They are dates, or numbers for a log whose times are."""

    since: date | float | None = None
    until: date | float | None = None

    @classmethod
    def of(cls, holder: object) -> "Period":
        """That of a request, or of its `data`."""
        return cls(getattr(holder, "since", None), getattr(holder, "until", None))

    def __bool__(self) -> bool:
        return self.since is not None or self.until is not None

    def __str__(self) -> str:
        ends = {"from": self.since, "until": self.until}
        return " ".join(f"{word} {_shown(end)}" for word, end in ends.items() if end is not None)

    @property
    def field(self) -> str:
        """The one to point at."""
        return "until" if self.since is None else "since"

    def holds(self, times: FloatArray | None, are_dates: bool, path: _Path = ()) -> BoolArray:
        """Which of a log's times lie in it. A `Problem` points at its field, under `path`."""
        if times is None:
            raise Problem.at(
                (*path, self.field),
                "The dataset has only the order of its purchases, so it cannot be cut by date. "
                "Upload it with a column of dates, named by `time_column`.",
            )
        days, kept = np.floor(times) if are_dates else times, np.ones(len(times), np.bool_)
        for name, end, side in (("since", self.since, 1), ("until", self.until, -1)):
            if end is None:
                continue
            if isinstance(end, date) != are_dates:
                kind = "dates" if are_dates else "plain numbers"
                span = Period.spanning(times, are_dates)
                message = f"The dataset's times are {kind}, {span}. Write {name} in the same way."
                raise Problem.at((*path, name), message)
            kept &= side * (days - ((end - EPOCH).days if isinstance(end, date) else end)) >= 0
        return kept

    @classmethod
    def spanning(cls, times: FloatArray, are_dates: bool) -> "Period":
        """From the first of these times to the last."""
        ends = float(times.min()), float(times.max())
        return cls(*(EPOCH + timedelta(end // 1) if are_dates else end for end in ends))

    def empty(self, times: FloatArray, are_dates: bool, path: _Path = ()) -> Problem:
        """The refusal of a period that holds none of these times."""
        span = Period.spanning(times, are_dates)
        message = f"Nothing was bought {self}. The purchases run {span}; choose among those."
        return Problem.at((*path, self.field), message)

    def cut(self, dataset: Dataset, path: _Path = ()) -> Dataset:
        """Its purchases in this period, with only the brands, customers and segments in them."""
        if not self:
            return dataset
        whole = dataset.trajectories
        kept = self.holds(whole.times, dataset.times_are_dates, path)
        if not kept.any():
            assert whole.times is not None
            raise self.empty(whole.times, dataset.times_are_dates, path)
        customers, lengths = np.unique_counts(whole.customers[kept])
        part = whole.at(np.flatnonzero(kept), np.append(0, np.cumsum(lengths)))
        sold = part.occurring()
        part = part.renumbered(np.cumsum(sold) - 1, int(sold.sum()))
        brands = tuple(compress(dataset.brands, sold))
        segments, own = np.unique(dataset.customer_segments[customers], return_inverse=True)
        named = customers[customers < len(dataset.customer_ids)].tolist()
        used = 0.0 if part.spend is None else float(part.spend.sum())
        return replace(
            dataset,
            brands=brands,
            trajectories=part,
            customer_ids=tuple(dataset.customer_ids[at] for at in named),
            segment_names=tuple(dataset.segment_names[at] for at in segments.tolist()),
            customer_segments=own,
            prices=None if dataset.prices is None else dataset.prices[sold],
            subcategories=dataset.subcategories and tuple(compress(dataset.subcategories, sold)),
            suppliers=dataset.suppliers and tuple(compress(dataset.suppliers, sold)),
            stores=None if dataset.stores is None else dataset.stores[kept],
            money=dataset.money and narrowed(dataset.money, used),
            pooled_brand=dataset.pooled_brand if dataset.pooled_brand in brands else None,
        )


def narrowed(statement: MoneyStatement, used: float) -> MoneyStatement:
    """The statement of a whole log, of whose sales a period leaves `used`."""
    used = round(used, 2)
    others = round(statement.other_dates + statement.used - used, 2) + 0.0
    return statement.model_copy(update={"used": used, "other_dates": others})


def _shown(end: date | float) -> str:
    return str(end) if isinstance(end, date) else f"{end:.15g}"

"""What a plan keeps of a store review: a summary, and the basis for its follow-up.

Later files may rename a product, move it, change its cost or bring a new store. So the plan fixes
which products and stores its promise is about, and at which margins, while the dataset still
describes them as the review did.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal, TypeAlias

import numpy as np
from pydantic import BaseModel

from service.datasets import DatasetKey
from service.errors import Problem
from service.operations.range_review import as_day
from service.periods import EPOCH, Period
from service.schemas.plans import PlanRequest, PlanSummary
from service.schemas.range_review import Day
from service.schemas.store_review import StoreReviewAnswer, StoreReviewRequest
from service.stored.categories import take_apart
from service.stored.ledger import Ledger
from service.translation.context import Context
from service.translation.inputs import load_stored
from service.translation.margins import margins_of
from service.translation.store_names import Names
from solver_core.arrays import IntArray
from solver_core.review.log.calendar import WEEK

State: TypeAlias = Literal["selected", "delisted", "gone"]


class Basis(BaseModel):
    """Stored with a plan, so a change to it must still read the earlier form."""

    stores: list[str]
    """Empty where the files named none."""
    items: list[tuple[str, str, State, float, list[str]]]
    """Each one's category, label, state and margin, and the codes or names of its products."""


@dataclass(frozen=True, eq=False)
class Goods:
    """The distinct pairs of a product and what a review goes by, in one category's lines."""

    of_line: IntArray
    labels: list[str]
    codes: list[str | None]
    names: list[str]

    @classmethod
    def of(cls, ledger: Ledger) -> "Goods":
        """Where everything goes by brands, those stand for the products."""
        size, own = len(ledger.brand_names), ledger.catalogue
        products = ledger.brands if ledger.products is None else ledger.products
        keys = products.astype(np.int64) * size + ledger.brands
        pairs, of_line = np.unique(keys, return_inverse=True)
        places, brands = (each.tolist() for each in np.divmod(pairs, size))
        labels = [ledger.brand_names[at] for at in brands]
        if ledger.products is None:
            return cls(of_line, labels, [None] * len(labels), labels)
        return cls(
            of_line, labels, *([own[each][at] for at in places] for each in ("code", "name"))
        )

    def __iter__(self) -> Iterator[tuple[str, str | None, str]]:
        return zip(self.labels, self.codes, self.names, strict=True)


def read_review(body: bytes, result: bytes) -> tuple[StoreReviewRequest, StoreReviewAnswer]:
    """A stored request and its answer."""
    request = StoreReviewRequest.model_validate(json.loads(body))
    return request, StoreReviewAnswer.model_validate_json(result)


def day_number(day: Day) -> int:
    """An answer's day, on the scale of the log's times."""
    return (date.fromisoformat(day) - EPOCH).days if isinstance(day, str) else int(day)


def make_plan(
    asked: PlanRequest, body: bytes, result: bytes, context: Context
) -> tuple[str, dict[str, bytes]]:
    """A `PlanSummary` as JSON, and the parts to store with it."""
    request, answer = read_review(body, result)
    if not answer.history:
        raise Problem(409, "That review is of less than a week's sales, too few to follow up.")
    dated = isinstance(last_week := answer.history[-1].date, str)
    start = day_number(last_week) + WEEK
    own = {"dataset_id": request.dataset_id, "start": as_day(start, dated)}
    summary = PlanSummary.model_validate(vars(answer) | vars(asked) | own)
    basis = Basis(stores=[], items=[])
    if stored := stored_or_none(request.dataset_id, context):
        # A part-done period is in no figure, but its products are in the lists.
        until = request.until if ends_part_done(answer) else _day_before(start, dated)
        basis = _basis(stored, request, answer, Period(request.since, until))
    sent = request.model_dump_json(exclude_unset=True).encode()
    parts = {"request": sent, "result": result, "basis": basis.model_dump_json().encode()}
    return summary.model_dump_json(), parts


def stored_or_none(dataset_id: str, context: Context) -> bytes | None:
    """None if it has been deleted."""
    try:
        return load_stored(dataset_id, context, ())
    except Problem as problem:
        if problem.status != 404:
            raise
        return None


def ends_part_done(answer: StoreReviewAnswer) -> bool:
    """Whether the review left out the end of its log."""
    return any(each.code == "part_period" for each in answer.warnings)


def _day_before(day: int, dated: bool) -> date | float:
    return EPOCH + timedelta(day - 1) if dated else day - 1e-9


def _basis(
    stored: bytes, request: StoreReviewRequest, answer: StoreReviewAnswer, period: Period
) -> Basis:
    key, lists = DatasetKey.of(request), {own.name: own for own in answer.categories}
    store = take_apart(stored, request.categories, period, key.by or "product", key.stores)
    items = []
    margins = margins_of(request, store, Names(store))
    for category, given in zip(store.categories, margins, strict=True):
        if not isinstance(category.content, Ledger) or category.name not in lists:
            continue
        products: dict[str, list[str]] = {}
        if category.content.products is not None:
            for label, code, name in Goods.of(category.content):
                products.setdefault(label, []).append(code or name)
        shares, own = given.shares if given else 1.0, lists[category.name]
        # A category that is in no figure has no part in the promise.
        states = ("selected", "delisted", "gone") if own.full_range_sales else ("delisted", "gone")
        for state in states:
            for label in getattr(own, state):
                margin = shares.get(label, 0.0) if isinstance(shares, dict) else shares
                items.append((category.name, label, state, margin, products.get(label, [])))
    stores = {name for category in store.categories for name in category.stores()[1]}
    return Basis.model_validate({"stores": sorted(stores), "items": items})

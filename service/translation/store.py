"""A store review's request, as what each category is asked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from service.datasets import Dataset
from service.errors import Problem
from service.schemas.store_review import StoreReviewRequest
from service.stored.categories import Store, StoredCategory
from service.translation.margins import Margins, margins_of
from service.translation.store_names import Names
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.forecast.life import Life
from solver_core.review.store.category import Category

_ByBrand = float | dict[str, float]


@dataclass(frozen=True, eq=False)
class Asked:
    """One category, and the part of the request that names its brands."""

    stored: StoredCategory
    substitution: _ByBrand
    margins: Margins | None
    keep_share: float | None = None
    required: list[str] = field(default_factory=list)
    excluded: list[str] = field(default_factory=list)
    life: dict[str, Life] = field(default_factory=dict)

    def category(self, dataset: Dataset, stores: Mapping[str, int]) -> Category:
        """The same for the library. `stores` has the number of each in a chain."""
        places = {name: place for place, name in enumerate(dataset.brands)}
        pooled = [dataset.pooled_brand] if dataset.pooled_brand else []
        numbers = np.array([stores.get(name, 0) for name in dataset.store_names])

        def vector(given: _ByBrand) -> Any:
            return np.array([given[name] for name in places]) if isinstance(given, dict) else given

        return Category(
            self.stored.name,
            dataset.trajectories,
            dataset.paid,
            substitution=vector(self.substitution),
            margins=vector(self.margins.shares) if self.margins else None,
            required=[places[name] for name in (*self._staying, *pooled)],
            excluded=[places[name] for name in self.excluded if name not in pooled],
            life={places[name]: life for name, life in self.life.items()},
            labels=dataset.brands,
            subcategories=dataset.subcategories,
            suppliers=dataset.suppliers,
            keep_share=self.keep_share,
            stores=numbers[dataset.stores] if stores else None,
        )

    @property
    def _staying(self) -> list[str]:
        unknown = set(self.margins.unknown if self.margins else ()).difference(self.excluded)
        return [*self.required, *sorted(unknown.difference(self.required))]

    def as_range_review(
        self, request: StoreReviewRequest, selected: list[str], correction: Correction
    ) -> dict[str, Any]:
        """The request that reviews this category alone, but for the horizon. Products go by their
        codes, since a label changes when a later file brings another product of the same name."""
        known = self.stored.identities()

        def coded(given: Any) -> Any:
            if isinstance(given, dict):
                return dict(zip(coded(list(given)), given.values(), strict=True))
            if isinstance(given, list):
                return [known.get(label, [None])[0] or label for label in given]
            return given

        body: dict[str, Any] = {"dataset_id": request.dataset_id}
        if self.stored.is_part:
            body["category"] = self.stored.name
        if self.stored.by:
            body["by"] = self.stored.by
        if request.max_loss_share is not None:
            body |= {"offered": coded(selected), "correction": vars(correction)}
        elif self._staying or self.excluded:
            body["constraints"] = {
                "required": coded(self._staying),
                "excluded": coded(self.excluded),
            }
        shared = {"stores", "since", "until", "confidence", "keep_at_least"}
        rest = request.model_dump(mode="json", include=shared) | {"keep_share": self.keep_share}
        margins = self.margins and self.margins.shares
        own = {
            "substitution": self.substitution or None,
            "margins": margins,
            "life": self.life or None,
        }
        given = rest | {name: coded(value) for name, value in own.items()}
        return body | {name: value for name, value in given.items() if value is not None}


def ask_each(request: StoreReviewRequest, store: Store) -> list[Asked]:
    """Check the request's names against the dataset's, and give each category its own."""
    names, rates, shares = Names(store), request.substitution, _keep_shares(request, store)
    required, excluded = (
        [names.label(name, (field, at)) for at, name in enumerate(getattr(request, field))]
        for field in ("required", "excluded")
    )
    kept, barred = set(required), set(excluded)
    for at, label in enumerate(excluded):
        if label is not None and label in kept:
            message = f'"{request.excluded[at]}" is also required; list it only once.'
            raise Problem.at(("excluded", at), message)
    life = {names.label(name, ("life", name)): own for name, own in (request.life or {}).items()}
    by_brand = {} if isinstance(rates, float) else names.numbers(rates, "substitution")
    named = kept or barred or life or not isinstance(rates, float)
    own = names.own if named else [()] * len(store.categories)
    rows = zip(store.categories, own, margins_of(request, store, names), strict=True)
    return [
        Asked(
            category,
            rates if isinstance(rates, float) else {at: by_brand.get(at, 0.0) for at in brands},
            margins,
            keep_share=shares.get(category.name),
            required=[name for name in brands if name in kept],
            excluded=[name for name in brands if name in barred],
            life={name: life[name] for name in brands if name in life},
        )
        for category, brands, margins in rows
    ]


def _keep_shares(request: StoreReviewRequest, store: Store) -> dict[str, float]:
    if not isinstance(given := request.keep_share, dict):
        return {own.name: given for own in store.categories if given}
    archive = store.archive
    places = {archive.place_of(name, ("keep_share", name)): own for name, own in given.items()}
    return {name: places.get(at, 1.0) for at, name in enumerate(archive.categories)}

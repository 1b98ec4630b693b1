"""A store review's request, as what each category is asked."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from service.datasets import Dataset
from service.errors import Problem
from service.schemas.store_review import StoreReviewRequest
from service.stored.categories import StoredCategory
from service.text.ordering import natural_order
from service.translation.labels import States
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.forecast.life import Life
from solver_core.review.store.category import Category

_ByBrand = float | dict[str, float]


@dataclass(frozen=True, eq=False)
class Asked:
    """One category, and the part of the request that names its brands."""

    stored: StoredCategory
    substitution: _ByBrand
    margins: _ByBrand | None
    required: list[str] = field(default_factory=list)
    excluded: list[str] = field(default_factory=list)
    life: dict[str, Life] = field(default_factory=dict)

    def category(self, dataset: Dataset) -> Category:
        """The same for the library. If the dataset pools small brands, that pool always stays."""
        places = {name: place for place, name in enumerate(dataset.brands)}
        pooled = [dataset.pooled_brand] if dataset.pooled_brand else []

        def vector(given: _ByBrand) -> Any:
            return np.array([given[name] for name in places]) if isinstance(given, dict) else given

        return Category(
            self.stored.name,
            dataset.trajectories,
            dataset.prices if dataset.spend is None else dataset.spend,
            substitution=vector(self.substitution),
            margins=None if self.margins is None else vector(self.margins),
            required=[places[name] for name in (*self.required, *pooled)],
            excluded=[places[name] for name in self.excluded if name not in pooled],
            life={places[name]: life for name, life in self.life.items()},
            labels=dataset.brands,
            subcategories=dataset.subcategories,
        )

    def as_range_review(
        self, request: StoreReviewRequest, selected: list[str], correction: Correction
    ) -> dict[str, Any]:
        """The request that reviews this category alone, but for the horizon."""
        body: dict[str, Any] = {"dataset_id": request.dataset_id}
        if self.stored.is_part:
            body["category"] = self.stored.name
        if self.stored.by:
            body["by"] = self.stored.by
        if request.max_loss_share is not None:
            body |= {"offered": selected, "correction": vars(correction)}
        elif self.required or self.excluded:
            body["constraints"] = {"required": self.required, "excluded": self.excluded}
        rest = {"keep_share": request.keep_share, "confidence": request.confidence}
        rest |= request.model_dump(mode="json", include={"stores", "since", "until"})
        own = {"substitution": self.substitution or None, "margins": self.margins}
        given = rest | own | {"life": self.life or None}
        return body | {name: value for name, value in given.items() if value is not None}


def ask_each(request: StoreReviewRequest, categories: Sequence[StoredCategory]) -> list[Asked]:
    """Check the request's labels against the brands of all. One brand may be in several."""
    rates, margins = request.substitution, request.margins
    by_name = request.required or request.excluded or request.life
    if isinstance(rates, float) and isinstance(margins, float | None) and not by_name:
        return [Asked(category, rates, margins) for category in categories]  # no name is read
    own = [category.brands() for category in categories]
    names = sorted({name for brands in own for name in brands}, key=natural_order)
    known = {
        label: each for category in categories for label, each in category.identities().items()
    }
    brands = States(tuple(names), identities=known)

    def chosen(place: str) -> set[str]:
        labels = enumerate(getattr(request, place))
        return {names[brands.choice(label, (place, at))] for at, label in labels}

    def shares(given: Any, place: str, optional: Sequence[int]) -> list[Any]:
        """For each category: the one number, or None, or those of its own brands."""
        if isinstance(given, float | None):
            return [given] * len(own)
        every = brands.vector(given, (place,), optional=optional).tolist()
        by_name = dict(zip(names, every, strict=True))
        return [{name: by_name[name] for name in each} for each in own]

    required, excluded = chosen("required"), chosen("excluded")
    for at, label in enumerate(request.excluded):
        if names[brands.choice(label, ())] in required:
            raise Problem.at(("excluded", at), f'"{label}" is also required; list it only once.')
    lives = (request.life or {}).items()
    life = {names[brands.choice(label, ("life", label))]: each for label, each in lives}
    own_rates = shares(rates, "substitution", range(len(names)))
    own_margins = shares(margins, "margins", ())
    return [
        Asked(
            category,
            substitution=own_rates[at],
            margins=own_margins[at],
            required=[name for name in own[at] if name in required],
            excluded=[name for name in own[at] if name in excluded],
            life={name: life[name] for name in own[at] if name in life},
        )
        for at, category in enumerate(categories)
    ]

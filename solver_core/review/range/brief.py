"""What a review is asked, and the range that answers it on a given day.

Rules alone (a `Shelf`) give the best range that meets them. A *cut* then takes more away:
`keep_share` down to a share of the brands on sale, and `max_loss_share` down to the smallest best
range whose ceiling is within that limit. A cut never takes a product that is too new to judge, nor
the last of a subcategory or a supplier. Products that are gone are in no range unless a rule names
them.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.control import Control, worst_status
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.bounds.promise import Promise
from solver_core.review.forecast.life import Life
from solver_core.review.forecast.outlook import Outlook
from solver_core.review.range.choice import Choice, best_range
from solver_core.review.range.shelf import Shelf


@dataclass(frozen=True, eq=False, kw_only=True)
class Brief:
    """What is asked of one category."""

    shelf: Shelf
    rates: FloatArray
    """Each brand's rate of substitution."""
    confidence: float
    keep_share: float | None = None
    max_loss_share: float | None = None
    stated: Mapping[int, Life] = field(default_factory=dict)
    """The lives that the caller knows better than the log."""
    given: bool = False
    """Whether the shelf holds a range that is only to be judged."""
    correction: Correction | None = None
    """One to use in place of the track record's."""
    groups: tuple[tuple[IntArray, int], ...] = ()
    """Each brand's group, or 0 for none, and how many of each group a cut must leave."""

    def sheltered(self, outlook: Outlook) -> BoolArray:
        """The brands that stay for their group: its best, after those that stay in any case."""
        forecast, shelf = outlook.forecast, self.shelf
        open_to = forecast.on_sale & shelf.allowed & outlook.sales.paid
        found = np.zeros_like(open_to)
        for numbers, count in self.groups:
            staying = shelf.required | forecast.lives.too_new | found
            members = np.flatnonzero(open_to & (numbers > 0))
            keys = -forecast.worth[members], ~staying[members], numbers[members]
            ranked = members[np.lexsort(keys)]
            places = np.arange(len(ranked)) - np.searchsorted(numbers[ranked], numbers[ranked])
            found[ranked[places < count]] = True
        return found

    def earlier(self, ruled: FloatArray) -> "Brief":
        """The brief for an earlier date. `ruled` is today's range under the rules.

        Rules that need a program become a count of as many brands. So does a given range, which
        was picked with hindsight and would flatter its own past.
        """
        shelf = self.shelf.freed() if self.given else self.shelf
        if shelf.others is not None:
            shelf = replace(shelf, most=int(ruled.sum()), others=None)
        return replace(self, shelf=shelf)

    def under_the_rules(self, outlook: Outlook, control: Control) -> Choice:
        """The best range before any cut. Raises if no range meets the rules."""
        if (choice := best_range(outlook.by_worth, self.shelf, control)) is None:
            raise self.shelf.conflict(control)
        return choice

    def choose(
        self,
        outlook: Outlook,
        correction: Correction,
        control: Control,
        ruled: Choice | None = None,
    ) -> Choice:
        """The range after the cut. `ruled` is that `under_the_rules`, if it is known already."""
        best, forecast = ruled or self.under_the_rules(outlook, control), outlook.forecast
        paid = outlook.sales.paid
        new = forecast.lives.too_new & (best.offered > 0) & paid
        shelf = self.shelf.keeping(new)
        # Other rules come first, so a group keeps only what they have left of it.
        shelf = shelf.keeping(self.sheltered(outlook) & (best.offered > 0))
        if self.keep_share is not None:
            # New products take places within the share, but leave the others half of theirs.
            on_sale, young = int((forecast.on_sale & paid).sum()), int(new.sum())
            places = max(self.keep_share * on_sale, young + self.keep_share * (on_sale - young) / 2)
            count = max(math.floor(places + 0.5), young + 1)
            for each in (shelf.at_most(count), self.shelf.at_most(count)):
                if choice := best_range(outlook.by_worth, each, control):
                    return choice
            raise self.shelf.at_most(count).conflict(control)
        if self.max_loss_share is None:
            return best

        # A smaller range loses more, so the size of the smallest is found by bisection.
        too_few, statuses = max(shelf.least, int(new.sum()) + 1) - 1, [best.status]
        while (enough := int(best.offered.sum())) - too_few > 1:
            # Counts alone take no time to meet, so their search ends even after the limit.
            if control.expired() and shelf.others is not None:
                return replace(best, status="time_limit")
            size = (too_few + enough) // 2
            other = best_range(outlook.by_worth, shelf.at_most(size), control)
            promise = other and Promise(outlook, other.offered, self.confidence, correction)
            if other and promise and promise.ceiling <= self.max_loss_share:
                best = other
            else:
                too_few = size
            statuses.append((other or best).status)
        return replace(best, status=worst_status(statuses))

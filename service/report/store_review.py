"""The page of a store review. It is drawn from the answer alone."""

from dataclasses import dataclass
from functools import cached_property

from service.report.numbers import Amounts
from service.report.range_review import render_review
from service.report.trust import ABOUT_CUSTOMERS, is_serious
from service.schemas.store_review import (
    ListedProduct,
    StoreCategory,
    StoreLoss,
    StoreReviewAnswer,
    StoreReviewRequest,
)

_ROWS_IN_VIEW, _MOST_TO_CHECK = 15, 8
"""The rows of two tables: the categories with most to gain, and those to check."""
_MOST_SECTIONS = 500
"""Categories with a section of their own, although nothing is delisted there."""
_DEEP_CUT = 0.1
"""A cut that costs a category this share, and most of its products, changes what it is."""
_IN_BRIEF = {
    "no_ceiling": "Its ceiling kept failing at earlier dates.",
    "no_floor": "Its floor kept failing at earlier dates.",
    "wide_margin": "Its sales are seasonal, changeable or few.",
    "no_track_record": "It has too short a past to try.",
}


@dataclass(frozen=True, eq=False)
class Row:
    """A category, as the page shows it."""

    anchor: str
    category: StoreCategory

    @property
    def on_sale(self) -> int:
        """The brands that stay or are to be delisted."""
        return len(self.category.selected) + len(self.category.delisted)

    @property
    def cost(self) -> float:
        """The expected loss, in money."""
        return self.category.expected_loss_share * self.category.full_range_sales

    @property
    def doubts(self) -> list[str]:
        """The serious warnings, and a cut that goes deep."""
        return [text for _, text in self._doubts]

    @property
    def reason(self) -> str:
        """The same in a few words."""
        return " ".join(dict.fromkeys(_IN_BRIEF.get(code, text) for code, text in self._doubts))

    @cached_property
    def _doubts(self) -> list[tuple[str, str]]:
        own = self.category
        found = [(each.code, each.message) for each in own.warnings if _is_doubt(each.code)]
        if own.expected_loss_share >= _DEEP_CUT and 2 * len(own.delisted) > self.on_sale:
            share = len(own.delisted) / self.on_sale
            found.insert(0, ("", f"The cut takes {share:.0%} of its products."))
        return found

    @property
    def at_stake(self) -> float:
        """The ceiling on the loss, in money."""
        return self.category.loss_ceiling_share * self.category.full_range_sales

    @cached_property
    def dearest(self) -> list[ListedProduct]:
        """The brands to delist. Those that cost most are worth a second look, and come first."""
        listed = (brand for brand in self.category.left_out if brand.life != "gone")
        return sorted(listed, key=lambda brand: (-brand.lost_sales, -brand.sales))


def _is_doubt(code: str) -> bool:
    return is_serious(code) and code not in ABOUT_CUSTOMERS


def ranked(answer: StoreReviewAnswer) -> list[Row]:
    """By what there is to gain: the most places freed first, and of those the cheapest."""
    rows = [Row(f"category-{at}", each) for at, each in enumerate(answer.categories, start=1)]
    return sorted(rows, key=lambda row: (-len(row.category.delisted), row.cost))


def judged_stores(answer: StoreReviewAnswer) -> list[StoreLoss]:
    """Those of a chain that are large enough to judge, the one that loses most first."""
    judged = (store for store in answer.stores if store.judged)
    return sorted(judged, key=lambda store: -store.expected_loss_share)


def store_page(request: StoreReviewRequest, answer: StoreReviewAnswer) -> str:
    """The decision and its bounds, the categories to check and to gain from, then each category."""
    rows = ranked(answer)
    doubtful = [row for row in rows if row.doubts and row.category.delisted]
    doubtful.sort(key=lambda row: -row.at_stake)
    cut = [row for row in rows if row.category.delisted]
    detailed = dict.fromkeys([*cut, *rows[:_MOST_SECTIONS]])
    left_out = (brand for each in answer.categories for brand in each.left_out)
    return render_review(
        "store_review",
        request,
        answer,
        amount=Amounts.for_totals(answer.full_range_sales / len(rows)),
        substituting=any(brand.moved_sales for brand in left_out),
        to_check=doubtful[:_MOST_TO_CHECK],
        more_to_check=len(doubtful[_MOST_TO_CHECK:]),
        leading=cut[:_ROWS_IN_VIEW],
        others=[
            row for row in rows if row not in cut[:_ROWS_IN_VIEW] and not row.category.unjudged
        ],
        unjudged=[row for row in rows if row.category.unjudged],
        detailed=detailed,
        stores=judged_stores(answer),
    )

"""The page of a store review. It is drawn from the answer alone."""

from dataclasses import dataclass
from functools import cached_property

from service.report.numbers import Amounts
from service.report.range_review import render_review
from service.report.trust import ABOUT_CUSTOMERS, is_serious
from service.schemas.range_review import ReviewedBrand
from service.schemas.store_review import StoreCategory, StoreReviewAnswer, StoreReviewRequest

_ROWS_IN_VIEW, _MOST_TO_CHECK, _BRANDS_SHOWN = 15, 8, 10
"""The rows of three tables: the categories with most to gain, those to check, and in a category's
own section the brands to delist."""
_MOST_SECTIONS = 500
"""Categories with a section of their own. Each adds about 2 KB to the page."""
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
    def amount(self) -> Amounts:
        """How to write its brands' money, which may be a few cents each."""
        return Amounts.for_prices([brand.lost_sales for brand in self.dearest])

    @property
    def dearest(self) -> list[ReviewedBrand]:
        """The brands to delist that cost most, and so are worth a second look."""
        listed = (brand for brand in self.category.left_out if brand.life != "gone")
        return sorted(listed, key=lambda brand: (-brand.lost_sales, -brand.sales))[:_BRANDS_SHOWN]


def _is_doubt(code: str) -> bool:
    return is_serious(code) and code not in ABOUT_CUSTOMERS


def ranked(answer: StoreReviewAnswer) -> list[Row]:
    """By what there is to gain: the most places freed first, and of those the cheapest."""
    rows = [Row(f"category-{at}", each) for at, each in enumerate(answer.categories, start=1)]
    return sorted(rows, key=lambda row: (-len(row.category.delisted), row.cost))


def store_page(request: StoreReviewRequest, answer: StoreReviewAnswer) -> str:
    """The decision and its bounds, the categories to check and to gain from, then each category."""
    rows = ranked(answer)
    doubtful = [row for row in rows if row.doubts and row.category.delisted]
    doubtful.sort(key=lambda row: -row.at_stake)
    cut = [row for row in rows if row.category.delisted]
    detailed = dict.fromkeys([*doubtful[:_MOST_TO_CHECK], *rows[:_MOST_SECTIONS]])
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
    )

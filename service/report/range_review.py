"""The page of a range review, for a category manager. It is drawn from the answer alone."""

from dataclasses import dataclass

from markupsafe import Markup

from service.report.charts import BLUE, ORANGE, Chart, Line
from service.report.numbers import Amounts
from service.report.rendering import render
from service.report.trust import group_warnings
from service.schemas.range_review import RangeReviewAnswer, RangeReviewRequest, ReviewedBrand

_MOST_ROWS, _ROWS_OF_A_LONG_LIST = 20, 15
_MOST_TICKS = 12
_SHARES_MARKED = (0.8, 0.9, 0.95, 0.99)


@dataclass(frozen=True)
class Listing:
    """Brands in a table: those that are `shown`, and the `rest` added up in one row."""

    shown: list[ReviewedBrand]
    rest: list[ReviewedBrand]

    @classmethod
    def of(cls, brands: list[ReviewedBrand]) -> "Listing":
        """All of a short list, and the start of a long one."""
        rows = len(brands) if len(brands) <= _MOST_ROWS else _ROWS_OF_A_LONG_LIST
        return cls(brands[:rows], brands[rows:])


def dropped_brands(answer: RangeReviewAnswer) -> list[ReviewedBrand]:
    """The brands outside the range, the largest first."""
    dropped = [brand for brand in answer.brands if not brand.selected]
    return sorted(dropped, key=lambda brand: -brand.sales)


def money_word(request: RangeReviewRequest) -> str:
    """What the figures are."""
    return "sales" if request.margins is None else "profit"


def review_page(request: RangeReviewRequest, answer: RangeReviewAnswer) -> str:
    """The promise, what goes, the range curve and the track record; the method comes last."""
    warnings, dropped = group_warnings(answer.warnings), dropped_brands(answer)
    kept = [brand for brand in answer.brands if brand.selected]
    needed = {
        share: next(point.size for point in answer.range_curve if point.share_kept >= share)
        for share in _SHARES_MARKED
    }
    return render(
        "range_review",
        request=request,
        answer=answer,
        warnings=warnings,
        doubtful=any(group.serious for group in warnings),
        what=money_word(request),
        amount=Amounts.for_totals(answer.full_range_sales),
        small=Amounts.for_prices([answer.expected_per_purchase + 1e-9]),
        all_dropped=dropped,
        dropped=Listing.of(dropped),
        kept=Listing.of(kept),
        largest_kept=[brand.brand for brand in sorted(kept, key=lambda brand: -brand.sales)],
        substituting=any(brand.moved_sales for brand in answer.brands),
        needed=needed,
        curve=_curve(answer, money_word(request)),
    )


def _curve(answer: RangeReviewAnswer, what: str) -> Markup:
    sizes = [0, *(point.size for point in answer.range_curve)]
    shares = [0, *(100 * point.share_kept for point in answer.range_curve)]
    steps = (digit * 10**power for power in range(6) for digit in (1, 2, 5))
    step = next(step for step in steps if sizes[-1] <= _MOST_TICKS * step)
    return Chart(
        lines=[
            Line("Delisting in the best order", sizes, shares, BLUE, "-" if step > 2 else "o-"),
            Line("This range", [len(answer.selected)], [100 * answer.share_kept], ORANGE, "o"),
        ],
        x_label="Brands kept",
        y_label=f"Share of {what} kept, %",
        ticks={size: f"{size:,}" for size in sizes[::step]},
        y_limits=(0, 105),
    ).svg()

"""The page of a range review, for a category manager. It is drawn from the answer alone."""

from dataclasses import dataclass, replace

from markupsafe import Markup

from service.report.charts import BLUE, ORANGE, Chart, Line
from service.report.forecast_chart import forecast_chart
from service.report.numbers import Amounts, share
from service.report.rendering import render
from service.report.trust import ABOUT_CUSTOMERS, group_warnings
from service.schemas.range_review import (
    RangeReviewAnswer,
    RangeReviewRequest,
    ReviewedBrand,
    SalesTransfer,
)
from service.schemas.store_review import StoreReviewAnswer, StoreReviewRequest

_MOST_ROWS, _ROWS_OF_A_LONG_LIST = 15, 10
"""A table shows a list of up to 15 brands whole, and of a longer one the first 10."""
_MOST_TICKS = 12
_SHARES_MARKED = (0.8, 0.9, 0.95, 0.99)
"""The shares of sales for which the page says how many brands it takes to keep them."""
_MOST_NAMED, _MOST_LETTERS = 4, 60
"""The headline names the brands if they are no more, and together no longer, than this."""
_BUYERS_THAT_TELL, _MOSTLY = 10, 0.25
"""Buyers are shown if some brand has so many, and an heir if it gets this share of what moves."""
_NEXT_TO_NOTHING, _MONEY_THAT_TELLS = 0.002, 5
"""A brand's forecast is not shown if it is under both: this share of the whole forecast, and this
much money, which is written in whole units."""
_ABOUT_THE_FORECAST = ("pace_changed", "season_ahead", "gap_in_log", "part_period")


@dataclass(frozen=True)
class Listing:
    """Brands in a table: those that are `shown`, and the `rest` added up in one row."""

    shown: list[ReviewedBrand]
    rest: list[ReviewedBrand]
    faint: bool
    """Whether the forecasts shown are all next to nothing, and so not worth a column."""
    has_buyers: bool
    """Whether the counts of buyers tell anything: customers are known, and they are not tiny."""

    @classmethod
    def of(cls, brands: list[ReviewedBrand], answer: RangeReviewAnswer) -> "Listing":
        """All of a short list, and the start of a long one."""
        rows = len(brands) if len(brands) <= _MOST_ROWS else _ROWS_OF_A_LONG_LIST
        least = min(_NEXT_TO_NOTHING * answer.full_range_sales, _MONEY_THAT_TELLS)
        faint = all(brand.horizon_sales < least for brand in brands[:rows])
        known = all(each.code != "unknown_customers" for each in answer.warnings)
        many = any(brand.buyers >= _BUYERS_THAT_TELL for brand in brands[:rows])
        return cls(brands[:rows], brands[rows:], faint, known and many)

    @property
    def all(self) -> list[ReviewedBrand]:
        """Shown or not."""
        return self.shown + self.rest

    @property
    def has_heirs(self) -> bool:
        """Whether the sales of any would go mainly to one brand."""
        return not self.faint and any(map(heir, self.shown))


def heir(brand: ReviewedBrand) -> SalesTransfer | None:
    """The brand that would get most of what moves, if that is a large part of it."""
    return next((to for to in brand.moves_to[:1] if to.sales >= _MOSTLY * brand.moved_sales), None)


@dataclass(frozen=True)
class Decision:
    """A review's brands by what becomes of them, each list with those that matter most first."""

    kept: Listing
    """The next to go first."""
    delisted: Listing
    gone: Listing
    new: Listing
    unit: str

    @classmethod
    def of(cls, answer: RangeReviewAnswer) -> "Decision":
        """From its table of brands."""
        by_loss = sorted(answer.brands, key=lambda brand: -brand.lost_sales)
        by_sales = sorted(answer.brands, key=lambda brand: -brand.sales)
        lists = (
            [brand for brand in answer.brands if brand.selected and brand.life != "gone"],
            [brand for brand in by_loss if not brand.selected and brand.life != "gone"],
            [brand for brand in by_sales if brand.life == "gone"],
            [brand for brand in by_loss if brand.life == "new"],
        )
        kept, delisted, gone, new = (Listing.of(each, answer) for each in lists)
        if delisted.faint:
            by_past = sorted(delisted.all, key=lambda brand: -brand.sales)
            delisted = replace(Listing.of(by_past, answer), faint=True)
            if delisted.rest and by_past[0].sales < _MONEY_THAT_TELLS:
                delisted = replace(delisted, shown=[], rest=by_past)
        return cls(kept, delisted, gone, new, answer.unit)

    @property
    def named(self) -> tuple[str, list[str]] | None:
        """The verb and the shorter list, if that is short enough for a sentence."""
        kept, delisted = (
            [brand.title for brand in each.all] for each in (self.kept, self.delisted)
        )
        verb, names = ("Delist", delisted)
        if len(delisted) >= len(kept):
            verb, names = (
                f"Delist {len(delisted):,} of {len(delisted + kept):,}, and keep",
                kept[::-1],
            )
        letters = "".join(names)
        short = 0 < len(names) <= _MOST_NAMED and len(letters) <= _MOST_LETTERS
        return (verb, names) if short and delisted and not letters.isdigit() else None

    @property
    def counted(self) -> str:
        """The same in numbers."""
        going, size = len(self.delisted.all), len(self.delisted.all) + len(self.kept.all)
        things = f"{size:,} {self.unit}{'s' * (size != 1)}{' on sale' if self.gone.all else ''}"
        return (
            f"Delist {going:,} of the {things}"
            if going
            else f"Keep {'all' if size > 1 else 'the'} {things}"
        )


def money_word(request: RangeReviewRequest | StoreReviewRequest) -> str:
    """What the figures are."""
    return "profit" if request.is_profit else "sales"


def loss_share(value: float) -> str:
    """A percentage, with a second decimal where it is small."""
    return share(value, 2 if value < 0.00995 else 1)


def render_review(
    template: str,
    request: RangeReviewRequest | StoreReviewRequest,
    answer: RangeReviewAnswer | StoreReviewAnswer,
    **values: object,
) -> str:
    """A page that extends `review.html`, with the values which that needs beside its own."""
    warnings, what = group_warnings(answer.warnings, ABOUT_CUSTOMERS), money_word(request)
    sales = answer.expected_sales, answer.floor_sales
    return render(
        template,
        request=request,
        answer=answer,
        warnings=warnings,
        doubtful=any(group.serious for group in warnings),
        what=what,
        loss_share=loss_share,
        forecast=forecast_chart(answer.history, *sales, answer.horizon_days, what),
        # A result that an earlier release stored has no ceiling, and its floor assumed the pace.
        bounded=answer.loss_ceiling_share is not None,
        costs=bool(answer.loss_ceiling_share),
        withheld={each.code for each in answer.warnings} & {"no_floor", "no_ceiling"},
        **values,
    )


def review_page(request: RangeReviewRequest, answer: RangeReviewAnswer) -> str:
    """The decision and its bounds, the forecast, what goes, the record; the method comes last."""
    needed = {
        mark: next((each.size for each in answer.range_curve if each.share_kept >= mark), None)
        for mark in _SHARES_MARKED
    }
    gains = [each.expected_sales - each.reviewed_range_sales for each in answer.sensitivity]
    return render_review(
        "range_review",
        request,
        answer,
        unit=answer.unit,
        amount=Amounts.for_totals(answer.full_range_sales),
        small=Amounts.for_prices([(answer.expected_per_purchase or 0) + 1e-9]),
        heir=heir,
        choice=Decision.of(answer),
        substituting=any(brand.moved_sales for brand in answer.brands),
        remarks=[each.message for each in answer.warnings if each.code in _ABOUT_THE_FORECAST],
        needed={size: mark for mark, size in needed.items() if size},
        curve=_curve(answer, money_word(request)),
        most_to_gain=max([0.0, *gains]),
        rivals=_rivals(answer),
    )


def _rivals(answer: RangeReviewAnswer) -> list[tuple[list[str], list[str]]]:
    """For each rate of substitution, what its best range adds to the reviewed one, and drops."""
    ours = set(answer.selected)
    theirs = [set(each.selected) for each in answer.sensitivity]
    return [(sorted(each - ours), sorted(ours - each)) for each in theirs]


def _curve(answer: RangeReviewAnswer, what: str) -> Markup:
    sizes = [0, *(point.size for point in answer.range_curve)]
    shares = [0, *(100 * point.share_kept for point in answer.range_curve)]
    steps = (digit * 10**power for power in range(9) for digit in (1, 2, 5))
    step = next(step for step in steps if sizes[-1] <= _MOST_TICKS * step)
    return Chart(
        lines=[
            Line("Along the order of delisting", sizes, shares, BLUE, "-" if step > 2 else "o-"),
            Line("This range", [len(answer.selected)], [100 * answer.share_kept], ORANGE, "o"),
        ],
        x_label=f"{answer.unit.capitalize()}s kept",
        y_label=f"Share of {what} kept, %",
        ticks={size: f"{size:,}" for size in sizes[::step]},
        y_limits=(0, 105),
    ).svg()

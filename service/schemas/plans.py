"""The requests and answers of `/v1/plans`."""

from datetime import datetime
from typing import Any

from service.schemas.common import AnswerModel, Name, RequestModel
from service.schemas.range_review import Day
from service.schemas.store_review import StoreReviewAnswer


class PlanRequest(RequestModel):
    """Which review to keep."""

    job_id: Name
    """The `id` of a store review that ran as a job and has succeeded."""
    name: Name | None = None
    """What to call it."""


class PlanSummary(AnswerModel):
    """What a plan promises."""

    name: str | None
    """What it was called."""
    job_id: str
    """The job that it came from, which may have expired since."""
    dataset_id: str
    """Add files to this dataset, and the follow-up holds them against the promise."""
    start: Day
    """The first day of the period promised for."""
    horizon_days: float
    """The length of that period."""
    delisted_count: int
    """How many products to delist."""
    expected_sales: float
    """The forecast for the products that stay."""
    floor_sales: float
    """They sell at least this, with the review's confidence."""
    loss_ceiling_share: float
    """The delisting costs no more than this, likewise."""


class PlanEntry(PlanSummary):
    """A store review that is kept until it is deleted."""

    id: str
    """Names it in the other routes."""
    created_at: datetime
    """When it was kept."""


class Plan(PlanEntry):
    """A plan, with the whole of its review."""

    request: dict[str, Any]
    """What the review was asked."""
    review: StoreReviewAnswer
    """Its answer."""


class PlanPage(AnswerModel):
    """A page of plans, the newest first."""

    items: list[PlanEntry]
    """The plans on this page."""
    next_cursor: str | None
    """What to give as `cursor` for the next page; null on the last."""


class _SoFar(AnswerModel):
    actual_sales: float
    """What the products that the plan keeps have sold in the days so far."""
    expected_so_far: float
    """The part of the forecast that falls on those days."""
    floor_so_far: float
    """The least that they should have sold by now. It is wider at first, when chance weighs more,
    and on the period's last day it is the plan's own floor."""
    on_track: bool | None
    """Whether they have sold at least that. Null while there is no day to judge."""


class _Category(AnswerModel):
    name: str
    """The category."""


class CategorySoFar(_SoFar, _Category):
    """One category against its own floor. Among many, a few fall below theirs by chance."""


class WeekSoFar(_SoFar):
    """The store, from the period's first day up to the end of one of its weeks."""

    until: Day
    """The last day that is counted."""


class StillSelling(AnswerModel):
    """A delisted product that has sold since."""

    label: str
    """What the plan lists it by."""
    code: str | None
    """Its code, if it has one."""
    name: str
    """Its name."""
    category: str
    """Its category."""
    sales: float
    """In the days so far."""
    last_sold: Day
    """The latest of those days on which it sold."""


class FollowUp(_SoFar):
    """A plan against the days that its dataset has gained. Products, categories, stores and margins
    are those of the plan, whatever later files say."""

    verdict: str
    """In a few sentences."""
    about_the_loss: str
    """Why these figures cannot show what the delisting cost."""
    is_profit: bool
    """Whether money is profit, at the plan's margins."""
    start: Day
    """The first day of the period promised for."""
    until: Day | None
    """The last day that is counted; null if none is."""
    days: int
    """How many days of that period the dataset has. A week or more with no sale at all is taken for
    a file that was never added, and is not among them."""
    days_missing: int
    """How many such days there are."""
    horizon_days: float
    """The length of the whole period."""
    silent_stores: list[str]
    """The stores that the plan counts on, and that have no sale in the latest week."""
    delisted_sales: float
    """What the delisted products have sold in those days."""
    other_sales: float
    """What new products and new stores have, and the products that had stopped selling."""
    weeks: list[WeekSoFar]
    """The store's figures as they stood after each week."""
    categories: list[CategorySoFar]
    """Those that the plan has a forecast for."""
    still_selling: list[StillSelling]
    """The delisted products that have sold in those days, by their sales."""

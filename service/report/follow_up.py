"""A plan's follow-up in words, and its page."""

from service.report.numbers import Amounts
from service.report.rendering import render
from service.schemas.plans import FollowUp, PlanEntry
from service.text.wording import counted, listed

ABOUT_THE_LOSS = (
    "What the delisting cost can no longer be seen: nobody knows what a missing product would have "
    "sold. These figures test the floor under the products that stay."
)


def verdict(plan: PlanEntry, found: FollowUp, unfinished: bool) -> str:
    """Whether sales are on track, and what else may explain it if they are not. `unfinished` says
    that one of the weeks or months may be only part done."""
    if found.on_track is None:
        return f"There is nothing to judge yet: the dataset has no sales from {plan.start} on."
    amount = Amounts.for_totals(abs(found.expected_so_far))
    over = found.days + found.days_missing >= round(plan.horizon_days)
    words = ("The floor did not hold", "The floor held") if over else ("Off track", "On track")
    did = "earned, at the plan's margins," if found.is_profit else "sold"
    sentences = [
        f"{words[found.on_track]}.",
        f"In {counted(found.days, 'day')} the products that stay have {did} "
        f"{amount(found.actual_sales)}, against a floor of {amount(found.floor_so_far)} and a "
        f"forecast of {amount(found.expected_so_far)}.",
    ]
    if found.days_missing:
        sentences.append(f"Another {found.days_missing:,} days have no sales, and are left out.")
    if found.silent_stores and not found.on_track:
        sentences.append(f"The latest week has no sales from {listed(found.silent_stores, 3)}.")
    if unfinished and not found.on_track:
        sentences.append("If a week or month was only part done when it was sent, send it again.")
    if selling := len(found.still_selling):
        brought = Amounts.for_totals(abs(found.delisted_sales))(found.delisted_sales)
        sentences.append(
            f"Of the {plan.delisted_count:,} delisted, {selling:,} still brought {brought}."
        )
    return " ".join(sentences)


def follow_up_page(plan: PlanEntry, found: FollowUp) -> str:
    """The verdict, then the weeks, the categories and the delisted products that still sell."""
    return render(
        "follow_up",
        plan=plan,
        found=found,
        categories=sorted(found.categories, key=lambda each: each.actual_sales - each.floor_so_far),
        amount=Amounts.for_totals(abs(plan.expected_sales)),
        warnings=[],
    )

"""Past sales week by week, and after them the forecast and the floor."""

import math
from collections.abc import Sequence
from datetime import date, timedelta

from markupsafe import Markup

from service.report.charts import BLUE, GREY, ORANGE, Chart, Line
from service.schemas.range_review import SalesWeek

_WEEK = 7
_FEWEST_WEEKS, _TICKS = 2, 7
_VISIBLY_APART = 0.02


def forecast_chart(
    history: Sequence[SalesWeek], expected: float, floor: float, horizon_days: float, what: str
) -> Markup | None:
    """`expected` and `floor` are totals, drawn as weekly means. None if the log is too short."""
    if len(history) < _FEWEST_WEEKS:
        return None
    end, weeks = len(history), horizon_days / _WEEK
    middles, ahead = [week + 0.5 for week in range(end)], [end, end + weeks]
    own = [math.nan if week.in_gap else week.sales for week in history]
    full = [math.nan if week.in_gap else week.full_range_sales for week in history]
    lines = [
        Line("This range", middles, own, BLUE),
        Line("Forecast", ahead, [expected / weeks] * 2, BLUE, "--"),
        Line("Floor, as a weekly mean", ahead, [floor / weeks] * 2, ORANGE),
    ]
    whole = [week.full_range_sales for week in history]
    if sum(week.sales for week in history) < (1 - _VISIBLY_APART) * sum(whole):
        lines.insert(0, Line("Full range", middles, full, GREY))
    step = math.ceil((end + weeks) / _TICKS)
    places = range(end % step, math.floor(end + weeks) + 1, step)
    return Chart(
        lines=lines,
        x_label="",
        y_label=f"{what.capitalize()} a week",
        ticks={week: _day(history[0], week) for week in places},
        y_limits=(0, 1.08 * max(*whole, expected / weeks) or 1),
    ).svg()


def _day(first: SalesWeek, weeks: int) -> str:
    if not isinstance(first.date, str):
        return f"day {first.date + _WEEK * weeks:,.0f}"
    try:
        day = date.fromisoformat(first.date) + timedelta(weeks=weeks)
    except (ValueError, OverflowError):  # a year that Python's calendar lacks
        return ""
    return f"{day.day} {day:%b %Y}"

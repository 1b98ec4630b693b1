"""The page of a backtest. The answer holds all that it shows."""

from collections.abc import Callable, Sequence

from service.report.charts import BLUE, GREEN, GREY, ORANGE, PURPLE, Chart, Line
from service.report.numbers import Amounts, brief
from service.report.rendering import method_name, render
from service.report.trust import group_warnings
from service.schemas.backtest import BacktestAnswer, BacktestRequest, BacktestResult
from service.schemas.money import MoneyStatement
from solver_core.ambiguity.kinds import KINDS

_LOOKS = {"markov": (BLUE, "o"), "iid": (GREEN, "s"), "wasserstein": (PURPLE, "^")}
_MOST_TICKS = 10


def backtest_page(
    request: BacktestRequest, answer: BacktestAnswer, money: MoneyStatement | None = None
) -> str:
    """The radius to use, and how every radius and method did."""
    method = request.methods[0]
    own = [result for result in answer.results if result.method == method]
    # The smallest radius that meets the target is recommended; failing that, show the nearest miss.
    featured = min(
        own,
        key=lambda result: (result.radius != answer.recommended_radius, result.disappointment),
        default=None,
    )
    revenues = (featured.out_of_sample_revenue, featured.promised_revenue) if featured else (0, 0)
    charted = len({result.radius for result in answer.results}) > 1
    return render(
        "backtest",
        request=request,
        answer=answer,
        money=money,
        method=method,
        featured=featured,
        warnings=group_warnings(answer.warnings),
        amount=Amounts.telling_apart(*revenues),
        misses_chart=_misses_chart(answer).svg() if charted else None,
        revenue_chart=_revenue_chart(own).svg() if len(own) > 1 else None,
    )


def _misses_chart(answer: BacktestAnswer) -> Chart:
    radii = sorted({result.radius for result in answer.results})
    across = [0, len(radii) - 1]
    lines = []
    for method in dict.fromkeys(result.method for result in answer.results):
        own = [result for result in answer.results if result.method == method]
        missed = [100 * result.disappointment for result in own]
        if KINDS[method].radius_means is None:
            lines.append(Line(method_name(method), across, missed * 2, GREY, ":"))
        else:
            colour, marker = _LOOKS.get(method, (GREY, "d"))
            places = [radii.index(result.radius) for result in own]
            lines.append(Line(method_name(method), places, missed, colour, f"{marker}-"))
    target = [100 * answer.target_disappointment] * 2
    lines.append(Line("Your target", across, target, ORANGE, "--"))
    return _by_radius(lines, radii, "Promises missed, %")


def _revenue_chart(results: Sequence[BacktestResult]) -> Chart:
    def line(label: str, colour: str, figure: Callable[[BacktestResult], float]) -> Line:
        return Line(label, range(len(results)), [figure(each) for each in results], colour, "o-")

    lines = [
        line("Earned on unseen purchases", BLUE, lambda result: result.out_of_sample_revenue),
        line("Promised", ORANGE, lambda result: result.promised_revenue),
    ]
    return _by_radius(lines, [result.radius for result in results], "Revenue per purchase")


def _by_radius(lines: Sequence[Line], radii: Sequence[float], y_label: str) -> Chart:
    """The radii stand evenly spaced, since they span decades and may include 0."""
    named = range(0, len(radii), -(-len(radii) // _MOST_TICKS))
    ticks = {float(place): brief(radii[place], 3) for place in named}
    return Chart(lines=lines, x_label="Radius (more cautious →)", y_label=y_label, ticks=ticks)

"""The worst case against caution: the chart, and the stretches over which a selection holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from string import ascii_uppercase

from markupsafe import Markup

from service.report.charts import BLUE, GREY, ORANGE, Chart, Line
from service.report.evidence import CautionStep

_TICKS = {0: "none", 0.25: "¼×", 0.5: "½×", 1: "1×", 1.5: "1½×", 2: "2×"}


@dataclass(frozen=True)
class Stretch:
    """The cautions over which one selection is best."""

    letter: str
    start: float
    end: float
    selected: tuple[int, ...]
    nominal: float


@dataclass(frozen=True)
class Curve:
    """`rival` is the curve's own point at caution 1, if that is not the answer."""

    chart: Markup
    stretches: list[Stretch]
    rival: CautionStep | None


def caution_curve(
    steps: Sequence[CautionStep], answer: CautionStep, y_label: str, nominal_title: str
) -> Curve | None:
    """None unless there is a line to draw. The mark at caution 1 is the answer's own figure.

    The axis is even in the square root of caution, in which the worst case moves about evenly.
    """
    if len(steps) < 2:
        return None
    if steps[-1].caution < 1:
        steps = [*steps, answer]
    stretches = _stretches(steps)
    places = [math.sqrt(step.caution) for step in steps]
    lines = [
        Line(nominal_title, places, [step.nominal for step in steps], BLUE),
        Line("Worst case", places, [step.worst_case for step in steps], ORANGE),
    ]
    bands = []
    if len(stretches) > 1:
        plain = [step.non_robust for step in steps if step.non_robust is not None]
        lines.append(Line("Worst case of A, the non-robust choice", places, plain, GREY, "--"))
        bands = [(each.letter, math.sqrt(each.start), math.sqrt(each.end)) for each in stretches]
    lines.append(Line("This report", [1], [answer.worst_case], ORANGE, "o"))
    chart = Chart(
        lines=lines,
        x_label="Caution, as a multiple of this report's",
        y_label=y_label,
        ticks={math.sqrt(tick): text for tick, text in _TICKS.items() if tick <= steps[-1].caution},
        bands=bands,
    )
    rivals = (step for step in steps if step.caution == 1 and not _agree(step, answer))
    return Curve(chart.svg(), stretches, next(rivals, None))


def _agree(step: CautionStep, answer: CautionStep) -> bool:
    margin = abs(answer.worst_case - answer.nominal)
    close = math.isclose(step.worst_case, answer.worst_case, rel_tol=1e-6, abs_tol=0.01 * margin)
    return close and step.selected == answer.selected


def _stretches(steps: Sequence[CautionStep]) -> list[Stretch]:
    runs = [list(run) for _, run in groupby(steps, key=lambda step: step.selected)]
    changes = [(before[-1].caution + after[0].caution) / 2 for before, after in pairwise(runs)]
    edges = pairwise([steps[0].caution, *changes, steps[-1].caution])
    selections = dict.fromkeys(step.selected for step in steps)
    letters = {
        selected: f"{ascii_uppercase[place % 26]}{place // 26 or ''}"
        for place, selected in enumerate(selections)
    }
    return [
        Stretch(letters[first.selected], *ends, first.selected, first.nominal)
        for (first, *_), ends in zip(runs, edges, strict=True)
    ]

"""A comparison of two segments, with labels, beside the usual change, and in words."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from service.periods import Period
from service.schemas.differences import BrandDifference, Change, Differences
from service.text.wording import quoted
from service.translation.earlier import Earlier
from service.translation.inputs import Observed
from service.translation.labels import States, identity
from solver_core.arrays import IntArray
from solver_core.chains.trajectories import Trajectories
from solver_core.diagnostics import differences as core
from solver_core.diagnostics.significance import Change as FoundChange
from solver_core.diagnostics.verdicts import Outcome
from solver_core.notices import in_words

_MOST_NAMED = 3
"""Changes in the verdict."""


def number_customers(parts: Sequence[Observed]) -> list[IntArray] | None:
    """For each part, a number for each trajectory: the same for the same id, in any upload."""
    numbers: dict[str, int] = {}
    found, strangers = [], 0
    for part in parts:
        if part.dataset is None or not isinstance(part.data, Trajectories):
            return None
        named = [numbers.setdefault(identity(name), len(numbers)) for name in part.customer_ids()]
        unnamed = part.data.customer_count - len(named)
        found.append(np.append(np.array(named, np.int64), -1 - strangers - np.arange(unnamed)))
        strangers += unnamed
    return found


def labelled(
    found: core.Differences,
    outcome: Outcome,
    parts: Mapping[str, Observed],
    states: States,
    earlier: Earlier | None,
) -> Differences:
    """`outcome` is that of the test of all changes."""

    def label(state: int | None) -> str | int | None:
        return None if state is None else states.labels[state]

    def change(own: FoundChange | None, state: int | None, figure: int) -> Change | None:
        if own is None:
            return None
        usual = None if earlier is None else earlier.of(label(state), figure)
        unusual = None if usual is None else own.clear and abs(own.change) > usual
        return Change(**vars(own), earlier_change=usual, unusual=unusual)

    answer = Differences.model_validate(
        {
            "verdict": "",
            "changed": outcome == "rejected",
            "parts": [
                {"name": name, "purchases": purchases} | _ends(_span(part))
                for (name, part), purchases in zip(parts.items(), found.purchases, strict=True)
            ],
            "shared_customers": found.shared_customers,
            "brands": [
                {
                    "state": label(each.state),
                    "share": change(each.share, each.state, 0),
                    "repeat_rate": change(each.repeat_rate, each.state, 1),
                }
                for each in found.brands
            ],
            "repeat_rate": change(found.repeat_rate, None, 1),
            "switches": [
                vars(each.chance) | {"source": label(each.source), "to": label(each.target)}
                for each in found.switches
            ],
            "gains": [
                vars(each) | {"source": label(each.source), "to": label(each.target)}
                for each in found.gains
            ],
            "earlier_periods": [_ends(period) for period in earlier.periods] if earlier else [],
        }
    )
    answer.verdict = _verdict(answer, tested=outcome != "not_tested")
    return answer


def _span(part: Observed) -> Period:
    times = part.data.times if isinstance(part.data, Trajectories) else None
    if times is None or part.dataset is None:
        return Period()
    return Period.spanning(times, part.dataset.times_are_dates)


def _ends(period: Period) -> dict[str, Any]:
    return {name: str(end) if isinstance(end, date) else end for name, end in vars(period).items()}


def _verdict(found: Differences, *, tested: bool) -> str:
    first, second = (quoted(part.name) for part in found.parts)
    if not tested:
        return (
            f"There are too few purchases, or brands, to tell whether {first} and {second} differ."
        )
    if not found.changed:
        most = max(max(each.share.upper, -each.share.lower) for each in found.brands)
        return (
            f"There is no clear difference between {first} and {second}. A brand's share could "
            f"still have moved by up to {_points(most)} unseen."
        )
    clear = _clear_changes(found)
    if not clear:
        return f"Customers buy differently in {first} and {second}, but no one brand stands out."
    told = [f"{what} went from {each.first:.1%} to {each.second:.1%}" for what, each in clear][
        :_MOST_NAMED
    ]
    sentences = [f"From {first} to {second}, {in_words(told)}. That is more than chance."]
    (what, leading), periods = clear[0], len(found.earlier_periods)
    if leading.earlier_change is not None:
        sentences.append(
            f"Going by {periods} earlier periods, {what} could have moved by "
            f"{_points(leading.earlier_change)} anyway, so this "
            f"{'is unusual' if leading.unusual else 'may be ordinary drift'}."
        )
    return " ".join(sentences)


def _clear_changes(found: Differences) -> list[tuple[str, Change]]:
    """The unusual ones first, and otherwise shares before repeat rates, and switches last."""

    def name(brand: BrandDifference) -> str:
        return quoted(str(brand.state))

    figures = [
        *((f"the share of {name(each)}", each.share) for each in found.brands),
        ("the repeat rate of all brands", found.repeat_rate),
        *((f"the repeat rate of {name(each)}", each.repeat_rate) for each in found.brands),
        *(
            (f"the chance of {quoted(str(each.to))} after {quoted(str(each.source))}", each)
            for each in found.switches
        ),
    ]
    clear = [(what, each) for what, each in figures if each is not None and each.clear]
    shares = sum(each.share.clear for each in found.brands)
    return sorted(clear[: shares or None], key=lambda pair: not pair[1].unusual)


def _points(share: float) -> str:
    return f"{100 * share:.1f} points"

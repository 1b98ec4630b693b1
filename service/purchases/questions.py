"""Which doubts are put to the user, and the sales that each choice gives.

Each choice is tried: the files are read again with its options added. So its figure is what
following it gives, and a choice under which the files cannot be read is not offered. Where the
sales hang on several doubts, those become one question whose choices settle them all, since only
then is the till's own figure among the choices.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from service.purchases.doubts import MATERIAL, Doubt, Fields, added
from service.schemas.questions import Choice, Question

_MOST_QUESTIONS = 10
"""Each choice costs one reading. Questions beyond this many wait for the next try."""
_MOST_JOINT_CHOICES = 12
"""With more combinations than this, the questions are put one by one."""


@dataclass(frozen=True)
class Outcome:
    """What one reading gives, with its doubts taken at their first choices."""

    sales: float | None
    """None for a file with no money."""
    lines: int
    doubts: Sequence[Doubt]


class _Way(NamedTuple):
    label: str
    fields: dict[str, Any]
    outcome: Outcome | None
    texts: tuple[str, ...]


class Weigher:
    """`attempt` reads the files with some options, and gives None if they are refused."""

    def __init__(self, attempt: Callable[[Fields], Outcome | None]) -> None:
        self._attempt, self._tried = attempt, dict[str, Outcome | None]()

    def questions(
        self, doubts: Sequence[Doubt], options: Fields, outcome: Outcome | None
    ) -> list[Question]:
        """Those that must be answered before there is a figure. `outcome` is that of the `options`.

        If that is None, every doubt is put, so that one more try can settle everything.
        """
        found = list(islice(self._open(doubts, options, outcome), _MOST_QUESTIONS))
        moving = [ways for ways in found if _part(way.outcome for way in ways)]
        if moving:
            joint = list(islice(self._to_the_end(moving[0], options), _MOST_JOINT_CHOICES + 1))
            if len(joint) <= _MOST_JOINT_CHOICES:
                found = [ways for ways in found if ways not in moving] + [joint]
        return list(map(_question, found))

    def _open(
        self, doubts: Sequence[Doubt], options: Fields, outcome: Outcome | None
    ) -> Iterator[list[_Way]]:
        """The ways that suit, for each doubt that matters."""
        for doubt in doubts:
            if doubt.ask == "beside_answer" or (
                doubt.stake is not None and doubt.stake <= MATERIAL
            ):
                continue
            ways = [
                way._replace(outcome=self._try({**options, **way.fields}))
                for way in _ways(doubt, options)
            ]
            read = [way for way in ways if way.outcome]
            if outcome is None:
                yield read or ways
            elif read and (doubt.ask == "always" or _part([outcome, *(w.outcome for w in read)])):
                yield read

    def _to_the_end(self, ways: list[_Way], options: Fields) -> Iterator[_Way]:
        """Each way joined with every answer to what then still moves the sales."""
        for way in ways:
            assert way.outcome is not None
            own = {**options, **way.fields}
            left = [doubt for doubt in way.outcome.doubts if doubt.text not in way.texts]
            after = (w for w in self._open(left, own, way.outcome) if _part(x.outcome for x in w))
            joined = [
                _Way(
                    f"{way.label}. {w.label}", way.fields | w.fields, w.outcome, way.texts + w.texts
                )
                for w in next(after, [])
            ]
            yield from self._to_the_end(joined, options) if joined else [way]

    def _try(self, options: Fields) -> Outcome | None:
        if (key := json.dumps(options, sort_keys=True)) not in self._tried:
            self._tried[key] = self._attempt(options)
        return self._tried[key]


def beside_answer(doubts: Sequence[Doubt], options: Fields) -> list[Question]:
    """The questions that do not bear on the sales."""
    return [_question(_ways(each, options)) for each in doubts if each.ask == "beside_answer"]


def _part(outcomes: Any) -> bool:
    """Whether some readings differ materially: in their sales, or with no money in their lines."""
    sizes = [each.lines if each.sales is None else each.sales for each in outcomes if each]
    return bool(sizes) and max(sizes) - min(sizes) > MATERIAL * min(sizes)


def _ways(doubt: Doubt, options: Fields) -> list[_Way]:
    """Its choices as form fields. Those about one of several headers go into its `layouts`."""

    def fields(own: Fields) -> dict[str, Any]:
        if not doubt.header:
            return {name: value for name, value in added(options, own).items() if name in own}
        layouts = {tuple(each["header"]): each for each in json.loads(options.get("layouts", "[]"))}
        layouts[doubt.header] = added(layouts.get(doubt.header, {"header": doubt.header}), own)
        return {"layouts": json.dumps(list(layouts.values()), ensure_ascii=False)}

    return [_Way(label, fields(own), None, (doubt.text,)) for label, own in doubt.choices.items()]


def _question(ways: list[_Way]) -> Question:
    choices = [
        Choice(label=way.label, options=way.fields, sales=getattr(way.outcome, "sales", None))
        for way in ways
    ]
    text = " ".join(dict.fromkeys(text for way in ways for text in way.texts))
    return Question(text=text, choices=choices)

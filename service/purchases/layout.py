"""The options as places in one header. This only looks names up, and proposes nothing."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from service.purchases.doubts import between_commas
from service.purchases.refusals import Faults, refusal
from service.purchases.vocabulary.names import bare_key
from service.purchases.vocabulary.words import key
from service.schemas.reading_options import COLUMN_LISTS, KINDS, ROW_RULES, ReadingOptions
from service.text.wording import listed, quoted

PURPOSES = [n.removesuffix("_column") for n in ReadingOptions.model_fields if n.endswith("_column")]
"""What a column can be used for. Each has an option that ends in `_column`."""

_MAY_SHARE = [{"time", "order"}, {"brand", "category"}, {"product", "category"}]
_MAY_SHARE += [{"store", "segment"}]


class Header:
    """A file's columns, by the labels that options call them."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        uses, seen = Counter(name.casefold() for name in names), Counter[str]()
        self.labels: list[str] = []
        """The names, with #1 or #2 where a name is empty or another column has it too."""
        for name in names:
            seen[name.casefold()] += 1
            alone = name and uses[name.casefold()] == 1
            self.labels.append(name if alone else f"{name}#{seen[name.casefold()]}")
        self.named = [label for name, label in zip(names, self.labels, strict=True) if name]
        self._places: dict[tuple[int, str], list[int]] = {}
        for place, (name, label) in enumerate(zip(names, self.labels, strict=True)):
            for at, form in enumerate(_FORMS):
                self._places.setdefault((at, form(name if at else label)), []).append(place)

    def matches(self, wanted: str) -> list[int]:
        """The columns that a name may mean, by the strictest comparison that finds any."""
        found = (self._places.get((at, form(wanted))) for at, form in enumerate(_FORMS))
        return next(filter(None, found), [])

    def find(self, wanted: str, option: str) -> int:
        """The one column that an option means."""
        found = self.matches(wanted)
        if len(found) > 1:
            raise refusal(
                f"{len(found)} columns are called {quoted(wanted)}. In `{option}`, write one of "
                f"{listed([self.labels[place] for place in found])}.",
                option,
            )
        if not found:
            near = "".join(f"Did you mean {quoted(name)}? " for name in self.close_to(wanted))
            detail = f"`{option}` names {quoted(wanted)}, but the file has no such column."
            raise refusal(f"{detail} {near}{self}", option)
        return found[0]

    def close_to(self, wanted: str) -> list[str]:
        """The label that was probably meant, if one is close."""
        labels = {label[:100].casefold(): label for label in self.labels}
        return [labels[near] for near in get_close_matches(wanted[:100].casefold(), labels, 1, 0.7)]

    def __str__(self) -> str:
        return f"The columns found are {listed(self.named, 80)}."


_FORMS: tuple[Callable[[str], str], ...] = (lambda n: " ".join(n.casefold().split()), key, bare_key)


@dataclass(frozen=True, eq=False)
class Layout:
    """Each column is its place in the header."""

    header: Header
    options: ReadingOptions
    purposes: dict[str, int]
    lists: dict[str, list[int]]
    """For each of `COLUMN_LISTS`."""
    rules: dict[str, list[tuple[int, str]]]
    """For each of `ROW_RULES` and `KINDS`, the columns and what stands after their equals signs."""

    @property
    def used(self) -> set[int]:
        """The columns that any option names, but for those to ignore."""
        lists = (places for name, places in self.lists.items() if name != "ignore_columns")
        return self.ruled(*self.rules).union(self.purposes.values(), *lists)

    def ruled(self, *options: str) -> set[int]:
        """The columns that these options have a rule for."""
        return {place for option in options for place, _ in self.rules[option]}

    def reductions(self, purpose: str) -> list[tuple[int, str]]:
        """Every column of "discount" or of "refund", with its kind."""
        kind = getattr(self.options, f"{purpose}_kind") or "line"
        first = [(self.purposes[purpose], kind)] if purpose in self.purposes else []
        return first + self.rules[f"more_{purpose}s"]


def lay_out(header: Header, options: ReadingOptions, faults: Faults) -> Layout:
    """Note in `faults` each option that names no column, or several."""
    layout = Layout(header, options, {}, {}, {})
    for purpose in PURPOSES:
        if wanted := getattr(options, f"{purpose}_column"):
            with faults.noted():
                place = header.find(wanted, f"{purpose}_column")
                _refuse_double_use(layout, place, purpose)
                layout.purposes[purpose] = place
    for option in COLUMN_LISTS:
        names = [name for name in between_commas(getattr(options, option)) if name.strip()]
        if option == "ignore_columns":  # one that has left the export is no fault, but a slip is
            known = {header.labels[place] for name in names for place in header.matches(name)}
            known |= {header.labels[place] for place in layout.purposes.values()}
            names = [n for n in names if header.matches(n) or set(header.close_to(n)) - known]
        layout.lists[option] = []
        with faults.noted():
            layout.lists[option] = list(dict.fromkeys(header.find(n, option) for n in names))
    for option in (*ROW_RULES, *KINDS):
        layout.rules[option] = []
        for written in getattr(options, option) or ():
            name, _, rest = written.rpartition("=") if option in KINDS else written.partition("=")
            with faults.noted():
                layout.rules[option].append((header.find(name, option), rest.strip()))
    return layout


def _refuse_double_use(layout: Layout, place: int, purpose: str) -> None:
    for other, taken in layout.purposes.items():
        if taken == place and {other, purpose} not in _MAY_SHARE:
            raise refusal(
                f"{quoted(layout.header.labels[place])} is named as both `{other}_column` and "
                f"`{purpose}_column`; each needs a column of its own.",
                f"{purpose}_column",
            )

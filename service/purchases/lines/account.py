"""How the files were read, and which rows, money and columns were not used."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from service.purchases.lines.part import Part
from service.purchases.lines.segments import Profiles
from service.purchases.lines.table import ByCategory
from service.purchases.vocabulary import words
from service.schemas.datasets import FileReading
from service.schemas.questions import Question
from solver_core.notices import Notice


class Source(BaseModel):
    """A file, or one sheet of it."""

    name: str | None
    digest: str = ""
    """Of the file's bytes, by which it is known when it comes again."""
    first: float = 0
    last: float = 0
    """The times that it covers."""
    has: list[str]
    """Which of `sales`, `order`, `clock`, `money`, `store` and `till` it gives."""


class Account(BaseModel):
    """It is stored with the dataset under these names, and every addition carries it on."""

    reading: FileReading
    """How the first part was read."""
    file_names: list[str | None] = []
    sources: list[Source] = []
    """In the order of `Lines.files`."""
    given: dict[str, Any] = {}
    """The user's options."""
    settled: list[tuple[list[str], dict[str, Any]]]
    """Each header, and its options with what its cells showed of dates and decimals."""
    bases: list[str]
    """The money, in the names of its columns."""
    has_units: bool
    columns_of_money: list[str]
    left_out: Counter[str]
    taken: dict[str, ByCategory] = {}
    """For each line of the statement of money, what was taken out."""
    charges: dict[str, ByCategory] = {}
    """The money of the lines that are no product, by their label."""
    spellings: dict[str, list[str]]
    """The brands that were written in several ways, each with those ways."""
    profiles: Profiles
    questions: list[Question] = []
    """What is open and does not bear on the sales."""
    notices: list[Notice] = []

    def then(self, later: "Account") -> "Account":
        """This account, followed by that of further files."""
        settled = {tuple(header): own for header, own in (*self.settled, *later.settled)}
        joined = later.model_copy(deep=True)
        joined.reading, joined.sources = self.reading, self.sources + later.sources
        joined.settled = [(list(header), options) for header, options in settled.items()]
        joined.bases = list(dict.fromkeys(self.bases + later.bases))
        joined.has_units |= self.has_units
        joined.columns_of_money = list(
            dict.fromkeys(self.columns_of_money + later.columns_of_money)
        )
        joined.left_out.update(self.left_out)
        joined.profiles = self.profiles | later.profiles
        joined.note(self.taken, self.charges, self.spellings)
        return joined

    def note(
        self,
        taken: Mapping[str, ByCategory],
        charges: Mapping[str, ByCategory],
        spellings: Mapping[str, list[str]],
    ) -> None:
        """Add to those three."""
        for own, more in ((self.taken, taken), (self.charges, charges)):
            for item, sums in more.items():
                earlier = own.get(item, {})
                own[item] = earlier | {key: earlier.get(key, 0) + sums[key] for key in sums}
        for name, ways in spellings.items():
            self.spellings[name] = sorted({*self.spellings.get(name, ()), *ways})


def account_of(parts: list[Part], spellings: dict[str, list[str]], profiles: Profiles) -> Account:
    """Its `sources` are still to be filled in."""
    readings = list(map(_reading, parts))
    unused = (name for reading in readings for name in reading.unused_columns)
    of_money = f"{words.MONEY} {words.DISCOUNTS} {words.REFUNDS} {words.TAXES}"
    bases = (part.amounts.basis for part in parts if part.amounts.money is not None)
    left_out = Counter[str]()
    for key, total in (pair for part in parts for pair in part.money_left_out):
        left_out[key] += total  # type: ignore[assignment]
    return Account(
        reading=readings[0],
        settled=list(map(_settled, parts)),
        bases=list(dict.fromkeys(bases)),
        has_units=any("quantity" in part.rows.layout.purposes for part in parts),
        columns_of_money=[
            name
            for name in dict.fromkeys(unused)
            if words.has_word(name, of_money) and not words.has_word(name, words.NO_SUMS)
        ],
        left_out=sum((part.left_out for part in parts), Counter[str]()),
        taken={"left_out": dict(sorted(left_out.items()))},
        spellings=spellings,
        profiles=profiles,
    )


def _settled(part: Part) -> tuple[list[str], dict[str, Any]]:
    layout, marks = part.rows.layout, part.amounts.decimal_marks
    options = layout.options.model_dump(exclude_none=True)
    if len(marks) == 1:
        options.setdefault("decimal_mark", min(marks))
    if part.times and part.times.date_order:
        options.setdefault("date_order", part.times.date_order)
    return layout.header.names, options


def _reading(part: Part) -> FileReading:
    table, layout = part.source, part.rows.layout
    labels, purposes = layout.header.labels, dict(layout.purposes)
    if not part.rows.orders:
        purposes.pop("order", None)
    purposes["brand"] = next(purposes[p] for p in ("brand", "maker", "product") if p in purposes)
    for purpose in ("discount", "refund"):
        for at, (place, _) in enumerate(layout.reductions(purpose)):
            purposes[f"{purpose} {at + 1}" if at else purpose] = place
    used = layout.used
    return FileReading(
        format=table.format,
        gzip=table.gzip,
        zip_member=table.zip_member,
        encoding=table.encoding,
        separator=table.separator,
        sheet=table.sheet,
        header_line=table.header_line,
        columns={purpose: labels[place] for purpose, place in purposes.items()},
        brand_price_columns=[labels[place] for place in layout.lists["brand_price_columns"]],
        attribute_columns=[labels[place] for place in layout.lists["attribute_columns"]],
        filter_columns=part.marked,
        unused_columns=[
            labels[at] for at, name in enumerate(table.names) if name and at not in used
        ],
        time_format=part.times.format if part.times else "row_order",
        unix_unit=part.times.unix_unit if part.times else None,
        decimal_mark=min(part.amounts.decimal_marks, default=None),
    )

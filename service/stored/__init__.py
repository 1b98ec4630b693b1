"""A stored dataset: the reader writes it, and the operations open it. It knows nothing of files.

    bytes → `archive` → `Book` → `Ledger` → `histories` → `Dataset`
            (any format)  (all lines)  (those asked for)   (trips, with one brand each)

`earlier` reads the formats of earlier releases, `statement` adds up the statement of money, and
`categories` takes a dataset apart for a store review.
"""

from collections.abc import Sequence

from service.datasets import By, Dataset
from service.stored.archive import FORMAT_VERSION, Archive, store
from service.stored.histories import histories_of

__all__ = ["FORMAT_VERSION", "open_dataset", "store"]


def open_dataset(
    stored: bytes,
    category: str | None = None,
    by: By | None = None,
    stores: Sequence[str] | None = None,
) -> Dataset:
    """The histories of an upload of any release. A `Problem` points at the argument at fault."""
    archive = Archive(stored)
    places = None if category is None else [archive.place_of(category, ("category",))]
    if not archive.has_lines:
        return archive.histories(by, stores)
    book = archive.book(places)
    ledger = book.ledger(None if places is None else places[0], book.chosen(stores))
    if ledger is None:
        raise book.nothing_sold(stores)
    return histories_of(ledger.by(by))[0]

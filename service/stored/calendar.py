"""The days of a whole upload, on which each of its categories is reviewed, alone or in a store."""

from collections.abc import Sequence

import numpy as np

from service.periods import Period
from service.stored.archive import Archive
from solver_core.review.log.calendar import Calendar


def calendar_of(archive: Archive, period: Period, stores: Sequence[str] | None) -> Calendar:
    """Of an upload that has dates and money or units, and a sale in these stores and dates."""
    if not archive.has_lines:
        times = period.cut(archive.histories(None, None)).trajectories.times
        assert times is not None
        return Calendar.of(times[np.isfinite(times)], None)
    book = archive.book()
    trips, units = book.lines["trip"], book.lines["units"]
    times, money = book.trips["time"][trips], np.nan_to_num(book.lines.get("money", units))
    sold = (units > 0) & period.holds(times, book.heading.times_are_dates)
    if (chosen := book.chosen(stores)) is not None:
        sold &= chosen[book.trips["store"][trips]]
    return Calendar.of(times[sold], money[sold], book.heading.totals)

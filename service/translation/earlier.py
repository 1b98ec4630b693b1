"""How much shares moved anyway, between the periods of a log before the one that is in question.

Prices, seasons and others' promotions move real shares every month, by more than chance. So a
change that is clear may still be ordinary. The measure is the largest change from one earlier
period to the next: a plain fact, which the change in question passes by luck once in as many times
as there are periods. The two parts may lie further apart than those periods do, and a steady trend
would then look unusual. So the earlier trend is added for the rest of the way.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from service.periods import Period
from service.schemas.data import PurchaseData
from service.translation.context import Context
from service.translation.inputs import Observed, read_data
from service.translation.labels import States
from solver_core.arrays import FloatArray
from solver_core.chains.trajectories import Trajectories
from solver_core.diagnostics.differences import shares_and_repeat_rates

_FEWEST, _MOST = 4, 13
"""Periods. If too few fit they are shortened. The most is a year of four weeks, since the largest
of very many changes is hardly a usual one."""
_WEEK = 7


@dataclass(frozen=True, eq=False)
class Earlier:
    """`usual` has a row for the share and one for the repeat rate, with NaN where unknown."""

    periods: list[Period]
    brands: States
    usual: FloatArray

    def of(self, brand: str | int | None, figure: int) -> float | None:
        """The usual change in a figure of a brand, or with None of all brands together."""
        place = len(self.brands) if brand is None else self.brands.find(brand)
        found = np.nan if place is None else self.usual[figure, place]
        return None if np.isnan(found) else float(found)


def earlier_periods(
    asked: Sequence[PurchaseData], parts: Sequence[Observed], context: Context
) -> Earlier | None:
    """None unless the two are periods of one log, one after the other, with room before."""
    logs = {(data.dataset_id, data.category, data.segment) for data in asked}
    times = [part.data.times for part in parts if isinstance(part.data, Trajectories)]
    known = [np.floor(own) for own in times if own is not None]
    if len(logs) > 1 or len(known) < 2 or parts[0].dataset is None:
        return None
    before, after = sorted(known, key=np.min)
    if before.max() >= after.min():
        return None
    everything = asked[0].model_copy(update={"since": None, "until": None, "states": None})
    whole = read_data(everything, context, turnover=True)
    assert isinstance(whole.data, Trajectories)
    assert whole.data.times is not None
    days, end = np.floor(whole.data.times), float(after.min())
    room, length = end - days.min(), min(np.ptp(before), np.ptp(after)) + 1
    if room < _FEWEST * length:
        length = room // _FEWEST
        length -= length % _WEEK if length > _WEEK else 0
    if length < 1:
        return None
    starts = end - length * np.arange(min(room // length, _MOST), 0, -1)
    figures = [
        shares_and_repeat_rates(whole.data.only((start <= days) & (days < start + length)))
        for start in starts
    ]
    are_dates = parts[0].dataset.times_are_dates
    periods = [Period.spanning(start + np.array([0, length - 1]), are_dates) for start in starts]
    changes = np.diff(figures, axis=0)
    trend = np.nansum(changes, axis=0) / len(changes)
    apart = (after.min() + after.max() - before.min() - before.max()) / (2 * length)
    usual = np.fmax.reduce(np.abs(changes)) + np.abs(trend) * max(apart - 1, 0)
    return Earlier(periods, whole.states, np.minimum(usual, 1))

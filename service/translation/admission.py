"""The limits that show in a request as it stands, so that a job past one is never stored.

Operations check their limits again when they run, with what only a dataset can tell.
"""

from itertools import chain

from pydantic import BaseModel

from service.schemas.brand_selection import Assortment
from service.schemas.data import PurchaseData
from service.translation.context import Context
from service.translation.inputs import check_limit
from service.translation.labels import identity
from service.translation.solving import time_limit


def check_sizes(request: BaseModel, context: Context) -> None:
    """Refuse too long a time limit, or too many states, brands or segments."""
    limits = context.limits
    if (solver := getattr(request, "solver", None)) is not None:
        time_limit(solver, context)
    if isinstance(data := getattr(request, "data", None), PurchaseData):
        check_limit(_state_count(data), limits.max_states, "states", ("data",))
    if isinstance(request, Assortment):
        segments = request.segments or []
        check_limit(len(segments), limits.max_segments, "segments", ("segments",))
        sizes = [len(request.brands or ()), *(_state_count(each.data) for each in segments)]
        check_limit(max(sizes), limits.max_brands, "brands", ("brands",))


def _state_count(data: PurchaseData) -> int:
    if listed := data.states or data.counts:
        return len(listed)
    labels = set(chain.from_iterable(data.trajectories or ()))
    labels.update(() if data.transitions is None else data.transitions.labels)
    return len({identity(label) for label in labels if label is not None})

"""The checks on what a review is asked."""

from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from solver_core.arrays import FloatArray, IntArray
from solver_core.checks import as_vector, number_at
from solver_core.errors import InputError
from solver_core.options import Options, Settings
from solver_core.review.bounds.ceiling import Correction
from solver_core.review.forecast.life import Life
from solver_core.review.log.calendar import LONGEST_HORIZON, QUARTER, WEEK, Calendar
from solver_core.review.log.sales import numbered
from solver_core.selection.rules import check_brands

LOWEST_MARGIN = -10
"""A product given away at a tenth of its cost. A lower figure is a percentage written as one."""
_FEWEST_DATES = 4
"""The floor is measured from the differences between dates, so it needs a few."""
_FIXED_OPTIONS = ("method", "radius", "guarantee", "turnover", "smoothing", "customer_correction")
"""The options of the worst case, which the review sets itself."""


def review_settings(options: Options) -> Settings:
    """Check a review's keyword options."""
    for name in options.keys() & _FIXED_OPTIONS:
        raise InputError(f"A range review sets {name} itself; give only a confidence.", name)
    return Settings.from_options(options)


def check_cut(keep_share: float | None, max_loss_share: float | None) -> None:
    """Refuse a share that is out of range, or both kinds of cut at once."""
    if keep_share is not None and max_loss_share is not None:
        raise InputError("Give keep_share or max_loss_share, not both.", "max_loss_share")
    if keep_share is not None and not 0 < number_at(keep_share, "keep_share") <= 1:
        raise InputError(
            f"keep_share is {keep_share:g}; give a share above 0 and up to 1, such as 0.8 for 80%.",
            "keep_share",
        )
    if max_loss_share is not None and not 0 <= number_at(max_loss_share, "max_loss_share") < 1:
        raise InputError(
            f"max_loss_share is {max_loss_share:g}; give a share from 0 to under 1, such as 0.02 "
            "for 2%.",
            "max_loss_share",
        )


def check_shares(values: ArrayLike, size: int, name: str) -> FloatArray:
    """One share for each brand, from one for all or one for each. A margin may be negative."""
    single = not isinstance(values, Sequence | np.ndarray)
    shares = as_vector(np.full(size, values) if single else values, size, name)
    least = LOWEST_MARGIN if name == "margins" else 0
    for index in np.flatnonzero((shares < least) | (shares > 1)).tolist():
        raise InputError(
            f"{name} has {shares[index]:g}; give a share from {least} to 1, such as 0.25 for 25%.",
            *((name,) if single else (name, index)),
        )
    return shares


def check_groups(
    keep_at_least: Mapping[str, int] | None,
    size: int,
    subcategories: Sequence[str | None] | None,
    suppliers: Sequence[str | None] | None,
) -> tuple[tuple[IntArray, int], ...]:
    """For each kind of group that a cut must heed: each brand's group, and how many stay in one."""
    names = {"subcategory": subcategories, "supplier": suppliers}
    least = {"subcategory": 1, **(keep_at_least or {})}
    for kind, count in least.items():
        if kind not in names or not isinstance(count, int) or count < 0:
            message = 'Give whole numbers, as in {"subcategory": 1, "supplier": 1}.'
            raise InputError(message, "keep_at_least", kind)
    if least.get("supplier") and suppliers is None:
        message = (
            "No product's supplier is known. Name them in a table of products, or leave this out."
        )
        raise InputError(message, "keep_at_least", "supplier")
    fields = {"subcategory": "subcategories", "supplier": "suppliers"}
    return tuple(
        (numbered(names[kind], size, fields[kind]), count)
        for kind, count in least.items()
        if count and names[kind] is not None
    )


def check_lives(life: Mapping[int, Life] | None, size: int) -> Mapping[int, Life]:
    """Refuse anything but brands' indices, each with a life."""
    if life is not None and not isinstance(life, Mapping):
        raise InputError('life must map brands to lives, as in {3: "gone"}.', "life")
    check_brands(list(life or ()), size, "life")
    for brand, stated in (life or {}).items():
        if stated not in get_args(Life):
            raise InputError(f"A life is one of {get_args(Life)}, not {stated!r}.", "life", brand)
    return life or {}


def check_correction(correction: Correction | None) -> None:
    """Refuse a factor that is not positive, and an error or a shift below 0."""
    for name, value in vars(correction or Correction()).items():
        least = 0.01 if name == "loss_factor" else 0
        if (least or value is not None) and not least <= number_at(value, "correction") <= 1e9:
            raise InputError(f"{name} is {value:g}; give from {least} to 1e9.", "correction", name)


def check_horizon(asked: float | None, calendar: Calendar) -> float:
    """The days ahead, if the log is long enough to speak of them."""
    days = calendar.dates
    if calendar.length < WEEK - 1 or days < _FEWEST_DATES:
        raise InputError(
            f"The log is too short to show how sales drift: it has purchases on {days} of its "
            f"{calendar.length:,} days. Send one of some weeks at least, or use a brand selection.",
            "histories",
        )
    if asked is None:
        return float(min(QUARTER, calendar.length // 2))
    if number_at(asked, "horizon_days") < 1:
        raise InputError(f"horizon_days is {asked:g}; give 1 or more.", "horizon_days")
    if asked > LONGEST_HORIZON * calendar.length:
        raise InputError(
            f"The log covers {calendar.length:,} days, which is too short to say anything of the "
            f"next {asked:,.0f}. Lower horizon_days to that, or send a longer log.",
            "horizon_days",
        )
    return float(asked)

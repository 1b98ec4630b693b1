"""The warnings of a backtest."""

import math
from collections.abc import Sequence
from statistics import fmean

from solver_core.ambiguity.answer_warnings import rosier_notice
from solver_core.ambiguity.kinds import KINDS
from solver_core.backtesting.results import Backtest
from solver_core.decisions.warnings import unfinished
from solver_core.notices import Notice, name_states

_NEARLY_NOTHING = 0.05
"""A promise below this share of what was earned is too low to plan with."""


def review_backtest(
    result: Backtest,
    *,
    unusable: int,
    left_out: Sequence[str],
    without_times: bool,
    never_left: str,
) -> tuple[Notice, ...]:
    """What limits the trust that the table and the recommendation deserve."""
    used, target = len(result.windows), result.target_disappointment
    windows = "1 window" if used == 1 else f"{used} windows"
    notices = [*unfinished(result.status, f"The results cover the {windows} finished by then.")]
    if unusable:
        message = (
            f"{unusable} of the windows had no transition to train on or no purchase to test on, "
            "so the results cover only the rest. Ask for fewer windows."
        )
        notices.append(Notice("windows_left_out", message))
    if left_out:
        message = (
            f"Some windows leave out {name_states(range(len(left_out)), left_out)}, for having no "
            "transition to train on or a weight of 0. The other segments share the weight."
        )
        notices.append(Notice("segments_left_out", message))
    if without_times:
        message = (
            "The purchases have no times, so every history was cut at the same shares of its "
            "length, and one customer's training may be later than another's test. To split on "
            "the calendar, use a purchase log with a time column."
        )
        notices.append(Notice("no_times", message))
    if never_left:
        message = (
            f"In the training data of some windows, nobody switches away from {never_left}. With "
            "no smoothing, the Markov methods then expect customers to stay there for ever. Set "
            'smoothing to "auto".'
        )
        notices.append(Notice("unsmoothed_windows", message))
    if used and 0 < target * used < 1:
        message = (
            f"{windows} cannot show a disappointment as low as {target:g}, only that no window "
            f"fell short. Ask for {math.ceil(1 / target):,} windows or more."
        )
        notices.append(Notice("few_windows", message))
    return (*notices, *_review_recommendation(result))


def _review_recommendation(result: Backtest) -> tuple[Notice, ...]:
    if not result.rows:
        return ()
    method = result.rows[0].method
    rows = {row.radius: row for row in result.rows if row.method == method}
    if result.recommended_radius is None:
        least = min(row.disappointment for row in rows.values())
        if KINDS[method].radius_means is None:
            message = (
                f'"{method}" misses the target, with a disappointment of {least:g}, and has no '
                'radius to raise. Put "markov" first in methods.'
            )
            return (Notice("target_not_met", message),)
        message = (
            f'No radius meets the target with "{method}": the least disappointment is {least:g}. '
            "Try larger radii, or fewer and longer windows; if that fails, demand is drifting."
        )
        return (Notice("target_not_met", message),)
    row = rows[result.recommended_radius]
    observed = fmean(window.observed_revenue for window in row.windows)
    if row.promised_revenue > observed + 1e-9 * abs(observed):
        return (rosier_notice(row.promised_revenue, observed),)
    if 0 <= row.promised_revenue < _NEARLY_NOTHING * row.out_of_sample_revenue:
        message = (
            f"The radius {row.radius:g} meets the target only by promising almost nothing. Rarely "
            'bought brands are the usual cause: set smoothing to "auto", or try smaller radii.'
        )
        return (Notice("empty_promise", message),)
    return ()

"""Naming the constraints that cannot hold together."""

from collections.abc import Callable, Sequence

from solver_core.decisions.limits import ConflictError, Rule, Rules

_MOST_DESCRIBED, _MOST_SUSPECTS = 12, 100
"""Keep the error readable: rules named in its message, and pointers where the search was cut."""


def conflict_in(
    rules: Rules,
    impossible: Callable[[Rules], bool],
    subject: str,
    place: str,
    stop: Callable[[], bool] = lambda: False,
) -> ConflictError:
    """The error for infeasible `rules`, naming a subset from which no row can be spared.

    Rows are dropped in ever smaller blocks for as long as the rest stay `impossible`. After
    a `stop` the subset still conflicts, but may hold more rows than it takes.
    """
    rows: Sequence[Rule] = rules.rows
    block = len(rows)
    while block > 1 and not stop():
        block = (block + 1) // 2
        first = 0
        while first < len(rows) and not stop():
            rest = [*rows[:first], *rows[first + block :]]
            if rest and impossible(Rules(rest, rules.size)):
                rows = rest
            else:
                first += block

    descriptions = [row.description for row in rows[:_MOST_DESCRIBED]]
    named = [each if isinstance(each, str) else each() for each in descriptions]
    if len(rows) > _MOST_DESCRIBED:
        named.append(f"{len(rows) - _MOST_DESCRIBED:,} more")
    if len(rows) == 1:
        message = f"No {subject} meets {named[0]}. Relax or remove it."
    else:
        message = (
            f"No {subject} meets these constraints together: {'; '.join(named)}. "
            "Relax or remove one of them."
        )
    error = ConflictError(message, place)
    error.conflicts = tuple(row.place for row in rows[: _MOST_SUSPECTS if stop() else None])
    return error

"""Groups of states that the data seldom leaves: where traps are, and what smoothing mends.

Finding the group with the fewest exits is a minimum cut, too dear to repeat in every search. Two
cheap families stand in for it: small groups grown greedily from each state, and the level sets of
a vector such as the bias, which is nearly constant on a group that is seldom left. Both may miss a
group. Only `fewest_exits` proves anything, and lets well-connected data skip them.
"""

from dataclasses import dataclass

import numpy as np

from solver_core.arrays import BoolArray, FloatArray, IntArray
from solver_core.chains.counts import CountArrays, Counts
from solver_core.compiled import kernel

_LARGEST_GROWN, _NEIGHBOURS_TRIED = 8, 6
"""Both trade time against traps missed, which `benchmarks.certificate` counts. Larger groups are
left to the level sets."""


@dataclass(frozen=True, eq=False)
class Groups:
    """Group `k` is `states[first[k]:last[k]]`, and it is left `exits[k]` times."""

    states: IntArray
    first: IntArray
    last: IntArray
    exits: FloatArray

    def __len__(self) -> int:
        return len(self.exits)

    def members(self, index: int) -> IntArray:
        """The states of one group."""
        return self.states[self.first[index] : self.last[index]]

    def reduce(self, operation: np.ufunc, by_state: FloatArray) -> FloatArray:
        """Combine the last axis of an array over each group."""
        ordered = by_state[..., self.states]
        if not self.first.any():  # nested sets: one running pass serves them all
            combined = operation.accumulate(ordered, axis=-1)[..., self.last - 1]
        else:  # `states` ends in a spare entry, so that `last` is always an index
            spans = np.column_stack([self.first, self.last]).ravel()
            combined = operation.reduceat(ordered, spans, axis=-1)[..., ::2]
        return np.ascontiguousarray(combined)


def fewest_exits(counts: Counts) -> float:
    """A number of exits that every group is proved to have, in one pass over the counts.

    A group either holds the busiest state or does not, and its exits carry all the paths of one
    or two steps between that state and some state on the other side.
    """
    return _two_step_flow(counts.arrays, int(counts.exits.argmax()))


def tight_groups(counts: Counts, most_exits: float) -> Groups:
    """Single states, and small groups grown from each state, with at most this many exits."""
    return Groups(*_grow(counts.arrays, most_exits))


def level_sets(counts: Counts, height: FloatArray, most_exits: float) -> Groups:
    """The sets of the k highest states, for each k at which there are at most this many exits."""
    order = np.argsort(-height, kind="stable")
    exits = _exits_of_prefixes(counts.arrays, order)
    last = np.flatnonzero(exits <= most_exits) + 1
    return Groups(order, np.zeros(len(last), np.int64), last, exits[last - 1])


@kernel
def _two_step_flow(counts: CountArrays, hub: int) -> float:
    starts, columns, values = counts[:3]
    size = len(starts) - 1
    from_hub, to_hub, reaching = np.zeros(size), np.zeros(size), np.zeros(size)
    for row in range(size):
        for entry in range(starts[row], starts[row + 1]):
            if row == hub:
                from_hub[columns[entry]] = values[entry]
            if columns[entry] == hub:
                to_hub[row] = values[entry]
    from_hub[hub] = to_hub[hub] = reaching[hub] = fewest = np.inf
    for row in range(size):
        returning = 0.0
        for entry in range(starts[row], starts[row + 1]):
            if columns[entry] != row:
                reaching[columns[entry]] += min(from_hub[row], values[entry])
                returning += min(values[entry], to_hub[columns[entry]])
        if row != hub:
            fewest = min(fewest, returning)
    for row in range(size):
        fewest = min(fewest, reaching[row])
    return float(fewest)


@kernel
def _exits_of_prefixes(counts: CountArrays, order: IntArray) -> FloatArray:
    starts, columns, values = counts[:3]
    size = len(order)
    rank = np.empty(size, np.int64)
    for place in range(size):
        rank[order[place]] = place
    change = np.zeros(size)
    for row in range(size):
        here, leaving = rank[row], 0.0
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            there = rank[np.uint64(columns[entry])]
            count = values[entry] * (there > here)
            leaving += count
            change[np.uint64(there)] -= count
        change[here] += leaving
    exits = np.empty(size - 1)
    running = 0.0
    for place in range(size - 1):
        running += change[place]
        exits[place] = max(running, 0.0)
    return exits


@kernel
def _grow(
    counts: CountArrays, most_exits: float
) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """From each state, keep adding the successor that leaves the group with the fewest exits.

    Growth ends early where the members hardly lead to each other, as in any large, mixed chain,
    and where the group holds most of the data: the level sets cover those.
    """
    exits, possible = counts[4], _possible_members(counts, most_exits)
    size = len(exits)
    largest = min(_LARGEST_GROWN, size - 1)
    states = np.zeros(size * _LARGEST_GROWN + 1, np.int64)
    first, last = np.empty(len(states), np.int64), np.empty(len(states), np.int64)
    group_exits = np.empty(len(states))
    inside, pull = np.zeros(size, np.bool_), np.zeros(size)
    successors, half_of_moves = np.empty(size + 1, np.int64), 0.0
    for state in range(size):
        half_of_moves += exits[state] / 2
    found = base = 0
    for seed in range(size if largest > 0 else 0):
        state, members, leaving, moves = seed, 0, exits[seed], 0.0
        while state >= 0 and possible[state]:
            states[base + members] = state
            inside[state] = True
            members += 1
            moves += exits[state]
            if leaving <= most_exits:
                first[found], last[found], group_exits[found] = base, base + members, leaving
                found += 1
            elif moves - leaving < moves * (members - 1) / 12 or moves > half_of_moves:
                break
            if members == largest:
                break
            state, leaving = _best_addition(
                counts, states[base : base + members], inside, pull, successors, leaving
            )
        for place in range(base, base + members):
            inside[states[place]] = False
        base = last[found - 1] if found > 0 else 0
    return states[: base + 1].copy(), first[:found], last[:found], group_exits[:found]


@kernel
def _possible_members(counts: CountArrays, most_exits: float) -> BoolArray:
    """False for a state that is in no small group with so few exits.

    Its own exits are too many, even if its main successors among the possible members all join.
    Ruling one state out rules out others; the passes end when that has become rare.
    """
    starts, columns, values, _, exits, _ = counts
    possible, main = np.ones(len(exits), np.bool_), np.zeros(_LARGEST_GROWN)
    ruled_out = len(exits)
    while ruled_out > len(exits) // 50:
        ruled_out = 0
        for row in range(len(exits)):
            if not possible[row] or exits[row] <= most_exits:
                continue
            for place in range(_LARGEST_GROWN):
                main[place] = 0.0
            for entry in range(starts[row], starts[row + 1]):
                if values[entry] > main[1] and possible[columns[entry]] and columns[entry] != row:
                    place = 1  # `main[1:]` holds the largest counts, rising
                    while place + 1 < _LARGEST_GROWN and main[place + 1] < values[entry]:
                        main[place] = main[place + 1]
                        place += 1
                    main[place] = values[entry]
            outward = exits[row] * (1 - 1e-12)
            for place in range(1, _LARGEST_GROWN):
                outward -= main[place]
            possible[row] = outward <= most_exits
            ruled_out += outward > most_exits
    return possible


@kernel
def _best_addition(
    counts: CountArrays,
    members: IntArray,
    inside: BoolArray,
    pull: FloatArray,
    successors: IntArray,
    leaving: float,
) -> tuple[int, float]:
    """Among the group's main successors, the one to add and the exits then; −1 if none.

    A hub of a large, sparse chain is passed over, or every group would go through its whole row.
    """
    starts, columns, values, _, exits, _ = counts
    longest, reached = max(500, 16 * len(columns) // len(exits)), 0
    for state in members:
        for entry in range(np.uint64(starts[state]), np.uint64(starts[state + 1])):
            column = np.uint64(columns[entry])
            if not inside[column] and starts[columns[entry] + 1] - starts[column] <= longest:
                successors[reached] = column
                reached += pull[column] == 0
                pull[column] += values[entry]
    best, fewest = -1, np.inf
    for _ in range(_NEIGHBOURS_TRIED):
        candidate, strongest = -1, 0.0
        for place in range(reached):
            column = np.uint64(successors[place])
            if pull[column] > strongest * (exits[column] + leaving):
                candidate, strongest = successors[place], pull[column] / (exits[column] + leaving)
        if candidate < 0:
            break
        then = leaving - pull[candidate]
        pull[candidate] = 0.0
        for entry in range(np.uint64(starts[candidate]), np.uint64(starts[candidate + 1])):
            if not inside[np.uint64(columns[entry])] and columns[entry] != candidate:
                then += values[entry]
        if then < fewest:
            best, fewest = candidate, max(then, 0.0)
    for place in range(reached):
        pull[successors[place]] = 0.0
    return best, fewest

"""The stationary law and the Poisson equation by GTH elimination on a dense copy.

Grassmann, Taksar and Heyman's elimination takes each pivot as the sum of a row's off-diagonal
mass, not as `1 − P_ii`. Nothing is subtracted, so shares stay right to the last digits even
where a state is left with probability 1e-100.
"""

import numpy as np

from solver_core.arrays import FloatArray, IntArray
from solver_core.chains.chain import ChainArrays
from solver_core.compiled import kernel

LARGEST_BIAS = 1e150
"""Its square is still finite."""


@kernel
def solve_by_elimination(
    chain: ChainArrays, losses: FloatArray, reference: int
) -> tuple[FloatArray, FloatArray, int]:
    """Return the law, the bias for each row of `losses`, and the state at which biases are 0.

    The bias sums `loss − gain` until the chain reaches the reference state, so it is accurate
    only if that state is often visited. A poor guess at `reference` costs a second elimination.
    """
    starts, columns, values, spill, target = chain
    last = len(spill) - 1
    for attempt in range(4):
        order, places = _short_rows_first(starts, reference)
        factors = np.zeros((last + 1, last + 1))
        for row in range(last + 1):
            line = factors[places[row]]
            for entry in range(starts[row], starts[row + 1]):
                line[places[columns[entry]]] = values[entry]
            line[places[target]] += spill[row]
        _eliminate(factors)
        law = _stationary(factors)
        busiest = int(np.argmax(law))
        if law[last] >= 1e-3 * law[busiest] or attempt == 3:
            break
        reference = order[busiest]

    biases = np.empty_like(losses)
    bias = np.empty(last + 1)
    for index in range(len(losses)):
        excess_gain = 0.0
        for place in range(last + 1):
            bias[place] = losses[index, order[place]] - losses[index, reference]
            excess_gain += law[place] * bias[place]
        _substitute(factors, bias, excess_gain)
        for place in range(last + 1):
            biases[index, order[place]] = bias[place]
    for state in range(last + 1):
        bias[state] = law[places[state]]
    return bias, biases, reference


@kernel
def _short_rows_first(starts: IntArray, reference: int) -> tuple[IntArray, IntArray]:
    """The states in the order of elimination, with the reference last, and each state's place.

    The many rare states of real data then fill in little, and most of their updates are skipped.
    """
    size = len(starts) - 1
    order, places = np.empty(size, np.int64), np.empty(size, np.int64)
    first = np.zeros(size + 3, np.int64)
    for state in range(size):
        places[state] = size + 1 if state == reference else starts[state + 1] - starts[state]
        first[places[state] + 1] += 1
    for length in range(size + 2):
        first[length + 1] += first[length]
    for state in range(size):
        length = places[state]
        order[first[length]], places[state] = state, first[length]
        first[length] += 1
    return order, places


@kernel
def _eliminate(factors: FloatArray) -> None:
    """In place: multipliers below the diagonal, pivots on it, normalised rows above it."""
    size = len(factors)
    for row in range(size):
        line = factors[row]
        k = 0
        while k + 4 <= row:  # four earlier rows at a time, to pass over `line` less often
            first, second = factors[k], factors[k + 1]
            third, fourth = factors[k + 2], factors[k + 3]
            a = line[k]
            b = line[k + 1] + a * first[k + 1]
            c = line[k + 2] + a * first[k + 2] + b * second[k + 2]
            d = line[k + 3] + a * first[k + 3] + b * second[k + 3] + c * third[k + 3]
            line[k + 1], line[k + 2], line[k + 3] = b, c, d
            k += 4
            if a + b + c + d > 0:
                for j in range(np.uint64(k), np.uint64(size)):
                    line[j] += a * first[j] + b * second[j] + c * third[j] + d * fourth[j]
        for earlier in range(k, row):
            a, first = line[earlier], factors[earlier]
            for j in range(np.uint64(earlier + 1), np.uint64(size)):
                line[j] += a * first[j]
        if row < size - 1:
            line[size - 1] = max(line[size - 1], 1e-305)  # the way out may have underflowed
            pivot = 0.0
            for j in range(np.uint64(row + 1), np.uint64(size)):
                pivot += line[j]
            for j in range(np.uint64(row + 1), np.uint64(size)):
                line[j] /= pivot
            line[row] = pivot


@kernel
def _stationary(factors: FloatArray) -> FloatArray:
    size = len(factors)
    law = np.zeros(size)
    law[size - 1] = 1.0
    for row in range(size - 1, -1, -1):
        line = factors[row]
        if row < size - 1:
            if law[row] > 1e100 * line[row]:  # rescale, or the division would overflow
                scale = line[row] / law[row]
                for j in range(size):
                    law[j] *= scale
            law[row] /= line[row]
        share = law[row]
        for j in range(row):
            law[j] += share * line[j]
    total = 0.0
    for j in range(size):
        total += law[j]
    for j in range(size):
        law[j] /= total
    return law


@kernel
def _substitute(factors: FloatArray, bias: FloatArray, gain: float) -> None:
    """Turn a loss into its bias, in place."""
    last = len(factors) - 1
    for row in range(last):
        line = factors[row]
        total = bias[row] - gain
        for j in range(row):
            total += line[j] * bias[j]
        bias[row] = min(max(total / line[row], -LARGEST_BIAS), LARGEST_BIAS)
    bias[last] = 0.0
    for row in range(last - 1, -1, -1):
        line = factors[row]
        total = bias[row]
        for j in range(np.uint64(row + 1), np.uint64(last)):
            total += line[j] * bias[j]
        bias[row] = total

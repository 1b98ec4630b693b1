"""Pearson's tests on many tables at once, made to hold when the tables are sparse.

The chi-squared law fails where expected counts are small. So the rarest categories are pooled,
looking at margins alone, and the statistic is referred to the gamma law with its exact mean and
variance. Where customers are known, it is also referred to the law that it has when each
customer's residuals change sign together; the larger p-value is kept. Only observed cells are
ever stored.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from solver_core.arrays import FloatArray, IntArray
from solver_core.compiled import kernel

BUNDLES = 199
"""Customers are dealt into this many bundles at most, which are as independent as they are."""
FEWEST_BUNDLES = 10
"""With fewer, their signs cannot give a small p-value: `benchmarks.assumption_tests`."""

Number = TypeVar("Number", np.int64, np.float64)
Pooling = TypeVar("Pooling")


@dataclass(frozen=True)
class Evidence:
    """How far tables are from a hypothesis."""

    statistic: float
    degrees_of_freedom: int
    p_value: float
    effect_size: float
    """Cohen's w, less what chance gives: 0.1 is slight, 0.3 moderate and 0.5 large."""
    allows_for_customers: bool


@dataclass(frozen=True, eq=False)
class Tables:
    """`weights[k]` observations in a row and a column of table `tables[k]`; repeats add up."""

    tables: IntArray
    rows: IntArray
    columns: IntArray
    weights: FloatArray
    bundles: IntArray | None = None
    """Whose observations they are, where differences between customers are to be allowed for."""

    @classmethod
    def tally(
        cls, tables: IntArray, rows: IntArray, columns: IntArray, customers: IntArray | None = None
    ) -> "Tables":
        """Count single observations."""
        bundles = np.zeros_like(tables) if customers is None else customers % BUNDLES
        keys = (tables, rows, columns, bundles)
        shape = [int(key.max(initial=0)) + 1 for key in keys]
        cells, weights = np.unique(np.ravel_multi_index(keys, shape), return_counts=True)
        tables, rows, columns, bundles = np.unravel_index(cells, shape)
        return cls(
            tables,
            rows,
            columns,
            weights.astype(np.float64),
            None if customers is None else bundles,
        )


def independence(data: Tables, least_expected: float | None = None) -> Evidence | None:
    """Test that in each table the column does not depend on the row. None if too little data.

    Categories are pooled until each cell expects `least_expected`; by default, the least that does.
    """
    weights = data.weights
    if len(weights) == 0:
        return None
    table = _Margin.of(data.tables, weights)
    row, column = (
        _Margin.of(table.index * (key.max() + 1) + key, weights)
        for key in (data.rows, data.columns)
    )

    def pooled(least: float) -> tuple[int, tuple[_Margin, _Margin]]:
        product = table.totals * least
        row_least, column_least = (
            np.maximum(product / np.maximum(other.smallest_in(table), np.sqrt(product)), 1)
            for other in (column, row)
        )
        margins = row.pooled(table, row_least), column.pooled(table, column_least)
        freedom = (margins[0].number_in(table) - 1) * (margins[1].number_in(table) - 1)
        return int(freedom[table.totals >= 4].sum()), margins

    freedom, (rows, columns) = pooled(least_expected) if least_expected else _pool_enough(pooled)
    shape = rows.number_in(table), columns.number_in(table)
    usable = (table.totals >= 4) & (shape[0] > 1) & (shape[1] > 1)
    cell = _Margin.of(rows.index * len(columns.totals) + columns.index, weights)
    expected = cell.pick(rows.each / table.each * columns.each)
    statistic = _pearson(cell, expected, table, shape[0] * shape[1])[usable].sum()

    # The moments given both margins, after Haldane (1940) and Dawson (1954).
    n = table.totals[usable]
    spans, spreads = [], []
    for margin, number in zip((rows, columns), shape, strict=True):
        k = number[usable]
        spans.append((k - 1) * ((n - k) / (n - 1)))
        spreads.append((n * margin.sum_in(table, 1 / margin.totals)[usable] - k**2) / (n - 2))
    mean = n / (n - 1) * (shape[0][usable] - 1) * (shape[1][usable] - 1)
    variance = 2 * n / (n - 3) * (spans[0] - spreads[0]) * (spans[1] - spreads[1])
    variance += n / (n - 1) * n * spreads[0] * spreads[1]

    moments = [(mean.sum(), variance.sum())]
    if data.bundles is not None and freedom:
        # A customer who fills much of a table pulls its estimate, and so hides their own residual.
        own = _Margin.of(rows.index * BUNDLES + data.bundles, weights)
        leverage = own.each / table.each * usable[table.index]
        terms = [(cell, 1 / expected), (table, 1 / table.totals)]
        terms += [(margin, -1 / margin.totals) for margin in (rows, columns)]
        scaled = weights / np.sqrt(1 - leverage) * usable[table.index]
        moments += _customer_moments(data.bundles, scaled, terms)
    return _evidence(statistic, freedom, n.sum(), moments)


def goodness_of_fit(data: Tables, probabilities: FloatArray) -> Evidence | None:
    """Test that the columns of table `t` follow `probabilities[t]`, which must allow them all."""
    weights = data.weights
    table = _Margin.of(data.tables, weights)
    stated = probabilities[table.pick(data.tables)]
    owners, columns = np.nonzero(stated)
    means = stated[owners, columns] * table.totals[owners]

    def pooled(least_expected: float) -> tuple[int, IntArray]:
        bins = _pool(owners, means, np.full(len(stated), least_expected))
        return int(bins.max()) + 1 - len(stated), bins

    freedom, bins = _pool_enough(pooled)
    bin_of = np.zeros(stated.shape, np.int64)
    bin_of[owners, columns] = bins
    bin_means = _Margin.of(bins, means)
    bin_owners = bin_means.pick(owners)
    k = np.bincount(bin_owners)
    cell = _Margin.of(bin_of[table.index, data.columns], weights)
    expected = bin_means.totals[cell.pick(bin_of[table.index, data.columns])]
    usable = (k > 1) & (table.totals >= 1)
    statistic = _pearson(cell, expected, table, k)[usable].sum()

    n, k = table.totals[usable], k[usable]
    inverses = np.bincount(bin_owners, 1 / np.maximum(bin_means.totals, 1e-300))[usable]
    variance = 2 * (k - 1) + inverses - (k**2 + 2 * k - 2) / n
    moments = [(float(np.sum(k - 1)), variance.sum())]
    if data.bundles is not None and freedom:
        terms = [(cell, 1 / expected), (table, -1 / table.totals)]
        moments += _customer_moments(data.bundles, weights * usable[table.index], terms)
    return _evidence(statistic, freedom, n.sum(), moments)


@dataclass(frozen=True, eq=False)
class _Margin:
    """Entry `k` falls in category `index[k]`, whose entries weigh `totals[index[k]]` together."""

    index: IntArray
    totals: FloatArray

    @classmethod
    def of(cls, keys: IntArray, weights: FloatArray) -> "_Margin":
        index = np.unique(keys, return_inverse=True)[1]
        return cls(index, np.bincount(index, weights).astype(np.float64))

    @property
    def each(self) -> FloatArray:
        """The total of each entry's category."""
        return self.totals[self.index]

    def pick(self, values: NDArray[Number]) -> NDArray[Number]:
        """One value a category, from values that are the same for all its entries."""
        picked = np.empty(len(self.totals), values.dtype)
        picked[self.index] = values
        return picked

    def sum_in(self, table: "_Margin", values: FloatArray) -> FloatArray:
        return np.bincount(self.pick(table.index), values).astype(np.float64)

    def number_in(self, table: "_Margin") -> IntArray:
        return np.bincount(self.pick(table.index))

    def smallest_in(self, table: "_Margin") -> FloatArray:
        smallest = table.totals.copy()
        np.minimum.at(smallest, self.pick(table.index), self.totals)
        return smallest

    def pooled(self, table: "_Margin", least: FloatArray) -> "_Margin":
        bins = _pool(self.pick(table.index), self.totals, least)
        return _Margin(bins[self.index], np.bincount(bins, self.totals).astype(np.float64))


def _pool_enough(pooled: Callable[[float], tuple[int, Pooling]]) -> tuple[int, Pooling]:
    """Pool until one observation in the rarest cell is small beside the statistic's spread.

    It adds about 1 / expected, and the spread is about the root of the degrees of freedom.
    """
    least_expected = 1e-6
    while True:
        freedom, pooling = pooled(least_expected)
        wanted = min(1, 3 / math.sqrt(max(freedom, 1)))
        if wanted <= 1.1 * least_expected:
            return freedom, pooling
        least_expected = wanted


def _pool(owners: IntArray, totals: FloatArray, least: FloatArray) -> IntArray:
    """Number bins so that each holds `least[owner]` or more, joining the smallest categories."""
    order = np.lexsort((totals, owners))
    bins = np.empty_like(order)
    # Each further type of argument would be compiled anew, on some request's time.
    arguments = owners[order].astype(np.int64), totals[order].astype(float), least.astype(float)
    bins[order] = _fill_bins(*arguments)
    return bins


@kernel
def _fill_bins(owners: IntArray, totals: FloatArray, least: FloatArray) -> IntArray:
    bins = np.empty(len(owners), np.int64)
    current, opened, held = 0, 0, 0.0
    for entry in range(len(owners)):
        owner = owners[entry]
        bins[entry] = current
        held += totals[entry]
        full = held >= least[owner] * (1 - 1e-9)
        if full or entry + 1 == len(owners) or owners[entry + 1] != owner:
            if not full and opened > 0 and owners[opened - 1] == owner:
                bins[opened : entry + 1] = current - 1
            else:
                current += 1
            opened, held = entry + 1, 0.0
    return bins


def _pearson(cell: _Margin, expected: FloatArray, table: _Margin, cells: IntArray) -> FloatArray:
    """Each table's statistic. The cells that were never observed add their expected counts."""
    with np.errstate(over="ignore"):
        observed = cell.sum_in(table, (cell.totals - expected) ** 2 / expected)
    unobserved = np.maximum(table.totals - cell.sum_in(table, expected), 0)
    return observed + np.where(cell.number_in(table) < cells, unobserved, 0)


def _customer_moments(
    bundles: IntArray, weights: FloatArray, terms: list[tuple[_Margin, FloatArray]]
) -> list[tuple[float, float]]:
    """The statistic's mean and variance when each bundle's residuals take a random sign.

    The statistic is the sum of all inner products of the bundles' residuals, and these are sums
    of products of counts, each over a margin's total.
    """
    if len(np.unique(bundles[weights > 0])) < FEWEST_BUNDLES:
        return []
    products = np.zeros((BUNDLES, BUNDLES))
    for margin, factors in terms:
        shape = BUNDLES, len(factors)
        counts = sparse.csr_array((weights, (bundles, margin.index)), shape=shape)
        products += (counts @ sparse.diags_array(factors) @ counts.T).toarray()
    own = np.diag(products)
    return [(own.sum(), 2 * float(np.sum(products**2) - own @ own))]


def _evidence(
    statistic: float, freedom: int, observations: float, moments: list[tuple[float, float]]
) -> Evidence | None:
    if freedom == 0 or not moments[0][1] > 1e-9:
        return None
    statistic = min(float(statistic), 1e300)
    p_value = max(
        float(special.gammaincc(mean**2 / variance, statistic * (mean / variance)))
        for mean, variance in moments
        if mean > 0 and variance > 0
    )
    excess = max(0.0, statistic - max(mean for mean, _ in moments))
    return Evidence(statistic, freedom, p_value, math.sqrt(excess / observations), len(moments) > 1)

"""Pricing on a 16-bit copy of a dense matrix. A pass is bound by memory, and reads a quarter.

Eight bits would read less, but their round-off leaves so many columns in doubt that settling
those costs as much as is saved.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from csbench import Dense, Indices, Matrix, Penalized, Vector, require_memory
from csbench.toolkit.gram import scaled_columns
from csbench.toolkit.jit import kernel
from csbench.toolkit.pricing import Pricing, by_bands

# No entry of a unit row exceeds 1, so none is clipped.
_LEVELS = 32767.0
# Adding this to a float32 rounds it to a whole number, which is then in its lowest bits.
_ROUNDER = np.float32(1.5 * 2**23)
# A smaller matrix stays in the processor's own cache, where the copy saves less than it costs.
_WORTH_A_COPY = 200_000
# Fetching a column costs as much as passing over this many, by whether A is stored by rows.
_COLUMN_COST = {True: 32, False: 4}


def pricing_for(problem: Penalized, rows: Vector) -> Pricing:
    if isinstance(problem.A, Dense) and problem.m * problem.n >= _WORTH_A_COPY:
        with suppress(MemoryError):
            return QuantizedPricing(problem, rows)
    return Pricing(problem, rows)


class QuantizedPricing(Pricing):
    """Estimates Aᵀp from the copy, and goes back to A where rounding leaves a doubt.

    The first estimate makes the copy, in the same pass over A.
    """

    def __init__(self, problem: Penalized, rows: Vector) -> None:
        super().__init__(problem, rows)
        require_memory(2 * problem.m * problem.n, "A 16-bit copy of A")
        matrix = problem.A.to_dense()
        self._by_rows = matrix.flags.c_contiguous
        self._stored = matrix if self._by_rows else matrix.T
        self._levels = np.empty(self._stored.shape, dtype=np.int16)

    def estimate(self, p: Vector) -> Vector:
        first, self.passes = not self.passes, self.passes + 1
        stored, levels, rows = self._stored, self._levels, self.rows

        def of_rows(band: slice) -> Vector:
            if first:
                return _copy_rows(stored[band], rows[band], levels[band], p[band])
            return _sum_of_rows(levels[band], p[band])

        def of_columns(band: slice) -> Vector:
            if first:
                return _copy_columns(stored[band], rows, levels[band], p)
            return _dot_with_rows(levels[band], p)

        parts = by_bands(of_rows if self._by_rows else of_columns, stored if first else levels)
        if len(parts) == 1:
            return parts[0]
        return np.sum(parts, axis=0) if self._by_rows else np.concatenate(parts)

    def correlations(self, p: Vector, held: Indices) -> Vector:
        correlations = super().correlations(p, held)
        doubtful = _near_the_bound(correlations, p)
        if _COLUMN_COST[self._by_rows] * len(doubtful) > len(correlations):
            correlations = self.A.rmatvec(self.rows * p)
        elif len(doubtful):
            correlations[doubtful] = p @ scaled_columns(self.A, self.rows, doubtful)
        correlations[held] = 0.0
        return correlations

    def largest(self, loads: Vector, above: float, count: int) -> Indices:
        return _largest(loads, float(above), count)


@kernel
def _largest(values: Vector, above: float, count: int) -> Indices:
    """One pass, keeping the best so far in a heap that has the least of them on top."""
    heap, size = np.empty(count, dtype=np.intp), 0
    for j in range(len(values) if count else 0):
        value = values[j]
        if not value > above:
            continue
        if size < count:
            place, size = size, size + 1
            while place and values[heap[(place - 1) // 2]] > value:
                heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
        else:
            place = 0
            while 2 * place + 1 < size:
                child = 2 * place + 1
                if child + 1 < size and values[heap[child + 1]] < values[heap[child]]:
                    child += 1
                if values[heap[child]] >= value:
                    break
                heap[place], place = heap[child], child
        heap[place] = j
        if size == count:
            above = values[heap[0]]
    return heap[:size]


@kernel
def _near_the_bound(correlations: Vector, p: Vector) -> Indices:
    """Where an estimate may be on the wrong side of ±1."""
    # Half a level for each entry of the copy, and as much again for sums in single precision.
    error = 0.0
    for i in range(len(p)):
        error += abs(p[i]) / _LEVELS
    places, count = np.empty(len(correlations), dtype=np.intp), 0
    for j in range(len(correlations)):
        if abs(abs(correlations[j]) - 1.0) <= error:
            places[count], count = j, count + 1
    return places[:count]


@kernel
def _level(entry: np.float32) -> np.int32:
    return np.float32(entry * np.float32(_LEVELS) + _ROUNDER).view(np.int32)


@kernel
def _copy_rows(stored: Matrix, rows: Vector, levels: NDArray[np.int16], p: Vector) -> Vector:
    """Fill in the copy, and return about Aᵀp."""
    weights, factor = _in_single_precision(p)
    total = np.zeros(stored.shape[1], dtype=np.float32)
    for i in range(len(p)):
        scale, weight = rows[i], weights[i]
        for j in range(len(total)):
            entry = np.float32(stored[i, j] * scale)
            levels[i, j] = _level(entry)
            total[j] += weight * entry
    return _scaled(total, factor * _LEVELS)


@kernel
def _copy_columns(stored: Matrix, rows: Vector, levels: NDArray[np.int16], p: Vector) -> Vector:
    product = np.empty(len(stored))
    for j in range(len(product)):
        total = 0.0
        for i in range(len(p)):
            entry = stored[j, i] * rows[i]
            levels[j, i] = _level(np.float32(entry))
            total += entry * p[i]
        product[j] = total
    return product


@kernel
def _in_single_precision(p: Vector) -> tuple[NDArray[np.float32], float]:
    """p over its largest entry, and the factor that turns a product with the copy into Aᵀp."""
    size, scaled = 0.0, np.empty(len(p), dtype=np.float32)
    for i in range(len(p)):
        size = max(size, abs(p[i]))
    for i in range(len(p)):
        scaled[i] = p[i] / size if size else 0.0
    return scaled, size / _LEVELS


@kernel
def _scaled(total: NDArray[np.float32], factor: float) -> Vector:
    product = np.empty(len(total))
    for j in range(len(total)):
        product[j] = factor * total[j]
    return product


@kernel
def _sum_of_rows(levels: NDArray[np.int16], p: Vector) -> Vector:
    """Four rows at a time, one from each quarter, which memory delivers as four long streams."""
    (m, n), (weights, factor) = levels.shape, _in_single_precision(p)
    total, quarter = np.zeros(n, dtype=np.float32), m // 4
    for i in range(quarter):
        k, h, g = i + quarter, i + 2 * quarter, i + 3 * quarter
        a, b, c, d = weights[i], weights[k], weights[h], weights[g]
        for j in range(n):
            first = a * np.float32(levels[i, j]) + b * np.float32(levels[k, j])
            total[j] += first + c * np.float32(levels[h, j]) + d * np.float32(levels[g, j])
    for i in range(4 * quarter, m):
        for j in range(n):
            total[j] += weights[i] * np.float32(levels[i, j])
    return _scaled(total, factor)


@kernel
def _dot_with_rows(levels: NDArray[np.int16], p: Vector) -> Vector:
    (weights, factor), product = _in_single_precision(p), np.empty(len(levels))
    for j in range(len(product)):
        total = np.float32(0.0)
        for i in range(len(p)):
            total += weights[i] * np.float32(levels[j, i])
        product[j] = factor * total
    return product

"""Pricing on a 16-bit copy of a dense matrix. A pass is bound by memory, and reads a quarter."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from csbench import Dense, Indices, Matrix, Recovery, Vector, require_memory
from csbench.toolkit.gram import scaled_columns
from csbench.toolkit.jit import kernel
from csbench.toolkit.pricing import Pricing

# No entry of a unit row exceeds 1, so none is clipped.
_LEVELS = 32767.0
# A smaller matrix stays in the processor's own cache, where the copy saves less than it costs.
_WORTH_A_COPY = 200_000
# Fetching a column from a matrix stored by rows costs as much as passing over this many.
_COLUMN_COST = 16


def pricing_for(problem: Recovery, rows: Vector) -> Pricing:
    if isinstance(problem.A, Dense) and problem.m * problem.n >= _WORTH_A_COPY:
        with suppress(MemoryError):
            return QuantizedPricing(problem, rows)
    return Pricing(problem, rows)


class QuantizedPricing(Pricing):
    """Estimates Aᵀp from the copy, and goes back to A where rounding leaves a doubt."""

    def __init__(self, problem: Recovery, rows: Vector) -> None:
        super().__init__(problem, rows)
        require_memory(2 * problem.m * problem.n, "A 16-bit copy of A")
        matrix = problem.A.to_dense()
        self._by_rows = matrix.flags.c_contiguous
        stored = matrix if self._by_rows else matrix.T
        self._levels = np.empty(stored.shape, dtype=np.int16)
        _quantize(stored, _LEVELS * rows, self._by_rows, self._levels)

    def estimate(self, p: Vector) -> Vector:
        self.passes += 1
        size = np.abs(p).max() or 1.0
        product = np.zeros(self.A.shape[1], dtype=np.float32)
        multiply = _sum_of_rows if self._by_rows else _dot_with_rows
        multiply(self._levels, (p / size).astype(np.float32), product)
        return np.multiply(product, size / _LEVELS, dtype=np.float64)

    def correlations(self, p: Vector, held: Indices) -> Vector:
        correlations = super().correlations(p, held)
        # Half a level for each entry of the copy, and as much again for sums in single precision.
        error = np.abs(p).sum() / _LEVELS
        loads = self.loads(correlations)
        doubtful = (loads >= 1 - error).nonzero()[0]
        doubtful = doubtful[loads[doubtful] <= 1 + error]
        if _COLUMN_COST * len(doubtful) > len(loads):
            correlations = self.A.rmatvec(self.rows * p)
        elif len(doubtful):
            correlations[doubtful] = p @ scaled_columns(self.A, self.rows, doubtful)
        correlations[held] = 0.0
        return correlations


@kernel
def _quantize(stored: Matrix, scales: Vector, by_rows: bool, levels: NDArray[np.int16]) -> None:
    for i in range(stored.shape[0]):
        source, target = stored[i], levels[i]
        if by_rows:
            scale = scales[i]
            for j in range(len(source)):
                target[j] = np.int32(np.rint(source[j] * scale))
        else:
            for j in range(len(source)):
                target[j] = np.int32(np.rint(source[j] * scales[j]))


@kernel
def _sum_of_rows(
    levels: NDArray[np.int16], p: NDArray[np.float32], product: NDArray[np.float32]
) -> None:
    """Four rows at a time, so that the sum is loaded and stored a quarter as often."""
    whole = len(p) - len(p) % 4
    for i in range(0, whole, 4):
        a, b, c, d = levels[i], levels[i + 1], levels[i + 2], levels[i + 3]
        pa, pb, pc, pd = p[i], p[i + 1], p[i + 2], p[i + 3]
        for j in range(len(product)):
            first = pa * np.float32(a[j]) + pb * np.float32(b[j])
            product[j] += first + pc * np.float32(c[j]) + pd * np.float32(d[j])
    for i in range(whole, len(p)):
        for j in range(len(product)):
            product[j] += p[i] * np.float32(levels[i, j])


@kernel
def _dot_with_rows(
    levels: NDArray[np.int16], p: NDArray[np.float32], product: NDArray[np.float32]
) -> None:
    for j in range(len(product)):
        row, total = levels[j], np.float32(0.0)
        for i in range(len(p)):
            total += p[i] * np.float32(row[i])
        product[j] = total

"""`BlockCholesky` for a dense matrix, with one compiled call for each of its operations.

The chosen columns are the first rows of `columns`. Their Gram matrix and its Cholesky factor are
lower triangles packed by rows, so that both grow in place.
"""

import numpy as np
import scipy

from csbench import Indices, Matrix, Operator, Vector, require_memory
from csbench.toolkit.cholesky import BlockCholesky
from csbench.toolkit.gram import FIRST_STORE, Gram, scaled_columns
from csbench.toolkit.jit import kernel
from csbench_active_set.aligned import aligned

Four = tuple[float, float, float, float]


class DenseCholesky(BlockCholesky):
    """Independent columns of diag(rows) A, each fetched from A once."""

    def __init__(self, A: Operator, rows: Vector) -> None:
        super().__init__(Gram(A, rows))
        self._columns, self._packed = np.empty((0, len(rows))), np.empty((2, 0))

    def extend(self, new: Indices) -> None:
        self.replace(new[:0], new)

    def replace(self, leaving: Indices, entering: Indices) -> None:
        size = len(self.indices)
        if size + len(entering) > len(self._columns):
            self._enlarge(size + len(entering))
        indices = np.concatenate([self.indices, entering])
        if len(entering):
            indices[size:].sort()
            new = self._columns[size : len(indices)].T
            scaled_columns(self.gram.A, self.gram.rows, indices[size:], out=new)
        products = _products(self._columns[: len(indices)], size)
        kept = _refactor(self._columns, self._packed, indices, leaving, products, self._dependent)
        self.indices = indices[:kept]

    def drop(self, leaving: Indices) -> None:
        self.replace(leaving, leaving[:0])

    def solve(self, right: Vector) -> Vector:
        return _solve(self._packed[1], right.copy())

    def refit(self, y: Vector, weights: Vector, residual: Vector) -> tuple[Vector, Vector, float]:
        return _refit(self._columns, self._packed[1], len(self.indices), y, weights, residual)

    def standard_errors(self) -> Vector:
        factor = np.zeros((size := len(self), size))
        factor[np.tril_indices(size)] = self._packed[1, : size * (size + 1) // 2]
        return np.linalg.norm(scipy.linalg.lapack.dtrtri(factor, lower=1)[0], axis=0)

    def combine(self, weights: Vector) -> Vector:
        return weights @ self._columns[: len(weights)]

    def correlate(self, p: Vector) -> Vector:
        return self._columns[: len(self.indices)] @ p

    def _enlarge(self, needed: int) -> None:
        m, size = self._columns.shape[1], len(self)
        capacity = max(3 * needed // 2, min(m // 2, FIRST_STORE // m))
        require_memory(8 * capacity * (m + capacity), f"Keeping {capacity:,} columns of A")
        columns, packed = aligned(capacity, m), np.empty((2, capacity * (capacity + 1) // 2))
        if size:
            used = size * (size + 1) // 2
            columns[:size], packed[:, :used] = self._columns[:size], self._packed[:, :used]
        self._columns, self._packed = columns, packed


@kernel
def _products(columns: Matrix, first: int) -> Matrix:
    """The Gram matrix's rows from `first` on, up to its diagonal.

    Tiles of 4 × 4 sums stay in registers. On so thin a product, that beats BLAS by a third.
    """
    last = len(columns) - 1
    products = np.empty((len(columns) - first, len(columns) + 3))
    for j in range(0, len(columns), 4):
        k, h, g = min(j + 1, last), min(j + 2, last), min(j + 3, last)
        for i in range(first + max(j - first, 0) // 4 * 4, len(columns), 4):
            rows = i, min(i + 1, last), min(i + 2, last), min(i + 3, last)
            a = b = c = d = (0.0, 0.0, 0.0, 0.0)
            for t in range(columns.shape[1]):
                right = columns[j, t], columns[k, t], columns[h, t], columns[g, t]
                a, b = _plus(a, columns[rows[0], t], right), _plus(b, columns[rows[1], t], right)
                c, d = _plus(c, columns[rows[2], t], right), _plus(d, columns[rows[3], t], right)
            for down in range(4):
                for across in range(4):
                    products[rows[down] - first, j + across] = (a, b, c, d)[down][across]
    return products


@kernel
def _plus(sums: Four, factor: float, terms: Four) -> Four:
    (a, b, c, d), (e, f, g, h) = sums, terms
    return a + factor * e, b + factor * f, c + factor * g, d + factor * h


@kernel
def _refactor(
    columns: Matrix,
    packed: Matrix,
    indices: Indices,
    leaving: Indices,
    products: Matrix,
    dependent: float,
) -> int:
    """Factor the independent columns that stay, and close the gaps. Returns how many they are.

    `products` has the rows of the Gram matrix for the last columns, which are new.
    """
    gram, factor, known = packed[0], packed[1], len(indices) - len(products)
    origins, size = np.empty(len(indices), dtype=np.intp), 0
    for place in leaving:
        indices[place] = -1
    for place in range(len(indices)):
        if indices[place] < 0:
            continue
        origins[size], row = place, _start(size)
        if size < place or place >= known:
            for i in range(size + 1):
                if place >= known:
                    gram[row + i] = products[place - known, origins[i]]
                else:
                    gram[row + i] = gram[_start(place) + origins[i]]
                factor[row + i] = gram[row + i]
            _forward_substitute(factor, factor, row, size)
            pivot = gram[row + size] - _dot(factor, row, factor, row, size)
            if not pivot > dependent * gram[row + size]:
                continue
            factor[row + size] = np.sqrt(pivot)
        if size < place:
            indices[size] = indices[place]
            for i in range(columns.shape[1]):
                columns[size, i] = columns[place, i]
        size += 1
    return size


@kernel
def _refit(
    columns: Matrix, factor: Vector, size: int, y: Vector, weights: Vector, residual: Vector
) -> tuple[Vector, Vector, float]:
    better, left = np.empty(size), y.copy()
    for place in range(size):
        better[place] = _dot(columns[place], 0, residual, 0, len(y))
    _solve(factor, better)
    for place in range(size - 1, -1, -1):  # the last columns read are still in the cache
        better[place] = weight = better[place] + (weights[place] if place < len(weights) else 0.0)
        for i in range(len(y)):
            left[i] -= weight * columns[place, i]
    return better, left, np.sqrt(_dot(left, 0, left, 0, len(y)))


@kernel
def _forward_substitute(factor: Vector, x: Vector, first: int, size: int) -> None:
    """Turn x[first:][:size] into L⁻¹ times it. Four rows at a time share the cost of a loop."""
    for i in range(0, size - 3, 4):
        a, b, c, d = _start(i), _start(i + 1), _start(i + 2), _start(i + 3)
        p, q, r, s = x[first + i], x[first + i + 1], x[first + i + 2], x[first + i + 3]
        for j in range(np.uintp(i)):
            known = x[np.uintp(first) + j]
            p, q = p - known * factor[np.uintp(a) + j], q - known * factor[np.uintp(b) + j]
            r, s = r - known * factor[np.uintp(c) + j], s - known * factor[np.uintp(d) + j]
        a, b, c, d = a + i, b + i, c + i, d + i
        p = p / factor[a]
        q = (q - p * factor[b]) / factor[b + 1]
        r = (r - p * factor[c] - q * factor[c + 1]) / factor[c + 2]
        s = (s - p * factor[d] - q * factor[d + 1] - r * factor[d + 2]) / factor[d + 3]
        x[first + i], x[first + i + 1], x[first + i + 2], x[first + i + 3] = p, q, r, s
    for i in range(size - size % 4, size):
        x[first + i] = (x[first + i] - _dot(factor, _start(i), x, first, i)) / factor[_start(i) + i]


@kernel
def _solve(factor: Vector, x: Vector) -> Vector:
    """(L Lᵀ)⁻¹ x, in place."""
    _forward_substitute(factor, x, 0, len(x))
    for i in range(len(x) - 1, -1, -1):
        row = np.uintp(_start(i))
        x[i] = weight = x[i] / factor[row + np.uintp(i)]
        for j in range(np.uintp(i)):
            x[j] -= weight * factor[row + j]
    return x


@kernel
def _dot(a: Vector, first: int, b: Vector, second: int, length: int) -> float:
    """a[first:][:length] · b[second:][:length]. Unsigned indices let it be vectorised."""
    total = 0.0
    for i in range(np.uintp(length)):
        total += a[np.uintp(first) + i] * b[np.uintp(second) + i]
    return total


@kernel
def _start(row: int) -> int:
    """Where a row of a packed triangle starts."""
    return row * (row + 1) // 2

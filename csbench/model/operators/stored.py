"""Matrices whose entries are stored, densely or in compressed columns."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from csbench.model.arrays import (
    EPSILON,
    Matrix,
    Vector,
    not_finite,
    numeric_array,
    read_only,
    require_finite,
)
from csbench.model.limits import require_memory
from csbench.model.operators.base import Operator, checked_shape

# Fetching one column of a stored matrix can cost as much as multiplying by this many.
_COLUMN_COST = 20


class Dense(Operator):
    """A stored matrix. `matrix` is read-only float64 or complex128, in the order given."""

    def __init__(self, matrix: ArrayLike, name: str = "A") -> None:
        array = numeric_array(matrix, name)
        self.shape = checked_shape(array.shape, name)
        self.matrix: Matrix = read_only(array if array.flags.forc else np.ascontiguousarray(array))
        self.dtype = array.dtype
        self._row_norms = read_only(_checked_row_norms(self.matrix, name))

    def matvec(self, x: Vector) -> Vector:
        return _product(self.matrix, x)

    def rmatvec(self, p: Vector) -> Vector:
        if self.dtype.kind == "c":
            return (self.matrix.T @ np.conj(p)).conj()
        return _product(self.matrix.T, p)

    matmat, rmatmat = matvec, rmatvec

    def sparse_matvec(self, x: Vector) -> Vector:
        if _COLUMN_COST * len(used := np.flatnonzero(x != 0)) >= len(x):
            return self.matvec(x)
        by_rows = self.matrix.flags.c_contiguous
        return (self.matrix.take(used, axis=1) if by_rows else self.columns(used)) @ x[used]

    @property
    def row_norms(self) -> Vector:
        return self._row_norms

    @property
    def column_norms(self) -> Vector:
        return np.sqrt(np.einsum("ij,ij->j", self.matrix.conj(), self.matrix).real)

    def adjoint_error(self, p: Vector) -> float:
        # A sum of m products errs by at most (m + 2) ε Σ |aᵢⱼ pᵢ|, and |aᵢⱼ| ≤ ‖row i‖.
        return (self.shape[0] + 2) * EPSILON * float(self.row_norms @ np.abs(p))

    @classmethod
    def example(cls, matrix: Matrix) -> "Dense":
        return Dense(matrix)

    def columns(self, indices: ArrayLike) -> Matrix:
        return self.matrix[:, np.asarray(indices, dtype=np.intp)]

    def to_dense(self) -> Matrix:
        return self.matrix

    def copy(self) -> "Dense":
        return Dense(self.matrix.copy(order="K"))


class Sparse(Operator):
    """A scipy sparse matrix. `matrix` is a private copy in compressed columns."""

    def __init__(self, matrix: Any) -> None:
        self.shape = checked_shape(matrix.shape, "A")
        require_memory(24 * sum(self.shape), f"A sparse matrix of shape {self.shape}")
        given = scipy.sparse.coo_array(matrix)
        entries = numeric_array(given.data, "A")
        for bad in np.flatnonzero(~np.isfinite(entries))[:1]:
            raise not_finite("A", entries[bad], (given.row[bad], given.col[bad]))
        self.matrix = scipy.sparse.csc_array((entries, given.coords), shape=self.shape)
        self.matrix.eliminate_zeros()
        self.matrix.data = read_only(self.matrix.data)
        self.dtype, self._transpose = entries.dtype, self.matrix.T.conj(copy=False)

    def matvec(self, x: Vector) -> Vector:
        return _product(self.matrix, x)

    def rmatvec(self, p: Vector) -> Vector:
        return _product(self._transpose, p)

    matmat, rmatmat = matvec, rmatvec

    @cached_property
    def row_norms(self) -> Vector:
        norms = np.zeros(self.shape[0])
        np.hypot.at(norms, self.matrix.indices, np.abs(self.matrix.data))
        return read_only(norms)

    @property
    def column_norms(self) -> Vector:
        return np.sqrt(abs(self.matrix).power(2).sum(axis=0))

    def adjoint_error(self, p: Vector) -> float:
        # A sum of m products errs by at most (m + 2) ε Σ |aᵢⱼ pᵢ|, and |aᵢⱼ| ≤ ‖row i‖.
        return (self.shape[0] + 2) * EPSILON * float(self.row_norms @ np.abs(p))

    @classmethod
    def example(cls, matrix: Matrix) -> "Sparse":
        return Sparse(scipy.sparse.csc_array(matrix))

    def columns(self, indices: ArrayLike) -> Matrix:
        return self.matrix[:, np.asarray(indices, dtype=np.intp)].toarray()

    def to_sparse(self) -> "scipy.sparse.csc_array":
        return self.matrix.copy()

    def copy(self) -> "Sparse":
        return Sparse(self.matrix)

    def _form(self) -> Matrix:
        return self.matrix.toarray(order="C")


def _product(matrix: Any, operand: Vector) -> Vector:
    """matrix @ operand, without the complex copy that numpy and scipy make of a real matrix."""
    if matrix.dtype.kind == "c" or (operand := np.asarray(operand)).dtype.kind != "c":
        return matrix @ operand
    # Real and imaginary parts as neighbouring columns, so that the matrix is read once.
    parts = np.ascontiguousarray(operand, dtype=complex).reshape(len(operand), -1).view(float)
    return np.ascontiguousarray(matrix @ parts).view(complex).reshape(-1, *operand.shape[1:])


def _checked_row_norms(matrix: Matrix, name: str) -> Vector:
    """Row norms in one pass, which also finds any NaN or infinity."""
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        by_rows = matrix.flags.c_contiguous
        squares = (
            np.vecdot(matrix, matrix) if by_rows else np.einsum("ij,ij->i", matrix.conj(), matrix)
        )
    norms = np.sqrt(squares.real)
    doubtful = ~((norms > 1e-140) & (norms < np.inf))  # squares of such rows vanish or overflow
    if doubtful.any():
        require_finite(matrix, name)
        norms[doubtful] = np.hypot.reduce(np.abs(matrix[doubtful]), axis=1, initial=0.0)
    return norms

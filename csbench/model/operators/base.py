"""The matrix A behind one interface, whether it is stored or only applied."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from csbench.model.arrays import (
    EPSILON,
    Matrix,
    Vector,
    norm,
    numeric_array,
)
from csbench.model.errors import InputError
from csbench.model.limits import require_memory


class Operator(ABC):
    """An m × n matrix. `A @ x` and `A.rmatvec(p)` never form it."""

    shape: tuple[int, int]
    dtype: np.dtype[Any] = np.dtype(np.float64)

    @abstractmethod
    def matvec(self, x: Vector) -> Vector:
        """Ax."""

    @abstractmethod
    def rmatvec(self, p: Vector) -> Vector:
        """Aᴴp, which is Aᵀp for a real matrix."""

    def sparse_matvec(self, x: Vector) -> Vector:
        """Ax, for an x that may have few nonzeros."""
        return self.matvec(x)

    @property
    def row_norms(self) -> Vector | None:
        """The Euclidean norm of each row, or None where only products could tell."""
        return None

    @property
    def column_norms(self) -> Vector | None:
        """The Euclidean norm of each column, or None where only products could tell."""
        return None

    def adjoint_error(self, p: Vector) -> float:
        """A bound on the round-off in any entry of `rmatvec(p)`."""
        # A stable transform loses a few digits for each of its log n stages, relative to ‖A‖ ‖p‖.
        return 4 * EPSILON * np.log2(2 * max(self.shape)) * self._gain * norm(p)

    @cached_property
    def _gain(self) -> float:
        """About the norm of the longest row or column."""
        if (norms := self.row_norms) is None:
            probe = np.random.default_rng(0).standard_normal(self.shape[1])
            norms = np.abs(self.matvec(probe))
        return float(norms.max()) * max(1.0, np.sqrt(self.shape[0] / self.shape[1]))

    @classmethod
    def example(cls, matrix: Matrix) -> "Operator":
        """An operator of this type, made from a random matrix and of its (even) shape."""
        from csbench.model.operators.foreign import MatrixFree

        return MatrixFree(scipy.sparse.linalg.aslinearoperator(matrix))

    def columns(self, indices: ArrayLike) -> Matrix:
        """The chosen columns, as a new m × len(indices) array."""
        m, n = self.shape
        chosen = np.asarray(indices, dtype=np.intp)
        block = np.empty((m, len(chosen)), order="F")
        for position, index in enumerate(chosen):
            block[:, position] = self.matvec(np.eye(1, n, index)[0])
        return block

    def to_dense(self) -> Matrix:
        """All of A, read-only if it is stored. Raises MemoryError at once if it cannot fit."""
        m, n = self.shape
        require_memory(8 * m * n, f"Forming the {m:,} × {n:,} matrix")
        return self._form()

    def to_sparse(self) -> "scipy.sparse.csc_array":
        """All of A in compressed columns, as a new array."""
        m, n = self.shape
        require_memory(40 * m * n, f"Forming the {m:,} × {n:,} matrix in compressed columns")
        return scipy.sparse.csc_array(self.to_dense())

    def copy(self) -> "Operator":
        """An equal operator that shares no stored matrix with this one."""
        return self

    def _form(self) -> Matrix:
        m, n = self.shape
        matrix = np.empty((m, n))
        for row in range(m):
            matrix[row] = self.rmatvec(np.eye(1, m, row)[0])
        return matrix

    def __matmul__(self, x: ArrayLike) -> Vector:
        return self.matvec(numeric_array(x, "x"))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.shape[0]} × {self.shape[1]}>"


def row_weights(A: Operator) -> Vector:
    """Factors that give each row unit norm; ones where the norms are unknown.

    A zero row takes the largest factor, so that a nonzero measurement in it is not overlooked.
    """
    norms = A.row_norms
    if norms is None or not norms.any():
        return np.ones(A.shape[0])
    return 1 / np.where(norms > 0, norms, norms[norms > 0].min())


def checked_shape(shape: tuple[int, ...], name: str) -> tuple[int, int]:
    if len(shape) != 2:
        raise InputError(f"{name} must be a matrix with two axes, but its shape is {shape}.")
    if 0 in shape:
        raise InputError(f"{name} is empty: its shape is {shape}.")
    return int(shape[0]), int(shape[1])

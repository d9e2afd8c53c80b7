"""The matrix A behind one interface, whether it is stored or only applied."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from csbench.model.arrays import (
    Matrix,
    Vector,
    not_finite,
    read_only,
    real_array,
    require_finite,
)
from csbench.model.errors import InputError
from csbench.model.limits import require_memory

# Fetching one column of a stored matrix can cost as much as multiplying by this many.
_COLUMN_COST = 20


class Operator(ABC):
    """A real m × n matrix. `A @ x` and `A.rmatvec(p)` never form it."""

    shape: tuple[int, int]

    @abstractmethod
    def matvec(self, x: Vector) -> Vector:
        """Ax."""

    @abstractmethod
    def rmatvec(self, p: Vector) -> Vector:
        """Aᵀp."""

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

    @classmethod
    def example(cls, matrix: Matrix) -> "Operator":
        """An operator of this type, made from a random matrix and of its (even) shape."""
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
        return self.matvec(np.asarray(x, dtype=np.float64))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.shape[0]} × {self.shape[1]}>"


class Dense(Operator):
    """A stored matrix. `matrix` is read-only float64, in C or Fortran order as it was given."""

    def __init__(self, matrix: ArrayLike, name: str = "A") -> None:
        array = real_array(matrix, name)
        self.shape = _checked_shape(array.shape, name)
        self.matrix: Matrix = read_only(array if array.flags.forc else np.ascontiguousarray(array))
        self._row_norms = read_only(_checked_row_norms(self.matrix, name))

    def matvec(self, x: Vector) -> Vector:
        return self.matrix @ x

    def rmatvec(self, p: Vector) -> Vector:
        return p @ self.matrix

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
        return np.sqrt(np.einsum("ij,ij->j", self.matrix, self.matrix))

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
        self.shape = _checked_shape(matrix.shape, "A")
        require_memory(24 * sum(self.shape), f"A sparse matrix of shape {self.shape}")
        given = scipy.sparse.coo_array(matrix)
        entries = real_array(given.data, "A")
        for bad in np.flatnonzero(~np.isfinite(entries))[:1]:
            raise not_finite("A", entries[bad], (given.row[bad], given.col[bad]))
        self.matrix = scipy.sparse.csc_array((entries, given.coords), shape=self.shape)
        self.matrix.eliminate_zeros()
        self.matrix.data = read_only(self.matrix.data)
        self._transpose = self.matrix.T

    def matvec(self, x: Vector) -> Vector:
        return self.matrix @ x

    def rmatvec(self, p: Vector) -> Vector:
        return self._transpose @ p

    @cached_property
    def row_norms(self) -> Vector:
        norms = np.zeros(self.shape[0])
        np.hypot.at(norms, self.matrix.indices, self.matrix.data)
        return read_only(norms)

    @property
    def column_norms(self) -> Vector:
        return np.sqrt(self.matrix.power(2).sum(axis=0))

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


class PartialDCT(Operator):
    """The given rows of the n × n orthonormal DCT-II, applied by fast transform."""

    def __init__(self, n: int, rows: ArrayLike) -> None:
        if not isinstance(n, int | np.integer) or n < 1:
            raise InputError(f"n must be a positive whole number, not {n!r}.")
        chosen = real_array(rows, "rows")
        if np.asarray(rows).dtype == bool or chosen.ndim != 1 or np.any(chosen != chosen.round()):
            raise InputError("rows must be a list of whole row numbers.")
        if np.any((chosen < 0) | (chosen >= n)):
            raise InputError(f"rows must lie between 0 and {n - 1}.")
        self.rows = read_only(chosen.astype(np.intp))
        self.shape = _checked_shape((len(self.rows), int(n)), "The partial DCT")

    def matvec(self, x: Vector) -> Vector:
        return scipy.fft.dct(x, norm="ortho")[self.rows]

    def rmatvec(self, p: Vector) -> Vector:
        spectrum = np.bincount(self.rows, weights=p, minlength=self.shape[1])
        return scipy.fft.idct(spectrum, norm="ortho", overwrite_x=True)

    @property
    def row_norms(self) -> Vector:
        return np.ones(self.shape[0])

    @classmethod
    def example(cls, matrix: Matrix) -> "PartialDCT":
        return PartialDCT(matrix.shape[1], np.sort(matrix[0].argsort()[: len(matrix)]))

    def columns(self, indices: ArrayLike) -> Matrix:
        n = self.shape[1]
        # Reduced in integers: the angle π i (2j + 1) / 2n would lose digits for large n.
        phases = np.outer(2 * np.asarray(indices, dtype=np.int64) + 1, self.rows) % (4 * n)
        block = self._cosines[phases].T
        block[self.rows == 0] /= np.sqrt(2)
        return block

    def copy(self) -> "PartialDCT":
        return PartialDCT(self.shape[1], self.rows)

    @cached_property
    def _cosines(self) -> Vector:
        n = self.shape[1]
        return np.sqrt(2 / n) * np.cos(np.arange(4 * n) * (np.pi / (2 * n)))


class Kronecker(Operator):
    """`numpy.kron(B, C)`, never formed: Ax is B X Cᵀ, with x the rows of X laid end to end."""

    def __init__(self, B: Any, C: Any) -> None:
        first, second = as_operator(B, "B"), as_operator(C, "C")
        self._factors = Dense(first.to_dense(), "B"), Dense(second.to_dense(), "C")
        self.B: Matrix = self._factors[0].matrix
        self.C: Matrix = self._factors[1].matrix
        self.shape = (first.shape[0] * second.shape[0], first.shape[1] * second.shape[1])

    def matvec(self, x: Vector) -> Vector:
        return (self.B @ x.reshape(self.B.shape[1], -1) @ self.C.T).ravel()

    def rmatvec(self, p: Vector) -> Vector:
        return (self.B.T @ p.reshape(self.B.shape[0], -1) @ self.C).ravel()

    @property
    def row_norms(self) -> Vector:
        return np.outer(*(factor.row_norms for factor in self._factors)).ravel()

    @property
    def column_norms(self) -> Vector:
        return np.outer(*(factor.column_norms for factor in self._factors)).ravel()

    @classmethod
    def example(cls, matrix: Matrix) -> "Kronecker":
        return Kronecker(matrix[: len(matrix) // 2, : matrix.shape[1] // 2], [[2, 1], [-1, 2]])

    def columns(self, indices: ArrayLike) -> Matrix:
        left, right = np.divmod(np.asarray(indices, dtype=np.intp), self.C.shape[1])
        products = self.B.T[left, :, None] * self.C.T[right, None, :]
        return products.reshape(len(left), self.shape[0]).T

    def copy(self) -> "Kronecker":
        return Kronecker(*(factor.copy() for factor in self._factors))

    def _form(self) -> Matrix:
        return np.kron(self.B, self.C).astype(np.float64, copy=False)


class MatrixFree(Operator):
    """Any object with `shape`, `matvec` and `rmatvec`, such as a scipy or PyLops operator."""

    # Loose enough for an operator that computes in float32; a wrong adjoint is off by about 1.
    _ADJOINT_TOLERANCE = 1e-4

    def __init__(self, operator: Any) -> None:
        if not hasattr(operator, "shape"):
            raise InputError("A has matvec and rmatvec, but no shape. Give it shape = (m, n).")
        self.operator = operator
        self.shape = _checked_shape(tuple(operator.shape), "A")
        self._check_adjoint()

    def matvec(self, x: Vector) -> Vector:
        return self._product("matvec", x, self.shape[0])

    def rmatvec(self, p: Vector) -> Vector:
        return self._product("rmatvec", p, self.shape[1])

    def _product(self, method: str, vector: Vector, length: int) -> Vector:
        name = f"The result of A.{method}"
        # Copied both ways, as operators may work in place or hand out one buffer twice.
        product = real_array(getattr(self.operator, method)(vector.copy()), name).flatten()
        if product.size != length:
            raise InputError(f"{name} has {product.size} entries, but A has shape {self.shape}.")
        return product

    def _check_adjoint(self) -> None:
        """A certificate is only as good as Aᵀp, so test pᵀ(Ax) = (Aᵀp)ᵀx once."""
        rng = np.random.default_rng(0)
        p, x = (rng.standard_normal(size) for size in self.shape)
        try:
            forward, backward = self.matvec(x), self.rmatvec(p)
        except NotImplementedError:
            raise InputError("A must define rmatvec, the product with its transpose.") from None
        require_finite(forward, "The result of A.matvec")
        require_finite(backward, "The result of A.rmatvec")
        if abs(p @ forward - backward @ x) > self._ADJOINT_TOLERANCE * np.linalg.norm(forward):
            raise InputError("A.rmatvec is not the transpose of A.matvec: pᵀ(Ax) ≠ (Aᵀp)ᵀx.")


def as_operator(A: Any, name: str = "A") -> Operator:
    if isinstance(A, Operator):
        return A
    if not isinstance(A, np.ndarray) and scipy.sparse.issparse(A):  # spares importing it
        return Sparse(A)
    if hasattr(A, "matvec") and hasattr(A, "rmatvec"):
        return MatrixFree(A)
    if hasattr(A, "matvec"):
        raise InputError(f"{name} must define rmatvec, the product with its transpose.")
    return Dense(A, name)


def row_weights(A: Operator) -> Vector:
    """Factors that give each row unit norm; ones where the norms are unknown.

    A zero row takes the largest factor, so that a nonzero measurement in it is not overlooked.
    """
    norms = A.row_norms
    if norms is None or not norms.any():
        return np.ones(A.shape[0])
    return 1 / np.where(norms > 0, norms, norms[norms > 0].min())


def _checked_shape(shape: tuple[int, ...], name: str) -> tuple[int, int]:
    if len(shape) != 2:
        raise InputError(f"{name} must be a matrix with two axes, but its shape is {shape}.")
    if 0 in shape:
        raise InputError(f"{name} is empty: its shape is {shape}.")
    return int(shape[0]), int(shape[1])


def _checked_row_norms(matrix: Matrix, name: str) -> Vector:
    """Row norms in one pass, which also finds any NaN or infinity."""
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        by_rows = matrix.flags.c_contiguous
        squares = np.vecdot(matrix, matrix) if by_rows else np.einsum("ij,ij->i", matrix, matrix)
    norms = np.sqrt(squares)
    doubtful = ~((norms > 1e-140) & (norms < np.inf))  # squares of such rows vanish or overflow
    if doubtful.any():
        require_finite(matrix, name)
        norms[doubtful] = np.hypot.reduce(matrix[doubtful], axis=1, initial=0.0)
    return norms

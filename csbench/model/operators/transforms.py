"""Operators that are applied by a fast transform."""

from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from csbench.model.arrays import Matrix, Vector, read_only, real_array
from csbench.model.errors import InputError
from csbench.model.operators.base import Operator, checked_shape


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
        self.shape = checked_shape((len(self.rows), int(n)), "The partial DCT")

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

"""Columns of weight 0. They cost nothing, so a dual vector must not correlate with them."""

import numpy as np
import scipy

from csbench.model.arrays import EPSILON, Indices, Vector, norm
from csbench.model.limits import require_memory
from csbench.model.operators import Operator


class FreeColumns:
    """Projects on {p : A_Fᴴp = 0}, or on {p : Re A_Fᴴp ≤ 0} where x ≥ 0."""

    def __init__(self, A: Operator, indices: Indices, nonnegative: bool) -> None:
        self.indices, self._nonnegative = indices, nonnegative
        if not len(indices):
            return
        require_memory(32 * A.shape[0] * len(indices), f"Factoring {len(indices):,} free columns")
        columns = A.columns(indices)
        lengths = np.hypot.reduce(np.abs(columns), axis=0, initial=0.0)
        self._lengths = np.where(lengths > 0, lengths, 1.0)
        self._columns = columns / self._lengths
        U, values, V = np.linalg.svd(self._columns, full_matrices=False)
        kept = values > max(columns.shape) * EPSILON * values[0]
        self._U, self._inverse = U[:, kept], V[kept].conj().T / values[kept]
        self._condition = float(values[0] / values[kept][-1]) if kept.any() else 0.0

    def fit(self, target: Vector) -> Vector:
        """The weights on these columns that come nearest to `target`."""
        if not len(self.indices):
            return np.zeros(0)
        if not self._nonnegative:
            return self._inverse @ (self._U.conj().T @ target) / self._lengths
        matrix, size = self._columns, norm(target) or 1.0
        if np.iscomplexobj(matrix) or np.iscomplexobj(target):
            matrix, target = np.vstack([matrix.real, matrix.imag]), np.r_[target.real, target.imag]
        weights = scipy.optimize.nnls(matrix, target / size, maxiter=100 * max(matrix.shape))[0]
        return size * weights / self._lengths

    def project(self, p: Vector) -> tuple[Vector, float]:
        """The projection of p, and a bound on its distance from the exact one."""
        if not len(self.indices):
            return p, 0.0
        drift = 8 * EPSILON * self._condition * np.sqrt(len(p)) * norm(p)
        for _ in range(2):  # the second removes the round-off of the first
            p = p - self._columns @ (self._lengths * self.fit(p))
        return p, drift

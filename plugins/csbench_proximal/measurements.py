"""A and y at unit scale, in coordinates where a diagonal matrix bounds AAᴴ."""

from functools import partial
from typing import Any

import numpy as np
import scipy

from csbench import Dense, Matrix, Operator, Vector
from csbench_proximal import data_terms
from csbench_proximal.data_terms import Metric, Multiplier

# `spectral_norm` is an estimate from below, and a step beyond the true bound diverges.
_SAFETY = 1.05
# In units of the operator's precision: far above round-off, and below any real departure from cI.
_TIGHT = 1e3
# AAᴴ is diagonalised up to this many rows, for a stored matrix that is not tall...
_MOST_ROWS = 2000
# ...and for any operator whose matrix has at most this many entries and rows.
_SMALL_ENTRIES, _SMALL_ROWS = 1_000_000, 500
# Relative to the largest, smaller eigenvalues of AAᴴ are lost to round-off.
_LEAST_EIGENVALUE = 1e-13


class Measurements:
    """The equations Bu ≈ b, where B = UᴴRA, b = UᴴRy / size and u = x / size.

    R scales the rows and U is unitary. BBᴴ ⪯ diag(`metric`), with equality if `exact`: for a
    tight frame, and, if `factor` allows it, for a small or stored matrix.
    """

    def __init__(self, problem: Any, *, factor: bool) -> None:
        A, self.n, self.dtype, self.products = problem.A, problem.n, problem.dtype, 0
        self._A: Operator = A
        self.single_precision = A.precision > np.finfo(float).eps
        self._rotation: Matrix | None = None
        rows, loose = problem.scales()[0], "allowance" in problem.features
        self._rows = float(rows[0]) if np.ptp(rows) == 0 else rows
        if isinstance(self._rows, float):
            self._rows = 1 / (A.gain or 1.0)
        self._applied_rows = self._rows
        uniform = isinstance(self._rows, float)
        scaled = self._rows * A if uniform else scipy.sparse.diags_array(rows) @ A
        self.metric: Metric
        if bound := _frame_bound(scaled):
            self.metric, self.exact = bound, True
        elif factor and not loose and _worth_factoring(A):
            self.metric, self.exact = self._diagonalize(), True
        else:
            self.metric, self.exact = (_SAFETY * scaled.spectral_norm) ** 2 or 1.0, False
        self.size = float(scipy.linalg.norm(self._rows * problem.y)) or 1.0
        self.b = (self._rows * problem.y / self.size).astype(self.dtype)
        if self._rotation is not None:
            self.b = self._rotation.conj().T @ self.b
        #: Whether the constraint is Bu = b.
        self.equations = not (problem.kind == "lasso" or getattr(problem, "sigma", 0) or loose)
        self._multiplier = self._data_term(problem)

    def forward(self, u: Vector) -> Vector:
        """Bu."""
        self.products += 1
        return self._applied_rows * self._A.matvec(u)

    def backward(self, s: Vector) -> Vector:
        """Bᴴs."""
        self.products += 1
        return self._A.rmatvec(self._applied_rows * s)

    def multiplier(self, r: Vector, step: float) -> Vector:
        """The data term's step; see `data_terms`."""
        return self._multiplier(r, self.metric, step)

    def scaled_penalty(self, lam: float) -> float:
        """The lasso's lam for B and b."""
        return float(lam * self._rows / self.size * self._rows)

    def projected(self, x: Vector) -> Vector:
        """The nearest point that meets a constraint. The metric must be exact."""
        r = self.b - self.forward(x / self.size)
        return x + self.size * self.backward(self.multiplier(r, 1.0))

    def dual(self, s: Vector) -> Vector:
        """The p with Aᴴp = Bᴴs."""
        return self._rows * (s if self._rotation is None else self._rotation @ s)

    def _data_term(self, problem: Any) -> Multiplier:
        if problem.kind == "lasso":
            return partial(data_terms.squares, self.scaled_penalty(problem.lam))
        if "allowance" in problem.features:
            return partial(data_terms.box, problem.allowance * self._rows / self.size)
        if self.equations:
            return data_terms.equations
        return partial(data_terms.ball, float(problem.sigma * self._rows / self.size))

    def _diagonalize(self) -> Vector:
        matrix = np.reshape(self._rows, (-1, 1)) * self._A.to_dense()
        values, rotation = np.linalg.eigh(matrix @ matrix.conj().T)
        self._A, self._rotation = Dense(rotation.conj().T @ matrix), rotation
        self._applied_rows = 1.0
        return np.abs(values) + _LEAST_EIGENVALUE * (values[-1] or 1.0)


def _frame_bound(A: Operator) -> float | None:
    """The c with AAᴴ = cI, or None. Where A does not know it, one random vector tells."""
    if A.frame_bound is not None or A.shape[0] > A.shape[1]:
        return A.frame_bound
    p = np.random.default_rng(0).standard_normal(A.shape[0])
    image = A.matvec(A.rmatvec(p))
    bound = float(np.vdot(p, image).real / (p @ p))
    departure = np.linalg.norm(image - bound * p)
    return bound if departure <= _TIGHT * A.precision * np.linalg.norm(image) else None


def _worth_factoring(A: Operator) -> bool:
    m, n = A.shape
    small = m <= _SMALL_ROWS and m * n <= _SMALL_ENTRIES
    return small or (isinstance(A, Dense) and m <= min(_MOST_ROWS, 2 * n))

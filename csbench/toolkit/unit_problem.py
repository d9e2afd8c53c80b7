"""A recovery problem as a simplex method sees it: at unit scale, a few columns at a time."""

from dataclasses import replace

import numpy as np

from csbench import Dense, Indices, Matrix, Recovery, Solution, Vector
from csbench.toolkit.certificate import find_certificate
from csbench.toolkit.scaling import Scaling, least_squares, require_plain

# What counts as nothing is a hundredth of the tolerance: clear of rounding, and never coarse.
_ZERO_RANGE = 1e-13, 1e-9
# Columns more nearly dependent than this would turn rounding into a large correction.
_RANK = 1e-10


class UnitProblem:
    """diag(rows) A x' = y with unit rows and ‖y‖₂ = 1, where x = size · x'.

    A is never copied, and an operator is formed only if `dense` asks for that.
    """

    def __init__(self, problem: Recovery, *, dense: bool = False) -> None:
        require_plain(problem, "This solver")
        if dense and not isinstance(problem.A, Dense):
            problem = replace(problem, A=Dense(problem.A.to_dense()))
        scaling = Scaling.of(problem)
        gain = 1.0 if problem.A.row_norms is not None else _typical_row_norm(problem)
        self.problem = problem
        self.rows, self.size, self.y = scaling.rows / gain, scaling.size / gain, scaling.y
        self.zero = float(np.clip(problem.tolerance / 100, *_ZERO_RANGE))

    def column(self, index: int) -> Vector:
        return self.rows * self.problem.A.columns([index])[:, 0]

    def columns(self, indices: Indices) -> Matrix:
        return self.rows[:, None] * self.problem.A.columns(indices)

    def correlations(self, p: Vector) -> Vector:
        return self.problem.A.rmatvec(self.rows * p)

    def expand(self, support: Indices, values: Vector) -> Vector:
        """The x, in the caller's units, that has these scaled values."""
        x = np.zeros(self.problem.n)
        x[support] = self.size * values
        return x

    def polish(self, support: Indices, values: Vector) -> Vector:
        """As `expand`, after the least-squares correction that brings Ax nearest to y."""
        if 0 < len(support) <= self.problem.m:
            columns = self.columns(support)
            residual = self.y - columns @ values
            values = values + least_squares(columns, residual, _RANK)
        return self.expand(support, values)

    def prove(self, x: Vector) -> Solution | None:
        """x with a dual vector found by direct search, if the search succeeds."""
        return None if (p := find_certificate(self.problem, x)) is None else Solution(x, p)


def _typical_row_norm(problem: Recovery) -> float:
    """For an operator that only multiplies: each entry of Az is about as large as its row."""
    probe = np.random.default_rng(0).standard_normal(problem.n)
    return float(np.abs(problem.A.matvec(probe)).mean()) or 1.0

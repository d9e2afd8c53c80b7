"""When a fit to the scaled problem is good enough, and how it becomes an x."""

import numpy as np

from csbench import Indices, Penalized, Vector
from csbench.toolkit.certificate import significant_support
from csbench.toolkit.gram import scaled_columns
from csbench.toolkit.scaling import Scaling, least_squares

# A residual this small, against ‖y‖ = 1, is the rounding of the fit itself.
EXACT = 1e-12
# Rounding A and y to single precision leaves a residual just under this.
_SINGLE_PRECISION = 5e-8
# Weights that add up to this share of ‖x‖₁ are the rounding of zeros.
_ZERO = 1e-13
# The shares of the tolerance that dropped weights may add up to, in the order they are tried.
_NEGLIGIBLE = 1 / 2, 1 / 16
# The share of the tolerance that a gap may take. The rest is for the rounding of ‖Aᵀp‖∞.
_GAP = 0.9


def allowed_residual(tolerance: float) -> float:
    """The residual that a fit may leave: nearly all of a loose tolerance, half of a tight one.

    With exact data, a residual above float32 round-off is more likely to be the part of y that a
    short column makes, and leaving that column out can change ‖x‖₁.
    """
    return max(tolerance / 2, tolerance - _SINGLE_PRECISION)


def is_proved(weights: Vector, y: Vector, p: Vector, tolerance: float) -> bool:
    """Whether a feasible p bounds the l1 norm of these weights closely enough."""
    l1_norm = np.abs(weights).sum()
    return bool(abs(l1_norm - y @ p) <= _GAP * tolerance * l1_norm)


def sparsest(x: Vector, p: Vector, problem: Penalized, scaling: Scaling, *, exact: bool) -> Vector:
    """x without the columns that fit only noise, as far as p still proves it."""
    support = significant_support(x, _ZERO)
    # An exact fit is given up only for a much sparser one.
    most = len(support) // 2 if exact else len(support) - 1
    for share in _NEGLIGIBLE:
        fewer = significant_support(x, share * problem.tolerance)
        if 0 < len(fewer) <= most:
            columns = scaled_columns(problem.A, scaling.rows, fewer)
            weights = least_squares(columns, scaling.y)
            if (
                np.linalg.norm(scaling.y - columns @ weights) <= allowed_residual(problem.tolerance)
                and is_proved(weights, scaling.y, p, problem.tolerance)
                and np.all(weights * x[fewer] > 0)
            ):
                return spread(problem.n, fewer, weights)
    return spread(problem.n, support, x[support])


def spread(n: int, indices: Indices, weights: Vector) -> Vector:
    x = np.zeros(n)
    x[indices] = weights
    return x

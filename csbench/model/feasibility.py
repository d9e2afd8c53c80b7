"""The harness's own test of a solver's claim that a problem has no solution."""

from typing import TYPE_CHECKING

import numpy as np
import scipy

from csbench.model.arrays import Vector
from csbench.model.operators import row_weights

if TYPE_CHECKING:
    from csbench.model.problems import Problem

# Up to this many entries a direct least-squares solve takes seconds at most.
_DIRECT_ENTRIES = 20_000_000
_LINPROG_INFEASIBLE = 2


def least_squares_point(problem: "Problem") -> Vector | None:
    """The x of least residual where there are only equations; None for any other problem."""
    bounds = problem.bounds
    if not bounds or np.any(bounds.row_lower != bounds.row_upper) or np.isfinite(bounds[2:]).any():
        return None
    A, weights = problem.A, row_weights(problem.A)
    target = weights * bounds.row_lower
    if problem.m * problem.n <= _DIRECT_ENTRIES:
        matrix = weights[:, None] * A.to_dense()
        lengths = np.linalg.norm(matrix, axis=0)
        lengths[lengths == 0] = 1.0
        return np.linalg.lstsq(matrix / lengths, target)[0] / lengths
    scaled = scipy.sparse.linalg.LinearOperator(
        A.shape, lambda x: weights * A.matvec(x), lambda p: A.rmatvec(weights * p), dtype=float
    )
    steps = 10 * min(A.shape)
    return scipy.sparse.linalg.lsmr(scaled, target, atol=1e-13, btol=1e-13, maxiter=steps)[0]


def has_no_point(problem: "Problem") -> bool:
    """Asks an LP solver, at unit scale, as its tolerances are absolute."""
    assert problem.bounds is not None
    row_lower, row_upper, lower, upper = problem.bounds
    if np.any(lower > upper) or np.any(row_lower > row_upper):
        return True
    rows, size = problem.scales()
    matrix = scipy.sparse.diags_array(rows) @ problem.A.to_sparse()
    constraints = matrix, row_lower * rows / size, row_upper * rows / size
    outcome = scipy.optimize.milp(
        np.zeros(problem.n), constraints=constraints, bounds=(lower, upper)
    )
    return bool(outcome.status == _LINPROG_INFEASIBLE)

"""The harness's own test of a solver's claim that a problem has no solution."""

from typing import TYPE_CHECKING

import numpy as np
import scipy

from csbench.model.arrays import Vector
from csbench.model.operators import Operator

if TYPE_CHECKING:
    from csbench.model.problems import Problem

# Up to this many entries a direct least-squares solve takes seconds at most.
_DIRECT_ENTRIES = 20_000_000
_LINPROG_INFEASIBLE = 2


def closest_point(A: Operator, y: Vector, rows: Vector, nonnegative: bool) -> Vector:
    """The x that minimises ‖diag(rows) (Ax − y)‖₂."""
    target = rows * y
    if A.shape[0] * A.shape[1] <= _DIRECT_ENTRIES or nonnegative:
        matrix = rows[:, None] * A.to_dense()
        lengths = np.linalg.norm(matrix, axis=0)
        lengths[lengths == 0] = 1.0
        matrix /= lengths
        if not nonnegative:
            return np.linalg.lstsq(matrix, target)[0] / lengths
        if np.iscomplexobj(matrix) or np.iscomplexobj(target):
            matrix, target = np.vstack([matrix.real, matrix.imag]), np.r_[target.real, target.imag]
        return scipy.optimize.nnls(matrix, target, maxiter=100 * max(matrix.shape))[0] / lengths
    scaled = scipy.sparse.linalg.LinearOperator(
        A.shape,
        lambda x: rows * A.matvec(x),
        lambda p: A.rmatvec(rows * p),
        dtype=np.result_type(A.dtype, y),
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

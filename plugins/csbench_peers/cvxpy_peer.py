"""Basis pursuit as it is written in CVXPY, solved by the interior-point method Clarabel."""

import os
import warnings

import numpy as np

from csbench import Recovery, Solution, Status
from csbench.toolkit.options import TimeLimit, seconds_in
from csbench.toolkit.scaling import Scaling

_STATUSES = {
    "optimal": Status.OPTIMAL,
    "optimal_inaccurate": Status.APPROXIMATE,
    "infeasible": Status.INFEASIBLE,
    "infeasible_inaccurate": Status.INFEASIBLE,
}
# Clarabel bounds the error in each row and column, and the harness adds them up.
_MARGIN = 1e-2


def cvxpy_clarabel(problem: Recovery, *, time_limit: TimeLimit = None) -> Solution:
    """CVXPY with the interior-point solver Clarabel."""
    import cvxpy

    if not problem.y.any():
        return Solution(x=np.zeros(problem.n), iterations=0)
    scaling = Scaling.of(problem)
    matrix = scaling.sparse(problem.A)
    x = cvxpy.Variable(problem.n, nonneg=problem.nonnegative)
    target = scaling.y
    if problem.allowance is not None:
        target = cvxpy.Variable(problem.m, bounds=list(scaling.bounds(problem)[:2]))
    equations = matrix @ x == target
    objective = cvxpy.sum(x) if problem.nonnegative else cvxpy.norm1(x)
    program = cvxpy.Problem(cvxpy.Minimize(objective), [equations])
    threads = os.environ.get("OMP_NUM_THREADS", "")
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the status says it
            program.solve(
                solver=cvxpy.CLARABEL,
                time_limit=seconds_in(time_limit),
                max_threads=int(threads) if threads.isdecimal() else 0,
                **dict.fromkeys(
                    ("tol_feas", "tol_gap_abs", "tol_gap_rel"), _MARGIN * problem.tolerance
                ),
            )
    except cvxpy.SolverError as error:
        return Solution(status=Status.ERROR, message=str(error))
    statistics = program.solver_stats
    limit = (
        Status.TIME_LIMIT
        if statistics.solve_time >= seconds_in(time_limit)
        else Status.ITERATION_LIMIT
    )
    scaled = Solution(
        x=x.value,
        dual=None if x.value is None else -equations.dual_value,
        status=_STATUSES.get(program.status, limit),
        iterations=statistics.num_iters,
    )
    return scaling.restore(scaled)

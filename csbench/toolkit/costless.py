"""The answer of norm 0, which a method that works towards a relative gap cannot reach."""

import numpy as np

from csbench import Penalized, Solution, Status

# The share of the tolerance below which a residual is only the round-off of the fit.
_ROUND_OFF = 1e-3


def costless_fit(problem: Penalized) -> Solution | None:
    """For a problem with a constraint: x = 0, or a fit on the free columns, if that meets it."""
    x, free = np.zeros(problem.n, dtype=problem.dtype), problem.free_columns
    x[free.indices] = free.fit(problem.y)
    if problem.residual(x) <= _ROUND_OFF * problem.tolerance:
        return Solution(x, np.zeros(problem.m), status=Status.OPTIMAL, iterations=0)
    return None

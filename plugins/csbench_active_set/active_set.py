"""Exact basis pursuit by an active-set method on its dual, max yᵀp with ‖Aᵀp‖∞ ≤ 1.

For a small enough penalty, the projection of y / penalty on the dual's feasible set is a dual
optimum. Goldfarb and Idnani's (1983) method finds that projection by adding violated constraints
in any order, so it can price a small working set, and start from the last penalty's columns.
"""

import numpy as np

from csbench import Recovery, Solution, Status, Vector
from csbench.toolkit.options import Deadline, Size, TimeLimit
from csbench.toolkit.pricing import Pricing, largest
from csbench.toolkit.scaling import Scaling
from csbench_active_set.active import ActiveSet
from csbench_active_set.answers import EXACT, allowed_residual, is_proved, sparsest, spread
from csbench_active_set.quantized import pricing_for

# The penalty is multiplied by this when the working set held every violated column,
_SLOW_DECREASE = 0.6
# and by this when no column was violated.
_FAST_DECREASE = 0.1
# From an x that fits y, start at lam_max times this. From lower, many more columns come and go.
_WARM = 0.01
# Below lam_max times this, the lam · sign(x) term is lost to float64 rounding.
_LEAST_PENALTY = 1e-15
# The working set is this share of the columns,
_WORKING_SHARE = 1 / 16
# but enough to repay a pass over A, and not so many that pricing is most of a step.
_WORKING_SIZES = 32, 256
# A fit with residual r may have a duality gap of up to this many times ‖r‖.
_GAP_OF_NOISE = 100.0
# Steps for each row of A. The method takes under ten; only rounding could make it cycle.
_MOST_STEPS = 500


def active_set(
    problem: Recovery, *, max_columns: Size | None = None, time_limit: TimeLimit = None
) -> Solution:
    """An exact dual active-set method, with an updated QR factorisation and a working set."""
    deadline, scaling = Deadline(time_limit), Scaling.of(problem)
    pricing = pricing_for(problem, scaling.rows)
    return follow_penalty(problem, scaling, pricing, deadline, max_columns or problem.n)


def follow_penalty(
    problem: Recovery,
    scaling: Scaling,
    pricing: Pricing,
    deadline: Deadline,
    max_columns: int,
    start: Vector | None = None,
) -> Solution:
    """Lower the penalty until the active columns fit y with the signs that p gives them."""
    first = float(np.abs(pricing.estimate(scaling.y)).max()) or 1.0
    active = ActiveSet(problem, scaling, first * (_SLOW_DECREASE if start is None else _WARM))
    if start is not None:
        active.enter(np.flatnonzero(start), start)
    width = int(np.clip(_WORKING_SHARE * problem.n, *_WORKING_SIZES))
    most_steps = _MOST_STEPS * problem.m
    status, projected = None, False
    while status is None:
        active.settle()
        solved = _is_solved(active, problem)
        lowest = active.penalty < _LEAST_PENALTY * first
        correlations = pricing.correlations(active.p, active.indices)
        working = largest(pricing.loads(correlations), 1.0, width)
        moved = len(working) > 0 and active.enter(working, correlations) > 0

        if solved and not moved:
            status = Status.OPTIMAL
        elif lowest and not moved:
            if active.error > problem.tolerance:
                return Solution(status=Status.INFEASIBLE, iterations=active.steps)
            status = Status.APPROXIMATE if projected else None
            if not projected:
                # p = residual / penalty is dominated by the part of y outside the range of A.
                # That part is within the tolerance, so drop it.
                active.y, projected = active.y - active.residual, True
                active.penalty = first * np.sqrt(_LEAST_PENALTY)
        elif not deadline.left or active.size > max_columns or active.steps > most_steps:
            status = Status.ITERATION_LIMIT if deadline.left else Status.TIME_LIMIT
            active.settle()
        elif not (solved or lowest or (moved and len(working) == width)):
            active.penalty *= _SLOW_DECREASE if moved else _FAST_DECREASE

    x = spread(problem.n, active.indices, active.signs * active.fit)
    if status is Status.OPTIMAL:
        x = sparsest(x, active.p, problem, scaling, exact=active.error <= EXACT and not projected)
    return scaling.restore(Solution(x, active.p, status=status, iterations=active.steps))


def _is_solved(active: ActiveSet, problem: Recovery) -> bool:
    """Whether p, once it is feasible, proves the least-squares fit."""
    if active.error > allowed_residual(problem.tolerance):
        return False
    # The gap allowed grows with the residual, so an exact fit needs a gap of `slack` only.
    allowed = min(problem.tolerance / 2, active.slack + _GAP_OF_NOISE * active.error)
    fit = active.fit
    if problem.nonnegative and np.linalg.norm(np.minimum(fit, 0.0)) > allowed * np.linalg.norm(fit):
        return False
    return is_proved(fit, active.y, active.p, allowed)

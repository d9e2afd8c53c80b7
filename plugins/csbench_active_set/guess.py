"""Guess the support greedily, a block of columns for each pass over A."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from csbench import Recovery, Solution, Status, Vector
from csbench.toolkit.certificate import pin_and_release
from csbench.toolkit.cholesky import BlockCholesky
from csbench.toolkit.gram import gram_of
from csbench.toolkit.options import Deadline, Size, TimeLimit
from csbench.toolkit.pricing import Pricing, largest
from csbench.toolkit.scaling import Scaling
from csbench_active_set.active_set import follow_penalty
from csbench_active_set.answers import EXACT, allowed_residual, is_proved, spread
from csbench_active_set.quantized import pricing_for

# A pass takes the columns that correlate at least this share as well as the best one,
_WEAKEST = 0.6
# within these shares of m. Fewer would waste the pass, and many of a larger block would be wrong.
_BLOCK = 1 / 32, 1 / 10
# Beyond this share of m, columns fit y because they are many and not because they are right.
_LARGEST_FIT = 0.7
# A guess that succeeds takes up to this many columns for each one that it keeps.
_OVERSHOOT = 2.5
# A block that fits only noise leaves more than this share of the residual.
_STALLED = 0.4
# A weight must exceed this many standard errors. On noise, the best of n reaches about five.
_SIGNIFICANT = 8.0
# In an exact fit, weights below this share of the largest are round-off.
_ROUNDING = 1e-11
# A search for a certificate that has not ended after this many passes seldom does.
_PROOF_PASSES = 12


def guess_and_prove(
    problem: Recovery,
    *,
    fallback: bool = True,
    max_columns: Size | None = None,
    time_limit: TimeLimit = None,
) -> Solution:
    """Guess the support greedily and prove it; failing that, go on by the active-set method."""
    deadline, scaling, columns = Deadline(time_limit), Scaling.of(problem), max_columns or problem.n
    pricing = pricing_for(problem, scaling.rows)
    factor, x = BlockCholesky(gram_of(problem.A, scaling.rows)), None
    with suppress(MemoryError):
        weights = guess(factor, scaling.y, pricing, problem.tolerance, deadline, columns)
        if weights is not None and not (problem.nonnegative and np.any(weights < 0)):
            x = spread(problem.n, factor.indices, weights)
            p = pin_and_release(factor, factor.indices, np.sign(x), pricing, _PROOF_PASSES)
            if p is not None and is_proved(weights, scaling.y, p, problem.tolerance):
                proved = Solution(x, p, status=Status.OPTIMAL, iterations=pricing.passes)
                return replace(scaling.restore(proved), details={"route": "guess-and-prove"})
    if not fallback:
        return scaling.restore(Solution(x, status=Status.ITERATION_LIMIT))
    solution = follow_penalty(problem, scaling, pricing, deadline, columns, x)
    return replace(solution, details={"route": "active-set"})


def guess(
    factor: BlockCholesky,
    y: Vector,
    pricing: Pricing,
    tolerance: float,
    deadline: Deadline,
    columns: int,
) -> Vector | None:
    """Weights on a few columns, left in `factor`, that fit the unit vector y; or None."""
    if not y.any():
        return np.empty(0)
    m, allowed = len(y), allowed_residual(tolerance)
    limit = min(columns, _most_columns(*pricing.A.shape))
    fewest, most = (np.ceil(min(share * m, limit)) for share in _BLOCK)
    weights, residual, error = np.empty(0), y, 1.0
    while len(factor) < limit and deadline.left:
        loads = pricing.loads(pricing.estimate(residual))
        loads[factor.indices] = 0.0
        size, previous = len(factor), error
        strong = np.count_nonzero(loads > _WEAKEST * loads.max())
        factor.extend(largest(loads, 0.0, int(np.clip(strong, fewest, most))))
        weights = np.concatenate([weights, np.zeros(len(factor) - size)])
        weights, residual, error = _refit(factor, y, weights, residual)
        if error <= EXACT or _STALLED * previous < error <= allowed or len(factor) == size:
            break
    if error > allowed:
        return None

    x = spread(pricing.A.shape[1], factor.indices, weights)
    needless = np.abs(weights) <= _noise_in(weights, factor, error, m)
    factor.gram.forget_all_but(factor.indices[~needless])
    factor.replace(needless.nonzero()[0], factor.indices[:0])
    weights = x[factor.indices]
    weights, _, error = _refit(factor, y, weights, y - factor.combine(weights))
    return weights if error <= allowed else None


def _noise_in(weights: Vector, factor: BlockCholesky, error: float, m: int) -> Vector | float:
    """The size that the weight of a wrong column stays below."""
    if error <= EXACT:
        return _ROUNDING * np.abs(weights).max()
    return _SIGNIFICANT * factor.standard_errors() * error / np.sqrt(max(m - len(factor), 1))


def _most_columns(m: int, n: int) -> float:
    """Beyond this, a fit is unlikely to be the l1 optimum."""
    if m >= n:
        return n  # there is normally only one fit
    phase_transition = m / (1.2 + 2 * np.log(n / m))  # roughly
    return min(_LARGEST_FIT * m, _OVERSHOOT * phase_transition)


def _refit(
    factor: BlockCholesky, y: Vector, weights: Vector, residual: Vector
) -> tuple[Vector, Vector, float]:
    """Solving for a correction also mends the rounding of the earlier solves."""
    weights = weights + factor.solve(factor.correlate(residual))
    residual = y - factor.combine(weights)
    return weights, residual, float(np.sqrt(residual @ residual))

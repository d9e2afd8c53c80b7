"""Fast hard thresholding pursuit (Foucart, 2011), with normalised steps."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from csbench import Dense, Indices, Monitor, Operator, Recovery, Solution, Status, Vector
from csbench.toolkit.lengths import column_weights
from csbench.toolkit.options import Count, Size
from csbench.toolkit.scaling import Scaling

_Product: TypeAlias = Callable[[Vector], Vector]

# Without the sparsity it keeps m / 10 entries, near the paper's 100 for m = 1,122.
_ROWS_PER_ENTRY = 10
# On a settled support, a residual that falls by less than this share will not reach zero.
_STALLED = 1e-6


def fhtp(
    problem: Recovery,
    *,
    monitor: Monitor,
    k: Count | None = None,
    descents: Size = 3,
    dense: bool = False,
    max_iterations: Size = 500,
) -> Solution:
    """Fast hard thresholding pursuit: keep the k largest entries, then descend on those alone.

    Give it the true sparsity as `k` for the oracle mode, or any bound on it for the agnostic mode.
    """
    A = Dense(problem.A.to_dense()) if dense else problem.A
    scaling = Scaling.of(problem)
    size = min(max(problem.m // _ROWS_PER_ENTRY, 1) if k is None else k, problem.n)
    weights = column_weights(A)
    x, residual = np.zeros(problem.n), problem.y  # x is for unit columns
    support, status, iterations = np.arange(0), None, 0
    while size and np.linalg.norm(scaling.rows * residual / scaling.size) > problem.tolerance:
        if iterations == max_iterations:
            status = Status.ITERATION_LIMIT
            break
        iterations += 1
        gradient = weights * A.rmatvec(residual)
        if not len(support):
            support = _largest(gradient, size)
            forward, backward = _restricted(A, weights, support)
        moved = x + _best_step(gradient[support], forward)[0] * gradient
        chosen, before = _largest(moved, size), np.linalg.norm(residual)
        if not (settled := np.array_equal(chosen, support)):
            support = chosen
            forward, backward = _restricted(A, weights, support)
        values = moved[support]
        residual = problem.y - forward(values)
        for _ in range(descents):
            step, change = _best_step(direction := backward(residual), forward)
            values += step * direction
            residual -= step * change
        x = np.zeros(problem.n)
        x[support] = values
        stalled = settled and np.linalg.norm(residual) > (1 - _STALLED) * before
        if (monitor and monitor(weights * x)) or stalled:
            break
    return Solution(x=weights * x, status=status, iterations=iterations)


def _largest(values: Vector, count: int) -> Indices:
    return np.sort(np.argpartition(np.abs(values), -count)[-count:])


def _best_step(gradient: Vector, forward: _Product) -> tuple[float, Vector]:
    """The step along a gradient that leaves the least residual, and the gradient's image.

    Where the gradient vanishes it is 1, the step that suits a single unit column.
    """
    change = forward(gradient)
    return (float(gradient @ gradient / (change @ change)) if change.any() else 1.0), change


def _restricted(A: Operator, weights: Vector, support: Indices) -> tuple[_Product, _Product]:
    """Products with the chosen unit columns, and with their transpose."""
    scale = weights[support]
    if isinstance(A, Dense):
        columns = A.columns(support) * scale
        return columns.dot, columns.T.dot

    def forward(values: Vector) -> Vector:
        x = np.zeros(A.shape[1])
        x[support] = scale * values
        return A.matvec(x)

    return forward, lambda residual: scale * A.rmatvec(residual)[support]

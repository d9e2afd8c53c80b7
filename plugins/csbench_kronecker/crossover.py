"""From a point near the optimum to the optimum itself, with the dual vector that proves it."""

import numpy as np

from csbench import Kronecker, Solution, Vector
from csbench.toolkit.finish import Columns, sparse_fit

# A fit this near to a unit y lacks only a few small entries, which its residual points to.
_NEARLY = 0.03
_REPAIRS = 3
# A violated column is fixed at |aᵀp| = this, which also pulls correlated columns below 1.
_INSIDE = 0.98
# The search is given up if the number of violated columns grows by this factor in a pass.
_DIVERGING = 1.25
# A search that needs more passes than this costs more than another interior-point step.
_PASSES = 10


def finish(
    A: Kronecker, y: Vector, ratios: Vector, p: Vector, signs: Vector, accuracy: float
) -> Solution | None:
    """Fit y on the likeliest columns and prove the fit from p; None if either fails.

    `ratios` is each entry's size over its dual slack. It grows without bound on the support and
    vanishes off it. Spare columns do no harm, as an exact fit gives them zero.
    """
    likely, half = int(np.count_nonzero(ratios > 1)), (len(y) + 1) // 2
    candidates = np.argsort(-ratios)[: np.clip(likely, half, 2 * len(y))]
    x = sparse_fit(Columns(A, candidates), y, accuracy, _REPAIRS * (likely <= half), _NEARLY)
    if x is None or not np.isin(np.sign(x[x != 0]), signs).all():
        return None
    dual = _certificate(A, x, p, signs, accuracy)
    return None if dual is None else Solution(x, dual)


def _certificate(
    A: Kronecker, x: Vector, p: Vector, signs: Vector, accuracy: float
) -> Vector | None:
    """Move p onto the bounds of the support, and pin any column that this carries past its own.

    No pin is more than halfway from its bound to where p had it. Unlike a search from zero, this
    must succeed once p is near enough to the centre of the optimal face.
    """
    targets, pinned, start, most = np.sign(x), np.flatnonzero(x), A.rmatvec(p), np.inf
    for _ in range(_PASSES):
        dual = Columns(A, pinned).pin(p, targets)
        correlations = A.rmatvec(dual)
        broken = np.flatnonzero(np.outer(signs, correlations).max(axis=0) > 1 + accuracy)
        if not len(broken):
            return dual
        if len(broken) > min(most, len(p) - len(pinned)) or x[broken].any():
            break
        sides = np.sign(correlations[broken])
        targets[broken] = sides * np.maximum(_INSIDE, (1 + sides * start[broken]) / 2)
        pinned, most = np.concatenate([pinned, broken]), _DIVERGING * len(broken)
    return None

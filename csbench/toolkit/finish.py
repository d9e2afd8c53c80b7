"""From a point near the optimum to an exact fit on its support."""

import numpy as np

from csbench import Indices, Operator, Vector
from csbench.toolkit.cholesky import BlockCholesky
from csbench.toolkit.gram import gram_of
from csbench.toolkit.lengths import column_weights

# The squared sine of a column's angle to the span of others, below which it depends on them.
_DEPENDENT = 1e-8
# A Gram matrix squares the condition number. Each refinement wins back several digits.
_REFINEMENTS = 3
# Round-off in a fit, relative to its largest entry.
_ZERO = 1e-10


class Columns(BlockCholesky):
    """Of the `candidates`, the columns of diag(rows) A that do not depend on earlier ones."""

    def __init__(self, A: Operator, candidates: Indices, rows: Vector | None = None) -> None:
        super().__init__(gram_of(A, np.ones(A.shape[0]) if rows is None else rows), _DEPENDENT)
        self.extend(candidates)

    def fit(self, y: Vector) -> Vector:
        """The x on these columns that is nearest to Ax = y."""
        x = np.zeros(self.gram.A.shape[1])
        for _ in range(_REFINEMENTS):
            x[self.indices] += self.solve(self.correlate(y - self.combine(x[self.indices])))
        return x

    def pin(self, p: Vector, targets: Vector) -> Vector:
        """The vector nearest to p whose correlations with these columns are as in `targets`."""
        for _ in range(_REFINEMENTS):
            p = p + self.combine(self.solve(targets[self.indices] - self.correlate(p)))
        return p


def sparse_fit(
    columns: Columns, y: Vector, accuracy: float, repairs: int, nearly: float = 1.0
) -> Vector | None:
    """An x that meets the unit vector y on these columns, with no entry that is round-off.

    A residual below `nearly` points to the few columns that are missing: they are added, up to
    `repairs` times. Afterwards `columns` holds the support.
    """
    A, rows = columns.gram.A, columns.gram.rows
    while True:
        x, kept = columns.fit(y), columns.indices
        residual = y - columns.combine(x[kept])
        if (distance := np.linalg.norm(residual)) <= accuracy:
            if not len(zeros := np.flatnonzero(np.abs(x[kept]) <= _ZERO * np.abs(x).max())):
                return x
            columns.replace(zeros, kept[:0])
        elif distance < nearly and repairs:
            repairs -= 1
            cosines = np.abs(A.rmatvec(rows * residual)) * column_weights(A)
            best = np.argsort(-cosines)[: max(len(y) // 16, len(kept) // 4) + 2]
            columns.extend(best[~np.isin(best, kept)])
        else:
            return None

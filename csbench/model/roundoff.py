"""Bounds on the dual norm of Aᴴp that hold whatever the round-off in computing it."""

from typing import TYPE_CHECKING

import numpy as np

from csbench.model.arrays import EPSILON, Vector
from csbench.model.operators import Operator

if TYPE_CHECKING:
    from csbench.model.problems.norms import Norm

# Round-off that takes less than this share of the tolerance is not worth bounding more closely.
_HARMLESS = 0.05
# Entries of A that may be fetched for a closer bound.
_MOST_ENTRIES = 10_000_000


def dual_norm_bound(A: Operator, p: Vector, norm: "Norm", tolerance: float, drift: float) -> float:
    """An upper bound on ‖Aᴴq‖* for every q within `drift` of p."""
    correlations, error = A.rmatvec(p), A.adjoint_error(p)
    moved = drift and drift * _column_bound(A)
    loads = norm.loads(correlations, error + moved)
    if (upper := float(loads.max())) <= (1 + _HARMLESS * tolerance) * (
        plain := norm.dual(correlations)
    ):
        return upper
    # The bound for all columns is too coarse, so take each doubtful column's own.
    doubtful = np.flatnonzero(norm.spread(loads) >= plain)
    if len(doubtful) * len(p) > _MOST_ENTRIES:
        return upper
    columns, errors = A.columns(doubtful), np.zeros(len(correlations))
    correlations[doubtful] = (p.conj() @ columns).conj()
    errors[doubtful] = (len(p) + 2) * EPSILON * (np.abs(p) @ np.abs(columns))
    errors[doubtful] += drift * np.linalg.norm(columns, axis=0)
    return max(plain, norm.dual(correlations, errors))


def _column_bound(A: Operator) -> float:
    """At least the norm of any column."""
    norms = A.row_norms
    if norms is None:
        norms = np.abs(A.matvec(np.random.default_rng(0).standard_normal(A.shape[1]))) * 4
    return float(np.linalg.norm(norms))

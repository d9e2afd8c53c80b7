"""The lengths of the columns of A, for methods that compare columns by angle."""

import numpy as np

from csbench import Operator, PartialDCT, Vector


def column_lengths(A: Operator) -> Vector | None:
    """The Euclidean norm of each column, or None where only products could tell.

    The columns of a partial DCT count as equally long, which they nearly are.
    """
    return None if isinstance(A, PartialDCT) else A.known_column_norms


def column_weights(A: Operator) -> Vector:
    """Factors that give each column unit norm: 0 for a zero column, 1 where norms are unknown."""
    if (lengths := column_lengths(A)) is None:
        return np.ones(A.shape[1])
    return np.divide(1, lengths, out=np.zeros_like(lengths), where=lengths > 0)

"""The checked answers to many problems on one matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import overload

import numpy as np
from numpy.typing import NDArray

from csbench.model.arrays import Matrix, Vector
from csbench.model.solutions import Result


@dataclass(frozen=True, eq=False, repr=False)
class Results(Sequence[Result]):
    """What `solve_many` and `lasso_path` return: a sequence with a `Result` for each problem.

    Attributes
    ----------
    x : ndarray of shape (n, count)
        One answer in each column, which is NaN where there is none.
    certified : ndarray of bool, of shape (count,)
    lams : ndarray of shape (count,) or None
        Each problem's penalty, if they are lassos.
    seconds : float
        The time for all.
    """

    x: Matrix
    certified: NDArray[np.bool_]
    results: Sequence[Result] = field(kw_only=True)
    lams: Vector | None = field(default=None, kw_only=True)
    seconds: float = field(default=0.0, kw_only=True)

    def __len__(self) -> int:
        return len(self.certified)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self.results[index]

    def __repr__(self) -> str:
        return f"<Results: {self.certified.sum():,} of {len(self):,} certified>"

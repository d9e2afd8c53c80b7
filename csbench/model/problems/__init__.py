"""The kinds of problem. Each owns its objective, its residual and its dual bound."""

from csbench.model.bounds import Bounds
from csbench.model.operators import row_weights
from csbench.model.problems.base import TOLERANCE, Problem
from csbench.model.problems.bpdn import BPDN
from csbench.model.problems.lasso import Lasso
from csbench.model.problems.linear_system import LinearSystem
from csbench.model.problems.recovery import Recovery
from csbench.model.problems.total_variation import TotalVariation

BUILT_IN: tuple[type[Problem], ...] = (Recovery, BPDN, Lasso, TotalVariation, LinearSystem)

__all__ = [
    "BPDN",
    "BUILT_IN",
    "TOLERANCE",
    "Bounds",
    "Lasso",
    "LinearSystem",
    "Problem",
    "Recovery",
    "TotalVariation",
    "row_weights",
]

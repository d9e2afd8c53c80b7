"""The kinds of problem. Each owns its objective, its residual and its dual bound."""

from csbench.model.problems.base import TOLERANCE, Bounds, Problem
from csbench.model.problems.linear_system import LinearSystem
from csbench.model.problems.recovery import Recovery

__all__ = ["TOLERANCE", "Bounds", "LinearSystem", "Problem", "Recovery"]

"""The route for a linear program so ill-conditioned that all the others have failed."""

from collections.abc import Iterator

from csbench import Dense, Problem, Sparse, Vector
from csbench_auto.route import Route

CALLED = ("highs-refined",)

# Entries of an operator that may be formed for it.
_MOST_FORMED = 4_000_000


def routes(problem: Problem, x0: Vector | None) -> Iterator[Route]:
    if isinstance(problem.A, Dense | Sparse) or problem.m * problem.n <= _MOST_FORMED:
        yield Route("highs-refined", self_checking=True)

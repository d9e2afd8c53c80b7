"""Routes for the lasso and BPDN, and for basis pursuit with weights, groups or an allowance."""

from collections.abc import Iterator

from csbench import Problem, Vector
from csbench_auto.route import Route

CALLED = ("active-set",)


def routes(problem: Problem, x0: Vector | None) -> Iterator[Route]:
    if problem.kind not in ("lasso", "bpdn") and not problem.features:
        return
    if problem.features <= {"weights", "nonnegative"}:
        yield Route("active-set", {"x0": x0}, self_checking=problem.weights is None)

"""Sparser answers than basis pursuit, through maximum feasible subsets (Chinneck, 2018)."""

from functools import partial

import csbench
from csbench.toolkit.options import TimeLimit
from csbench_maxfs import formulations
from csbench_maxfs.cover import cover
from csbench_maxfs.methods import maxfs, single_program
from csbench_maxfs.milp import sparsest_milp
from csbench_maxfs.sparsest import sparsest

_METHODS = (
    maxfs(
        "maxfs-jp",
        "Jokar and Pfetsch's search: free the largest entry of the l1 optimum, and solve again.",
        formulations.JP,
    ),
    maxfs(
        "maxfs-a",
        "Method A: start from x = 0, and free the variable that most relieves the rows.",
        formulations.A,
    ),
    maxfs(
        "maxfs-b",
        "Method B: as maxfs-jp, but a freed variable keeps a tenth of its cost.",
        formulations.B,
    ),
    maxfs(
        "maxfs-c",
        "Method C: as maxfs-jp, with zeros of high dual price as candidates too.",
        formulations.C,
    ),
    maxfs(
        "maxfs-m1",
        "Method M1: basis pursuit, and method B unless that is clearly sparse.",
        formulations.BASIS_PURSUIT,
        formulations.B,
    ),
    single_program(
        "basis-pursuit",
        "The least l1 norm (genBP on a general system), with optional post-processing.",
        formulations.BASIS_PURSUIT,
    ),
    single_program(
        "feasible-point",
        "The first feasible vertex (genLP), with optional post-processing.",
        formulations.FEASIBLE_POINT,
    ),
)


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    solver = partial(
        csbench.Solver, accepts=("recovery", "nonnegative", "system"), requires=("highspy",)
    )
    return [
        *(
            solver(name, method, exact=name == "basis-pursuit", source="Chinneck (2018)")
            for name, method in _METHODS
        ),
        solver("sparsest", sparsest, source="After Chinneck (2018)"),
        solver("sparsest-milp", sparsest_milp, source="HiGHS"),
    ]


@csbench.hookimpl(trylast=True)
def csbench_cover(
    problem: csbench.Problem, list_length: int | None, time_limit: TimeLimit
) -> tuple[csbench.Indices, csbench.Vector] | None:
    return None if problem.bounds is None else cover(problem, list_length, time_limit)

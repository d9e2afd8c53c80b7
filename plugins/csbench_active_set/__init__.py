"""An exact active-set method for basis pursuit, BPDN and the lasso, and a greedy first guess."""

from functools import partial

import csbench
from csbench_active_set.active_set import active_set
from csbench_active_set.guess import guess_and_prove
from csbench_active_set.homotopy import batch_solver, homotopy, small_solver
from csbench_active_set.passes import passes
from csbench_active_set.path import path_solutions


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    solver = partial(csbench.Solver, accepts=("recovery", "nonnegative"), features=(), exact=True)
    return [
        solver(
            "active-set",
            active_set,
            accepts=("recovery", "nonnegative", "bpdn", "lasso"),
            features=("nonnegative", "weights"),
            source="Goldfarb and Idnani (1983)",
        ),
        solver("guess-and-prove", guess_and_prove),
        csbench.Solver(
            "homotopy",
            homotopy,
            accepts=("recovery", "nonnegative", "bpdn", "lasso"),
            features=("nonnegative",),
            source="Osborne, Presnell and Turlach (2000)",
        ),
    ]


@csbench.hookimpl
def csbench_batch_solver(batch: csbench.Batch) -> object:
    return batch_solver(batch)


@csbench.hookimpl
def csbench_small_solver(A: csbench.Matrix, y: csbench.Vector) -> object:
    return small_solver(A, y)


@csbench.hookimpl
def csbench_path(problem: csbench.Lasso, lams: csbench.Vector, time_limit: float | None) -> object:
    return path_solutions(problem, lams, time_limit)


@csbench.hookimpl
def csbench_metrics() -> list[csbench.Metric]:
    return [csbench.Metric("passes", passes, default=False)]

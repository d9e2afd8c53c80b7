"""The baseline: basis pursuit as a linear program, solved by HiGHS."""

from functools import partial

import csbench
from csbench_highs.refined import highs_refined
from csbench_highs.solvers import highs_ipm, highs_simplex


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    solver = partial(
        csbench.Solver,
        accepts=("recovery", "nonnegative", "system"),
        requires=("highspy",),
        exact=True,
        source="HiGHS",
    )
    return [
        solver("highs-simplex", highs_simplex),
        solver("highs-ipm", highs_ipm),
        solver("highs-refined", highs_refined, features=("allowance", "weights")),
    ]

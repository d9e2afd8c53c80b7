"""The parametric simplex method, which follows the solutions of min μ‖x‖₁ + ‖Ax − y‖₁."""

import csbench
from csbench_parametric.solver import parametric_simplex


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    return [
        csbench.Solver(
            "parametric-simplex",
            parametric_simplex,
            accepts=("recovery", "nonnegative"),
            features=(),
            exact=True,
            source="Vanderbei, Lin, Liu and Wang (2016)",
        )
    ]

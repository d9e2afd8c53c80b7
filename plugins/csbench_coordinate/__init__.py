"""Solvers for what an active set cannot do: groups, complex data, allowances, huge supports."""

import csbench
from csbench_coordinate.descent import coordinate_descent
from csbench_coordinate.newton import semismooth_newton


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    return [
        csbench.Solver(
            "coordinate-descent",
            coordinate_descent,
            accepts=("lasso",),
            features=("nonnegative", "weights"),
            operators=(csbench.Dense, csbench.Sparse),
            source="Bertrand and Massias (2021)",
        ),
        csbench.Solver(
            "semismooth-newton",
            semismooth_newton,
            accepts=("recovery", "nonnegative", "bpdn", "lasso"),
            features=("allowance", "nonnegative", "weights", "groups", "complex"),
            exact=True,
            source="Li, Sun and Toh (2018)",
        ),
    ]

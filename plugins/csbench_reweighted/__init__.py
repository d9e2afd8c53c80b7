"""Methods that approach a penalty sharper than l1 through a sequence of weighted problems."""

import csbench
from csbench_reweighted.irls import irls
from csbench_reweighted.reweighted_l1 import reweighted_l1


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    return [
        csbench.Solver("irls", irls, features=("complex",), source="Chartrand and Yin (2008)"),
        csbench.Solver(
            "reweighted-l1",
            reweighted_l1,
            accepts=("recovery", "nonnegative", "bpdn"),
            features=("nonnegative", "complex"),
            calls=("auto",),
            source="Candès, Wakin and Boyd (2008)",
        ),
    ]

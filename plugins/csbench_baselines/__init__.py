"""The rivals in the experiments of Vanderbei et al. (2016)."""

import csbench
from csbench_baselines.l1_ls import l1_ls
from csbench_baselines.mirror_prox import mirror_prox


@csbench.hookimpl
def csbench_solvers() -> list[csbench.Solver]:
    return [
        csbench.Solver(
            "l1-ls",
            l1_ls,
            accepts=("recovery", "lasso"),
            features=(),
            source="Kim, Koh, Lustig, Boyd and Gorinevsky (2007)",
        ),
        csbench.Solver(
            "mirror-prox",
            mirror_prox,
            accepts=("recovery", "bpdn"),
            features=(),
            source="Nemirovski (2004)",
        ),
    ]

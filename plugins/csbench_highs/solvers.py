"""HiGHS's dual simplex and interior-point method."""

from typing import Literal

from csbench import Problem, Solution
from csbench.toolkit.l1_program import Form, solve_l1_program
from csbench.toolkit.options import TimeLimit
from csbench.toolkit.safeguards import safeguarded

_EDGE_WEIGHTS = {"choose": -1, "dantzig": 0, "devex": 1, "steepest-edge": 2}
_DUAL_SIMPLEX = 1


@safeguarded
def highs_simplex(
    problem: Problem,
    *,
    rule: Literal["choose", "dantzig", "devex", "steepest-edge"] = "choose",
    form: Form = "split",
    presolve: bool | None = None,
    time_limit: TimeLimit = None,
) -> Solution:
    """HiGHS's dual simplex on the l1 linear program."""
    return solve_l1_program(
        problem,
        form=form,
        presolve=presolve,
        time_limit=time_limit,
        solver="simplex",
        simplex_strategy=_DUAL_SIMPLEX,
        simplex_dual_edge_weight_strategy=_EDGE_WEIGHTS[rule],
    )


@safeguarded
def highs_ipm(
    problem: Problem,
    *,
    form: Form = "split",
    crossover: bool = True,
    presolve: bool | None = None,
    time_limit: TimeLimit = None,
) -> Solution:
    """HiGHS's interior-point method IPX on the l1 linear program."""
    return solve_l1_program(
        problem,
        form=form,
        presolve=presolve,
        time_limit=time_limit,
        solver="ipx",  # "ipm" would mean HiPO where that is installed
        run_crossover="on" if crossover else "off",
    )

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
    """HiGHS's dual simplex on the l1 linear program.

    Parameters
    ----------
    problem : Recovery or LinearSystem
    rule : {"choose", "dantzig", "devex", "steepest-edge"}
        The edge weights by which the leaving row is chosen.
    form : {"split", "inequality"}
        x = u − v with u, v ≥ 0; or −t ≤ x ≤ t.
    presolve : bool, optional
        By default, only for a sparse matrix.
    time_limit : float, optional
        In seconds.

    References
    ----------
    Huangfu and Hall (2018).

    Examples
    --------
    >>> import csbench
    >>> A, y = [[1, 0, 1], [0, 1, 1]], [2, 2]
    >>> result = csbench.solve(A, y, solver="highs-simplex")
    >>> result.supports, round(result.objective, 4)
    (1, 2.0)
    """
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
    """HiGHS's interior-point method IPX on the l1 linear program.

    Parameters
    ----------
    problem : Recovery or LinearSystem
    form : {"split", "inequality"}
        x = u − v with u, v ≥ 0; or −t ≤ x ≤ t.
    crossover : bool
        End at a vertex, whose zeros are exact.
    presolve : bool, optional
        By default, only for a sparse matrix.
    time_limit : float, optional
        In seconds.

    References
    ----------
    Schork and Gondzio (2020).

    Examples
    --------
    >>> import csbench
    >>> A, y = [[1, 0, 1], [0, 1, 1]], [2, 2]
    >>> result = csbench.solve(A, y, solver="highs-ipm")
    >>> result.supports, round(result.objective, 4)
    (1, 2.0)
    """
    return solve_l1_program(
        problem,
        form=form,
        presolve=presolve,
        time_limit=time_limit,
        solver="ipx",  # "ipm" would mean HiPO where that is installed
        run_crossover="on" if crossover else "off",
    )

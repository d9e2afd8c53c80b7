"""GLPK's simplex method on the split linear program."""

import ctypes
from typing import Any, Literal

import numpy as np
import scipy
from numpy.typing import NDArray

from csbench import Recovery, Solution, Status, Vector, require_memory
from csbench.toolkit.options import TimeLimit, seconds_in
from csbench.toolkit.scaling import Scaling

# GLPK bounds the error in each row and column, and the harness adds them up.
_MARGIN = 1e-2
# GLPK aborts the process when it runs out of memory. It keeps several copies of each entry.
_BYTES_PER_ENTRY = 120
_LONGEST_MILLISECONDS = 2**31 - 1


def glpk(
    problem: Recovery,
    *,
    method: Literal["dual", "primal"] = "dual",
    time_limit: TimeLimit = None,
) -> Solution:
    """GLPK's simplex method, with steepest-edge pricing, on x = u − v.

    Examples
    --------
    >>> import csbench
    >>> problem = csbench.Recovery([[1, 2]], [4])
    >>> abs(csbench.solve(problem, solver="glpk").x).round(4).tolist()
    [0.0, 2.0]
    """
    import swiglpk as glp

    scaling = Scaling.of(problem)
    matrix = scaling.sparse(problem.A)
    if not problem.nonnegative:
        matrix = scipy.sparse.hstack([matrix, -matrix])
    require_memory(_BYTES_PER_ENTRY * matrix.nnz, "GLPK's copy of A")

    settings = glp.glp_smcp()
    glp.glp_init_smcp(settings)
    settings.msg_lev = glp.GLP_MSG_OFF
    settings.meth = glp.GLP_DUALP if method == "dual" else glp.GLP_PRIMAL
    settings.tol_bnd = settings.tol_dj = _MARGIN * problem.tolerance
    settings.tm_lim = int(min(1000 * seconds_in(time_limit), _LONGEST_MILLISECONDS))

    program = glp.glp_create_prob()
    try:
        _load(program, matrix.tocoo(), *scaling.bounds(problem)[:2])
        return scaling.restore(_answer(problem, program, glp.glp_simplex(program, settings)))
    finally:
        glp.glp_delete_prob(program)


def _load(program: Any, matrix: "scipy.sparse.coo_array", lower: Vector, upper: Vector) -> None:
    import swiglpk as glp

    m, n = matrix.shape
    glp.glp_add_rows(program, m)
    glp.glp_add_cols(program, n)
    for row, (low, high) in enumerate(zip(lower, upper, strict=True), start=1):
        glp.glp_set_row_bnds(program, row, glp.GLP_FX if low == high else glp.GLP_DB, low, high)
    for column in range(1, n + 1):
        glp.glp_set_col_bnds(program, column, glp.GLP_LO, 0.0, 0.0)
        glp.glp_set_obj_coef(program, column, 1.0)
    rows, columns = (_copied(glp.intArray, axis.astype(np.intc) + 1) for axis in matrix.coords)
    glp.glp_load_matrix(program, matrix.nnz, rows, columns, _copied(glp.doubleArray, matrix.data))


def _copied(array_type: Any, values: NDArray[Any]) -> Any:
    """A C array that counts from 1, filled at once: a Python loop could outlast the solve."""
    array = array_type(len(values) + 1)
    source = np.ascontiguousarray(values)
    ctypes.memmove(int(array.cast()) + source.itemsize, source.ctypes.data, source.nbytes)
    return array


def _answer(problem: Recovery, program: Any, code: int) -> Solution:
    import swiglpk as glp

    iterations = glp.glp_get_it_cnt(program)
    if code == glp.GLP_ETMLIM:
        return Solution(status=Status.TIME_LIMIT, iterations=iterations)
    if glp.glp_get_status(program) == glp.GLP_NOFEAS:
        return Solution(status=Status.INFEASIBLE, iterations=iterations)
    if code:
        return Solution(status=Status.ERROR, message=f"glp_simplex failed with code {code}.")
    parts = np.array(glp.get_col_primals(program))
    return Solution(
        x=parts if problem.nonnegative else parts[: problem.n] - parts[problem.n :],
        dual=np.array(glp.get_row_duals(program)),
        status=Status.OPTIMAL,
        iterations=iterations,
    )

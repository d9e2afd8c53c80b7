import numpy as np
import pytest

import csbench
from csbench import Solution
from csbench.toolkit.safeguards import safeguarded


@pytest.mark.parametrize("error", [np.linalg.LinAlgError, ZeroDivisionError])
def test_a_breakdown_is_a_status(error):
    def broken(problem, *, steps: int = 1):
        raise error(f"after {steps} steps")

    result = csbench.solve([[1]], [1], safeguarded(broken), steps=3)
    assert result.status == "error" and "after 3 steps" in result.message


@pytest.mark.parametrize("problem", [csbench.Recovery([[1]], [1]), csbench.Lasso([[1]], [1], 0.1)])
@pytest.mark.parametrize(("x", "kept"), [(None, 0), ([np.nan], 0), ([5.0], 0), ([0.5], 0.5)])
def test_a_time_limit_gives_no_point_worse_than_zero(problem, x, kept):
    late = Solution(x and np.array(x), status="time_limit")
    assert csbench.solve(problem, solver=safeguarded(lambda problem: late)).x == kept


@pytest.mark.parametrize(
    "name",
    ["auto", "highs-simplex", "highs-ipm", "highs-refined", "reduced-dw", "simplex", "maxfs-jp"],
)
def test_a_solver_with_no_time_still_hands_in_a_point(name):
    problem = csbench.generate("gaussian", m=30, n=90, k=20).problem
    assert csbench.solve(problem, solver=name, time_limit=0).residual <= 1

"""Kronecker sensing at the size of Vanderbei et al., 1,122 × 20,022: speed, proof and memory."""

import pytest

import csbench
from csbench.execution.memory import PeakMemory
from csbench.execution.warm_up import warm_up_problem

SIZES = {"m1": 33, "m2": 34, "n1": 141, "n2": 142}
PAPER = {"generator": "kronecker", **SIZES}
DENSE_BYTES = 8 * 1122 * 20022
HIGHS = {"name": "kronecker-lp", "form": "P6", "rounds": 1}


@pytest.mark.csbench(
    solvers=["parametric-simplex", "kronecker-ipm", {**HIGHS, "label": "highs-simplex-P6"}],
    problems=[{**PAPER, "k": 20}],
    baseline="highs-simplex-P6",
)
def test_against_the_simplex_of_highs(solver_benchmark):
    """The target is 10 times faster, for both."""
    assert solver_benchmark().x == pytest.approx(solver_benchmark.instance.truth, abs=1e-6)


@pytest.mark.csbench(
    solvers=["kronecker-ipm", {**HIGHS, "method": "ipm", "label": "highs-ipm-P6"}],
    problems=[{**PAPER, "k": 20}],
    baseline="highs-ipm-P6",
)
def test_against_the_interior_point_of_highs(solver_benchmark):
    """The target is 50 times faster."""
    assert solver_benchmark().x == pytest.approx(solver_benchmark.instance.truth, abs=1e-6)


@pytest.mark.csbench(
    solvers=["kronecker-ipm"],
    problems=[{**PAPER, "k": [2, 20, 50, 70, 100, 150, 250], "seed": [0, 1, 2]}],
    rounds=2,
)
def test_certified_at_every_sparsity(solver_benchmark):
    """k = 250 is past the phase transition."""
    assert solver_benchmark().certified


@pytest.mark.parametrize(
    ("solver", "k"), [("parametric-simplex", 20), ("kronecker-ipm", 20), ("kronecker-ipm", 150)]
)
def test_memory_stays_below_that_of_the_dense_matrix(benchmark, capsys, solver, k):
    problem = csbench.generate("kronecker", k=k, **SIZES).problem
    csbench.solve(warm_up_problem(problem), solver=solver)
    benchmark.group = "memory"
    with PeakMemory() as memory:
        result = benchmark.pedantic(lambda: csbench.solve(problem, solver=solver))
    benchmark.extra_info["peak_memory"] = memory.added
    with capsys.disabled():
        print(f"\n{solver} at k = {k} adds {memory.added / 1e6:.0f} MB")
    assert result.certified and memory.added < DENSE_BYTES

"""Kronecker sensing at the size of Vanderbei et al., 1,122 × 20,022: speed, proof and memory."""

import pytest

import csbench
from csbench.execution.memory import PeakMemory
from csbench.execution.warm_up import warm_up_problem

SIZES = {"m1": 33, "m2": 34, "n1": 141, "n2": 142}
PAPER = {"generator": "kronecker", **SIZES}
DENSE_BYTES = 8 * 1122 * 20022
HIGHS = {"solver": "kronecker-lp", "form": "P6", "rounds": 1}


@pytest.mark.parametrize(
    ("solver", "method", "target"),
    [
        ("parametric-simplex", "simplex", 10),
        ("kronecker-ipm", "simplex", 10),
        ("kronecker-ipm", "ipm", 50),
    ],
)
def test_against_highs(speedup, solver, method, target):
    instance = csbench.generate("kronecker", k=20, **SIZES)
    speedup([instance], {"solver": solver}, HIGHS | {"method": method}, target=target)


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

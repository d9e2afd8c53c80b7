"""What holds for all the greedy, Bayesian and reweighted solvers alike."""

import time

import numpy as np
import pytest
import scipy.sparse

import csbench
from csbench.testing import assert_conforms
from csbench.toolkit.iterative import Iterate, UnitData

TOLD_K = ["cosamp", "subspace-pursuit", "niht"]
EIGHT = [*TOLD_K, "amp", "vamp", "sbl", "irls", "reweighted-l1"]


def error(name, instance, problem=None, **options):
    told = {"k": instance.k} if name in [*TOLD_K, "fhtp"] else {}
    x = csbench.delegate(name, problem or instance.problem, **told, **options).x
    return np.linalg.norm(x - instance.truth) / np.linalg.norm(instance.truth)


@pytest.mark.parametrize("name", EIGHT)
def test_it_conforms(name):
    assert_conforms(name)


@pytest.mark.parametrize(
    ("name", "k"), [(name, 20) for name in EIGHT] + [("vamp", 44), ("irls", 44), (EIGHT[-1], 44)]
)
def test_it_recovers_at_128_by_400(name, k):
    instances = (csbench.generate("gaussian", m=128, n=400, k=k, seed=seed) for seed in range(4))
    assert sum(error(name, instance) < 1e-4 for instance in instances) >= (4 if k == 20 else 3)


@pytest.mark.parametrize("name", [*EIGHT, "omp", "fhtp"])
@pytest.mark.parametrize("generator", ["gaussian", "partial-fourier", "partial-dct"])
def test_it_recovers_a_complex_signal(name, generator):
    assert error(name, csbench.generate(generator, m=60, n=128, k=6, complex=True)) < 1e-4


@pytest.mark.parametrize("name", EIGHT)
@pytest.mark.parametrize("form", [scipy.sparse.csr_array, scipy.sparse.linalg.aslinearoperator])
def test_it_recovers_in_any_form_and_any_units(name, form):
    instance = csbench.generate("gaussian", m=60, n=128, k=6)
    A, y = instance.problem.A.matrix, instance.problem.y
    assert error(name, instance, csbench.Recovery(form(1e-30 * A), 1e-30 * y)) < 1e-4


@pytest.mark.parametrize("name", EIGHT)
def test_its_error_under_noise_is_of_the_order_of_the_noise(name):
    assert error(name, csbench.generate("gaussian", m=100, n=200, k=10, snr_db=40)) < 0.02


@pytest.mark.parametrize("name", EIGHT[:-1])
@pytest.mark.parametrize("limit", [{"time_limit": 0.0}, {"max_iterations": 1}])
def test_at_a_limit_it_hands_in_a_point_no_worse_than_zero(name, limit):
    problem = csbench.generate("gaussian", m=60, n=128, k=18).problem
    solution = csbench.delegate(name, problem, **limit, **{"k": 18} if name in TOLD_K else {})
    assert solution.status == ("time_limit" if "time_limit" in limit else "iteration_limit")
    assert np.linalg.norm(problem.errors(solution.x)) <= np.linalg.norm(problem.y)


def test_divergence_is_a_status_with_the_best_point():
    problem = csbench.generate("uniform", m=60, n=128, k=6).problem
    result = csbench.solve(problem, solver="amp")
    assert result.status == "diverged"
    assert np.linalg.norm(problem.errors(result.x)) <= np.linalg.norm(problem.y)


def test_a_step_that_would_pass_the_time_limit_is_not_begun():
    def method(data):
        yield Iterate(np.array([0.5]), 0.5)
        data.require_time(1e16)
        time.sleep(60)

    solution = UnitData(csbench.Recovery([[1]], [2]), time_limit=30).run(method, 10)
    assert (solution.status, solution.x.tolist()) == ("time_limit", [1.0])


@pytest.mark.parametrize("name", ["vamp", "irls"])
def test_a_large_operator_that_would_have_to_be_formed_is_declined(name):
    blur = csbench.Convolution([2.0, 1.0], 10_000)
    result = csbench.solve(blur, np.ones(10_000), solver=name)
    assert result.status == "unsupported" and "orthonormal rows" in result.message

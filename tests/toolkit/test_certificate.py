"""The certificate search, and the inner products and least squares beneath it."""

import numpy as np
import pytest
import scipy.sparse

import csbench
from csbench.toolkit.certificate import find_certificate, significant_support
from csbench.toolkit.cholesky import BlockCholesky
from csbench.toolkit.gram import gram_of
from csbench.toolkit.scaling import Scaling


def proves(problem, x):
    dual = find_certificate(problem, x)
    return dual is not None and csbench.verify(problem, csbench.Solution(x, dual)).certified


@pytest.mark.parametrize("nonnegative", [False, True])
def test_the_planted_signal_is_proved_nearly_whenever_it_is_the_optimum(nonnegative):
    verdicts = []
    for seed in range(30):
        entries, k = ("nonnegative", 16) if nonnegative else ("normal", 12)
        instance = csbench.generate("gaussian", m=48, n=192, k=k, entries=entries, seed=seed)
        problem = csbench.Recovery(instance.problem.A, instance.problem.y, nonnegative=nonnegative)
        optimum = csbench.solve(problem, solver="active-set")
        optimal = optimum.l1_norm > (1 - 1e-9) * np.abs(instance.truth).sum()
        found = find_certificate(problem, instance.truth) is not None
        assert optimum.certified and found == proves(problem, instance.truth)
        assert optimal or not found
        verdicts += [found] * int(optimal)
    assert 10 < len(verdicts) < 30 and np.mean(verdicts) >= 0.9


def test_a_full_vertex_from_highs_is_proved():
    instance = csbench.generate("gaussian", m=30, n=90, k=25)
    result = csbench.solve(instance, solver="highs-simplex")
    assert result.supports == 30 and proves(instance.problem, result.x)


def test_dust_from_an_iterative_solver_is_ignored():
    instance = csbench.generate("gaussian", m=40, n=120, k=4)
    assert proves(instance.problem, instance.truth + 1e-11 * np.cos(np.arange(120)))


def test_an_optimum_that_shares_its_weight_between_equal_columns_is_proved():
    problem = csbench.Recovery([[1, 1, -1, 0.5], [2, 2, -2, 0], [0, 0, 0, 1]], [3, 6, 0])
    assert proves(problem, np.array([1.0, 1.0, -1.0, 0.0]))
    assert find_certificate(problem, np.array([4.0, -1.0, 0.0, 0.0])) is None


def test_zero_is_proved_and_a_dense_x_is_not_tried():
    assert proves(csbench.Recovery([[1, 2]], [0]), np.zeros(2))
    assert find_certificate(csbench.Recovery([[1, 2]], [3]), np.ones(2)) is None


def test_dust_is_the_smallest_entries_up_to_a_share_of_the_norm():
    assert significant_support(np.array([0, -90, 1, 6, -3.0]), 0.05).tolist() == [1, 3]


RANDOM = np.random.default_rng(0).standard_normal((6, 20)) * np.logspace(-2, 2, 6)[:, None]
OPERATORS = {
    "dense": RANDOM,
    "large": np.tile(RANDOM, (3, 300))[:17],
    "sparse": scipy.sparse.csr_array(RANDOM * (RANDOM > 0)),
    "dct": csbench.PartialDCT(20, [0, 3, 3, 8, 19]),
    "kronecker": csbench.Kronecker(RANDOM[:2, :4], np.vstack([RANDOM[3:, 5:10], np.zeros(5)])),
}


@pytest.mark.parametrize("kind", OPERATORS)
def test_inner_products_match_the_formed_matrix(kind):
    problem = csbench.Recovery(OPERATORS[kind], np.ones(OPERATORS[kind].shape[0]))
    rows = Scaling.of(problem).rows
    A, gram = rows[:, None] * problem.A.to_dense(), gram_of(problem.A, rows)
    left, right = np.array([19, 0, 4]), np.arange(20)[::-1]
    assert gram.inner(left, right) == pytest.approx(A[:, left].T @ A[:, right])
    gram.forget_all_but(left[:2])
    assert gram.combine(left, np.array([1.0, 2, 3])) == pytest.approx(A[:, left] @ [1, 2, 3])
    assert gram.correlate(right, problem.y) == pytest.approx(problem.y @ A[:, right])


def test_a_span_leaves_out_dependent_columns_and_solves_least_squares():
    rng = np.random.default_rng(1)
    A, y = rng.standard_normal((9, 8)), rng.standard_normal(9)
    A[:, 5], A[:, 6] = A[:, 0] - A[:, 3], 0
    factor = BlockCholesky(gram_of(csbench.Dense(A), np.ones(9)))
    factor.extend(np.arange(4))
    factor.extend(np.array([5]))
    factor.replace(np.array([1]), np.array([6, 7, 4]))
    assert sorted(factor.indices) == [0, 2, 3, 4, 7]
    columns = A[:, factor.indices]
    assert factor.solve(factor.correlate(y)) == pytest.approx(np.linalg.lstsq(columns, y)[0])
    assert factor.standard_errors() ** 2 == pytest.approx(
        np.diag(np.linalg.inv(columns.T @ columns))
    )

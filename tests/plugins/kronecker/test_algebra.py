import numpy as np
import pytest

import csbench
from csbench_kronecker.algebra import Columns, NormalEquations, Whitened

SHAPES = [((3, 5), (4, 6)), ((4, 6), (3, 5)), ((1, 1), (5, 9)), ((5, 9), (1, 1))]


def operator(shapes):
    rng = np.random.default_rng(0)
    return csbench.Kronecker(*(rng.normal(size=shape) for shape in shapes))


@pytest.mark.parametrize("shapes", SHAPES)
@pytest.mark.parametrize(("least", "accuracy"), [(0.1, 1e-3), (1e-12, 1e-10)])
def test_the_normal_equations_are_those_of_the_formed_matrix(shapes, least, accuracy):
    A, rng = operator(shapes), np.random.default_rng(1)
    matrix, normal = np.kron(A.B, A.C), NormalEquations(A)
    for _ in range(2):
        diagonal = np.append(least, 1 + rng.random(A.shape[1] - 1))
        p = rng.normal(size=A.shape[0])
        solve = normal.factorize(diagonal)
        assert solve(matrix * diagonal @ matrix.T @ p) == pytest.approx(p, abs=accuracy)


def test_whitening_drops_dependent_rows_and_keeps_the_least_norm_solution():
    A = operator(SHAPES[0])
    A = csbench.Kronecker(np.vstack([A.B, 1e6 * A.B.sum(axis=0)]), A.C)
    x = A.rmatvec(np.arange(16.0))
    system = Whitened.of(A, A @ x)
    assert system.A.to_dense() @ system.A.to_dense().T == pytest.approx(np.eye(12))
    assert system.least_norm * system.size == pytest.approx(x)


def test_a_column_that_depends_on_earlier_ones_is_left_out():
    A = operator(SHAPES[0])
    # Columns 0 to 5 share a column of B, so they span only as much as the four rows of C.
    columns = Columns(A, np.array([5, 4, 3, 2, 1, 0, 6, 4]))
    assert columns.indices.tolist() == [5, 4, 3, 2, 6]
    y = np.arange(12.0)
    expected = np.linalg.lstsq(A.columns(columns.indices), y)[0]
    assert columns.fit(y)[columns.indices] == pytest.approx(expected)
    assert A.rmatvec(columns.pin(y, np.ones(30)))[columns.indices] == pytest.approx(1)

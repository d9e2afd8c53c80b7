"""`auto` against Clarabel, for every data term with every norm, on awkward data."""

from itertools import product

import numpy as np
import pytest
import scipy.sparse

import csbench

cp = pytest.importorskip("cvxpy")

TERMS = ["lasso", "bpdn", "recovery", "allowance"]
DATA = ["wide", "tall", "repeated", "ties", "tiny", "sparse", "operator"]
NORMS = list(product([False, True], repeat=3))


def draw(seed, term, data, weights, nonnegative, groups, dtype=float):
    """A feasible problem, with its matrix and the factor by which y was scaled."""
    rng = np.random.default_rng(seed)
    m, n = (30, 12) if data == "tall" else (int(rng.integers(5, 20)), int(rng.integers(20, 45)))
    A, x = rng.standard_normal((m, n)), rng.standard_normal(n) * (rng.random(n) < 0.25)
    x[0] = 1
    if data == "repeated":
        A[:, n // 2 :] = A[:, rng.integers(0, n // 2, n - n // 2)]
    if data == "ties":
        A, x = rng.integers(-1, 2, (m, n)).astype(float), np.sign(x)
    if data == "sparse":
        A *= rng.random((m, n)) < 0.3
    if dtype is complex:
        A, x = A * np.exp(2j * np.pi * rng.random((m, n))), x * np.exp(2j * np.pi * rng.random(n))
    labels = rng.integers(0, n // 3, n) if groups else np.arange(n)
    costs = rng.choice([0, 0.5, 1, 2], n, p=[0.1, 0.3, 0.3, 0.3])[labels]
    norm = {
        "weights": costs if weights else None,
        "groups": labels if groups else None,
        "nonnegative": nonnegative,
    }
    size = 1e-8 if data == "tiny" else 1.0
    noise = size * (term != "recovery") * (data != "ties") * 0.05 * rng.standard_normal(m)
    y = size * A @ (np.abs(x) if nonnegative else x) + noise
    forms = {"sparse": scipy.sparse.csr_array, "operator": scipy.sparse.linalg.aslinearoperator}
    given = forms.get(data, np.asarray)(A)
    if term == "lasso":
        lam = rng.choice([0.5, 0.05, 1e-3]) * np.abs(y.conj() @ A).max()
        return csbench.Lasso(given, y, lam or 1.0, **norm), A, size
    if term == "bpdn":
        return csbench.BPDN(given, y, 1.1 * np.linalg.norm(noise) or 0.5, **norm), A, size
    allowance = np.abs(noise) + size * rng.choice([0, 0.1], m) if term == "allowance" else None
    return csbench.Recovery(given, y, allowance=allowance, **norm), A, size


def least_objective(problem, A, size):
    """By Clarabel, at unit scale."""
    signed = np.iscomplexobj(A) and not problem.nonnegative
    x = cp.Variable(problem.n, nonneg=problem.nonnegative, complex=signed)
    costs = np.ones(problem.n) if problem.weights is None else problem.weights
    if problem.groups is None:
        norm = costs @ cp.abs(x)
    else:
        members = [np.flatnonzero(problem.groups == group) for group in set(problem.groups)]
        norm = sum(costs[group[0]] * cp.norm(x[group]) for group in members)
    errors = A @ x - problem.y / size
    if problem.kind == "lasso":
        objective = cp.sum_squares(cp.abs(errors)) / 2 + problem.lam / size * norm
        return size**2 * cp.Problem(cp.Minimize(objective)).solve("CLARABEL")
    if problem.kind == "bpdn":
        constraint = cp.norm(errors) <= problem.sigma / size
    elif problem.allowance is None:
        constraint = errors == 0
    else:
        constraint = cp.abs(errors) <= problem.allowance / size
    return size * cp.Problem(cp.Minimize(norm), [constraint]).solve("CLARABEL")


def assert_agrees(problem, A, size, solver="auto"):
    result = csbench.solve(problem, solver=solver)
    assert result.certified, result
    unit = size**2 if problem.kind == "lasso" else size
    expected = least_objective(problem, A, size)
    assert result.objective / unit == pytest.approx(expected / unit, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize(("weights", "nonnegative", "groups"), NORMS)
def test_every_data_term_and_norm_agrees_with_clarabel(term, weights, nonnegative, groups):
    for seed, data in enumerate(DATA):
        assert_agrees(*draw(seed, term, data, weights, nonnegative, groups))

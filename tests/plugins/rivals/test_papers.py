"""Each method against its paper's equations, written out directly, or against its theory."""

import numpy as np
import pytest
from scipy import optimize, stats

import csbench
from csbench_bayesian.amp import minimax_threshold
from csbench_bayesian.mixture import Mixture
from csbench_generators.oracle import oracle_error


def iterates(name, problem, count, **options):
    seen = []
    monitor = csbench.Monitor(lambda seconds, x: seen.append(x) or len(seen) == count)
    csbench.delegate(name, problem, monitor=monitor, **options)
    return seen


def unit_columns(k=12, **parameters):
    problem = csbench.generate(
        "gaussian", m=60, n=150, k=k, normalize="columns", **parameters
    ).problem
    return problem, problem.A.matrix, problem.y


def top(values, count):
    return np.argsort(-np.abs(values))[:count]


def fitted(A, y, support):
    x = np.zeros(A.shape[1], y.dtype)
    x[support] = np.linalg.lstsq(A[:, support], y)[0]
    return x


def pruned(x, k):
    return np.where(np.isin(np.arange(len(x)), top(x, k)), x, 0)


@pytest.mark.parametrize("complex", [False, True])
@pytest.mark.parametrize(("name", "added"), [("cosamp", 24), ("subspace-pursuit", 12)])
def test_the_pursuits_take_their_papers_steps(name, added, complex):
    problem, A, y = unit_columns(complex=complex)
    x = np.zeros(150)
    for seen in iterates(name, problem, 2, k=12):
        merged = np.union1d(np.flatnonzero(x), top(A.conj().T @ (y - A @ x), added))
        x = pruned(fitted(A, y, merged), 12)
        x = x if name == "cosamp" else fitted(A, y, np.flatnonzero(x))
        assert seen == pytest.approx(x)


def test_niht_never_raises_the_residual_and_ends_at_a_least_squares_fit():
    problem, A, y = unit_columns(snr_db=15)
    seen = iterates("niht", problem, 1000, k=12)
    assert np.all(np.diff([np.linalg.norm(y - A @ x) for x in seen]) <= 0)
    assert seen[-1] == pytest.approx(fitted(A, y, np.flatnonzero(seen[-1])), abs=5e-3)


def test_the_error_of_amp_follows_state_evolution():
    m, n, k, tau, snr_db = 1000, 2000, 200, 1.2, 25
    squared_errors = []
    for seed in range(4):
        instance = csbench.generate(
            "gaussian", m=m, n=n, k=k, entries="sign", snr_db=snr_db, seed=seed
        )
        seen = iterates("amp", instance.problem, 12, threshold=tau)
        squared_errors.append(np.mean((seen - instance.truth) ** 2, axis=1))
    noise = k / m * 10 ** (-snr_db / 10)  # in each entry of y, once the columns have unit length
    g = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    expected = k / n
    for measured in np.mean(squared_errors, axis=0):
        deviation = np.sqrt(noise + expected * n / m)
        expected = 0.0
        for value, share in ((0, 1 - k / n), (1, k / n)):
            noisy = value + deviation * g
            estimate = np.sign(noisy) * np.maximum(np.abs(noisy) - tau * deviation, 0)
            expected += share * np.mean((estimate - value) ** 2)
        assert abs(10 * np.log10(measured / expected)) < 1.0
    assert expected < k / n / 50  # so the steps above span 17 dB


@pytest.mark.parametrize("undersampling", [0.1, 0.5, 0.8])
def test_the_minimax_threshold_is_that_of_the_l1_transition(undersampling):
    """On the transition, m/n = 2φ(τ) / (τ + 2(φ(τ) − τΦ(−τ))) (Donoho and others, 2011)."""
    tau = minimax_threshold(undersampling)
    density, tail = stats.norm.pdf(tau), stats.norm.sf(tau)
    assert 2 * density / (tau + 2 * (density - tau * tail)) == pytest.approx(
        undersampling, abs=0.005
    )


def test_the_denoiser_of_vamp_is_the_posterior_by_quadrature():
    r, x = np.array([-2.0, 0.1, 0.7]), np.linspace(-12, 12, 20_001)
    slab = 0.2 * stats.norm.pdf(x, scale=2) + 0.1 * stats.norm.pdf(x, scale=0.5)
    weights = slab * stats.norm.pdf(r[:, None] - x, scale=0.3) * (x[1] - x[0])
    total = weights.sum(axis=1) + 0.7 * stats.norm.pdf(r, scale=0.3)
    mean, square = weights @ x / total, weights @ x**2 / total
    posterior = Mixture(np.array([0.7, 0.2, 0.1]), np.array([0, 4, 0.25])).posterior(r, 0.09)
    assert posterior.mean == pytest.approx(mean)
    assert posterior.variance == pytest.approx(np.mean(square - mean**2))


@pytest.mark.parametrize(("name", "most"), [("vamp", 1.3), ("sbl", 1.7)])
def test_told_nothing_it_learns_the_noise_and_nears_the_oracle(name, most):
    ratios, levels = [], []
    for seed in range(7):
        instance = csbench.generate("gaussian", m=200, n=800, k=20, snr_db=30, seed=seed)
        solution = csbench.delegate(name, instance.problem)
        error = np.linalg.norm(solution.x - instance.truth) / np.linalg.norm(instance.truth)
        ratios.append(error / oracle_error(instance))
        levels.append(solution.details["noise_std"] * np.sqrt(200) / instance.noise_norm)
    assert np.median(ratios) < most
    assert np.median(levels) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("name", "generator", "parameters"),
    [
        ("vamp", "ill-conditioned", {"k": 12, "condition": 1e5}),
        ("vamp", "correlated", {"k": 12}),
        ("vamp", "gaussian", {"k": 56, "block": 4, "groups": True}),
        ("vamp", "gaussian", {"k": 12, "m": 300}),
        ("irls", "gaussian", {"k": 12, "m": 300}),
        ("sbl", "gaussian", {"k": 22, "entries": "sign"}),
    ],
)
def test_it_recovers_where_the_plain_iteration_would_not(name, generator, parameters):
    instance = csbench.generate(generator, **{"m": 100, "n": 240} | parameters)
    assert csbench.delegate(name, instance.problem).x == pytest.approx(instance.truth, abs=1e-4)


def test_sbl_with_a_flat_prior_maximises_the_evidence():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((40, 4))
    y = A @ [2, -1, 0.3, 0] + 0.5 * rng.standard_normal(40)

    def covariance(roots):
        return (A * roots[:4] ** 2) @ A.T + roots[4] ** 2 * np.eye(40)

    def cost(roots):
        return np.linalg.slogdet(C := covariance(roots))[1] + y @ np.linalg.solve(C, y)

    roots = optimize.minimize(cost, np.ones(5)).x
    mean = roots[:4] ** 2 * (A.T @ np.linalg.solve(covariance(roots), y))
    result = csbench.solve(A, y, solver="sbl", prior="flat")
    assert result.x == pytest.approx(mean, abs=5e-3)
    assert result.details["noise_std"] == pytest.approx(abs(roots[4]), rel=1e-2)


def test_a_step_of_irls_is_weighted_least_squares():
    problem, A, y = unit_columns()
    x = np.linalg.pinv(A) @ y
    epsilon = min(0.8 * np.abs(x).max(), 2 * np.sort(np.abs(x))[-31])
    weights = np.maximum(np.abs(x), epsilon) ** 1.5
    expected = weights * (A.T @ np.linalg.solve((A * weights) @ A.T, y))
    assert iterates("irls", problem, 1, p=0.5)[0] == pytest.approx(expected)


def test_a_step_of_reweighted_l1_is_the_weighted_linear_program():
    problem, A, y = unit_columns(k=30)
    first, second = iterates("reweighted-l1", problem, 2, epsilon=0.1)
    costs = np.tile(1 / (np.abs(first) + 0.1), 2)
    split = optimize.linprog(costs, A_eq=np.hstack([A, -A]), b_eq=y).x
    assert second == pytest.approx(split[:150] - split[150:], abs=1e-6)


def test_reweighting_lowers_the_error_of_bpdn():
    instance = csbench.generate("gaussian", m=100, n=240, k=15, entries="sign", snr_db=30)
    problem = csbench.BPDN.posed(instance.problem, sigma=instance.noise_norm)
    plain, reweighted = (csbench.solve(problem, solver=name) for name in ("auto", "reweighted-l1"))
    assert reweighted.status == "feasible"
    distances = [np.linalg.norm(result.x - instance.truth) for result in (plain, reweighted)]
    assert distances[1] < 0.7 * distances[0]

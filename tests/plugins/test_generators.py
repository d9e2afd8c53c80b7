import numpy as np
import pytest
import pywt.data

import csbench
from csbench_generators.oracle import oracle_error

SIZES = {"m": 30, "n": 200, "k": 7}
RANDOM = dict.fromkeys(["gaussian", "bernoulli", "ternary", "uniform", "partial-dct"], SIZES) | {
    "kronecker": {"m1": 5, "m2": 6, "n1": 10, "n2": 20, "k": 7}
}


def matrix(generator, **parameters):
    return csbench.generate(generator, **SIZES, **parameters).problem.A.to_dense()


@pytest.mark.parametrize("name", RANDOM)
def test_measurements_are_of_k_nonzeros_and_follow_the_seed(name):
    first, again, other = (csbench.generate(name, **RANDOM[name], seed=s) for s in (1, 1, 2))
    assert first.problem.A.shape == (30, 200)
    assert first.k == np.count_nonzero(first.truth) == 7
    assert first.problem.y == pytest.approx(first.problem.A.to_dense() @ first.truth)
    assert np.array_equal(first.problem.y, again.problem.y)
    assert not np.allclose(first.problem.y, other.problem.y)


@pytest.mark.parametrize(
    ("name", "mean", "variance", "values"),
    [
        ("gaussian", 0, 1, 6000),
        ("bernoulli", 0, 1, 2),
        ("ternary", 0, 1 / 2, 3),
        ("uniform", 1 / 2, 1 / 12, 6000),
    ],
)
def test_entries_follow_their_law(name, mean, variance, values):
    A = matrix(name)
    assert A.mean() == pytest.approx(mean, abs=0.05)
    assert A.var() == pytest.approx(variance, rel=0.06)
    assert len(np.unique(A)) == values


def test_rows_can_be_orthonormal_and_columns_of_unit_length():
    for A in (matrix("gaussian", normalize="rows"), matrix("partial-dct")):
        assert np.allclose(A @ A.T, np.eye(30))
    assert np.linalg.norm(matrix("uniform", normalize="columns"), axis=0) == pytest.approx(1)


def test_signals_can_be_signs_or_nonnegative():
    assert set(csbench.generate("gaussian", **SIZES, entries="sign").truth) == {-1, 0, 1}
    truth = csbench.generate("gaussian", **SIZES, entries="nonnegative").truth
    assert truth.min() == 0 < truth.max() <= 1


def test_noise_is_relative_to_the_clean_measurements():
    clean, noisy = (csbench.generate("gaussian", **SIZES, noise=s).problem.y for s in (0, 0.1))
    assert np.linalg.norm(noisy - clean) == pytest.approx(0.1 * np.linalg.norm(clean))


def test_the_truth_of_a_real_signal_synthesizes_it():
    ecg = csbench.generate("ecg", m=20, n=256)
    assert ecg.signal.synthesize(ecg.truth) == pytest.approx(pywt.data.ecg()[:256])
    camera = csbench.generate("camera", rows=8, size=16)
    assert isinstance(camera.problem.A, csbench.Kronecker)
    assert camera.signal.synthesize(camera.truth) == pytest.approx(camera.signal.original)
    assert camera.signal.original[0, 1] == pytest.approx(pywt.data.camera()[:32, 32:64].mean())


@pytest.mark.parametrize(
    ("name", "parameters", "complaint"),
    [
        ("gaussian", {"m": 2, "n": 4}, "needs a value for 'k'"),
        ("gaussian", {"m": 2, "n": 4, "k": 5}, "do not fit"),
        ("gaussian", {"m": 0, "n": 4, "k": 1}, "m = 0"),
        ("gaussian", {"m": 10**7, "n": 10**7, "k": 1}, "TB of memory"),
        ("partial-dct", {"m": 5, "n": 4, "k": 1}, "fewer than m = 5 rows"),
        ("ecg", {"m": 5, "n": 100}, "power of two"),
        ("ecg", {"m": 5, "wavelet": "bior2.2"}, "not an orthogonal wavelet"),
    ],
)
def test_bad_parameters_are_refused(name, parameters, complaint):
    with pytest.raises(csbench.InputError, match=complaint):
        csbench.generate(name, **parameters)


NOISY = {"m": 6, "n": 16, "k": 3, "noise": 0.1}


@pytest.mark.parametrize(
    ("name", "parameters", "total"),
    [
        ("gaussian", NOISY, 3.537644602928826),
        ("gaussian", NOISY | {"normalize": "rows", "entries": "sign"}, -0.23649107014310866),
        ("bernoulli", NOISY, 1.384133800031314),
        ("ternary", NOISY | {"entries": "nonnegative"}, -1.8970833469943167),
        ("uniform", NOISY | {"normalize": "columns"}, -3.811025400384013),
        ("partial-dct", NOISY, 0.5208623696724568),
        (
            "kronecker",
            {"m1": 2, "m2": 3, "n1": 4, "n2": 4, "k": 3, "noise": 0.1},
            -1.1452127884509031,
        ),
        ("ecg", {"m": 6, "n": 16, "wavelet": "haar", "noise": 0.1}, 693.74074298301),
        ("camera", {"rows": 3, "size": 8, "noise": 0.1}, 707.5905251520634),
    ],
)
def test_a_seed_gives_the_instance_that_it_gave_in_the_first_release(name, parameters, total):
    y = csbench.generate(name, seed=5, **parameters).problem.y
    assert y.sum() == pytest.approx(total, rel=1e-12)


@pytest.mark.parametrize("complex", [False, True])
def test_noise_can_be_given_in_decibels(complex):
    instance = csbench.generate("gaussian", **SIZES, snr_db=20, complex=complex)
    clean = instance.problem.A @ instance.truth
    assert instance.noise_norm == pytest.approx(np.linalg.norm(clean) / 10)
    for part in (instance.truth, instance.problem.A.to_dense(), instance.problem.y - clean):
        assert part.imag.any() == complex


def test_correlation_falls_geometrically_with_the_distance_between_columns():
    A = csbench.generate("correlated", m=20_000, n=4, k=1, correlation=0.7).problem.A.to_dense()
    distances = np.abs(np.subtract.outer(range(4), range(4)))
    assert np.cov(A.T) == pytest.approx(0.7**distances, abs=0.04)


@pytest.mark.parametrize("shape", [{"m": 3, "n": 8}, {"m": 8, "n": 3, "complex": True}])
def test_singular_values_fall_geometrically(shape):
    A = csbench.generate("ill-conditioned", **shape, k=1, condition=1e4).problem.A.to_dense()
    assert np.linalg.svdvals(A) == pytest.approx([1, 1e-2, 1e-4])


def test_magnitudes_can_decay_or_span_a_range():
    def sizes(**law):
        return np.sort(np.abs(csbench.generate("gaussian", m=2, n=4, **law).truth))

    assert sizes(k=4, decay=2) == pytest.approx([1 / 16, 1 / 9, 1 / 4, 1])
    assert sizes(k=3, dynamic_range_db=80, complex=True) == pytest.approx([0, 1, 100, 10_000])


@pytest.mark.parametrize("groups", [False, True])
def test_nonzeros_fill_whole_blocks_which_the_problem_may_know(groups):
    instance = csbench.generate("gaussian", m=10, n=40, k=12, block=4, groups=groups)
    assert sorted(np.bincount(instance.groups, instance.truth != 0)) == [0] * 7 + [4] * 3
    assert ("groups" in instance.problem.features) == groups


def test_outliers_spoil_their_share_of_the_measurements():
    clean, hit = (csbench.generate("gaussian", **SIZES, outliers=s).problem.y for s in (0, 0.1))
    assert np.count_nonzero(hit - clean) == 3


@pytest.mark.parametrize("complex", [False, True])
def test_quantisation_rounds_to_the_nearest_of_its_levels(complex):
    clean, coarse = (
        csbench.generate("gaussian", **SIZES, bits=bits, complex=complex).problem.y.view(float)
        for bits in (None, 2)
    )
    levels = np.abs(clean).max() * np.array([-0.75, -0.25, 0.25, 0.75])
    assert coarse == pytest.approx(levels[np.abs(clean[:, None] - levels).argmin(axis=1)])


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"noise": 0.1, "snr_db": 20}, "both set the noise"),
        ({"decay": 1, "dynamic_range_db": 20}, "both set the magnitudes"),
        ({"block": 4}, "multiples of block = 4"),
        ({"complex": True, "entries": "nonnegative"}, "cannot have nonnegative"),
    ],
)
def test_contradictory_options_are_refused(parameters, complaint):
    with pytest.raises(csbench.InputError, match=complaint):
        csbench.generate("gaussian", **SIZES, **parameters)


def error_of_least_squares(instance, support):
    x = np.zeros_like(instance.truth)
    x[support] = np.linalg.lstsq(instance.problem.A.columns(support), instance.problem.y)[0]
    return np.linalg.norm(x - instance.truth) / np.linalg.norm(instance.truth)


@pytest.mark.parametrize(
    ("name", "complex"), [("gaussian", False), ("gaussian", True), ("partial-dct", False)]
)
def test_the_oracle_is_least_squares_on_the_true_support(name, complex):
    assert oracle_error(csbench.generate(name, **SIZES, complex=complex)) == 0
    noisy = csbench.generate(name, **SIZES, snr_db=80, complex=complex)
    expected = error_of_least_squares(noisy, np.flatnonzero(noisy.truth))
    assert oracle_error(noisy) == pytest.approx(expected, rel=1e-2)


def test_the_oracle_keeps_the_largest_entries_of_a_compressible_truth():
    instance = csbench.generate("gaussian", m=64, n=200, k=200, decay=1, snr_db=10)
    largest = np.argsort(-np.abs(instance.truth))
    least = min(error_of_least_squares(instance, largest[:size]) for size in (32, 16, 8, 4))
    assert oracle_error(instance) == pytest.approx(least)
    assert oracle_error(csbench.generate("hard", case="ties")) is None

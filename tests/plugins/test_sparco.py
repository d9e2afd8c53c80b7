import numpy as np
import pytest

import csbench
from csbench_sparco import parts

# Sparco's sizes. Our radial lines give 501 a few more rows.
SHAPES = {
    1: (1024, 2048), 2: (1024, 1024), 3: (1024, 2048), 4: (1024, 2048), 5: (300, 2048),
    6: (600, 2048), 7: (600, 2560), 8: (600, 2560), 9: (128, 128), 10: (1024, 1024),
    11: (256, 1024), 12: (2000, 8192), 501: (632, 4096), 701: (65536, 65536),
    702: (16384, 16384), 902: (200, 1000), 903: (1024, 1024),
}  # fmt: skip
NONZEROS = {
    1: 4,
    3: 122,
    4: 124,
    5: 63,
    7: 20,
    8: 20,
    9: 11,
    10: 11,
    11: 32,
    12: 300,
    902: 3,
    903: 12,
}
DEVIATIONS = {701: np.sqrt(2) / 256, 702: 0.0005}


@pytest.mark.parametrize("number", SHAPES)
def test_each_problem_has_its_size_sparsity_field_and_noise(number):
    instance = csbench.generate("sparco", number=number)
    problem = instance.problem
    assert problem.A.shape == SHAPES[number]
    assert instance.k == NONZEROS.get(number, instance.k)
    assert ("complex" in problem.features) == (number in (1, 4, 8, 501))
    deviation = instance.noise_norm / np.sqrt(problem.m)
    assert deviation == pytest.approx(DEVIATIONS.get(number, 0), rel=0.03, abs=1e-10)


def test_the_dictionaries_synthesize_the_classic_signals():
    t = np.arange(1, 1025) / 1024
    heavisine = 4 * np.sin(4 * np.pi * t) - np.sign(t - 0.3) - np.sign(0.72 - t)
    assert csbench.generate("sparco", number=1).problem.y == pytest.approx(heavisine, abs=1e-10)
    for number in (2, 10):
        y = csbench.generate("sparco", number=number).problem.y
        assert y[[0, 120, 300, 700, 1023]] == pytest.approx([0, 4, 3, 5.2, 0], abs=1e-10)


def test_steps_are_a_triangle_of_ones():
    assert np.array_equal(parts.Heaviside(4, unit_columns=False).to_dense(), np.tri(4))
    A = parts.Heaviside(4, unit_columns=True)
    assert A.columns(range(4)) == pytest.approx(np.tri(4) / np.sqrt([4, 3, 2, 1]))


def test_the_spike_train_does_not_wrap_round():
    A = csbench.generate("sparco", number=903).problem.A
    assert A @ np.eye(1024)[-1] == pytest.approx(np.eye(1024)[-1], abs=1e-12)


def test_noise_can_be_added_and_the_matrix_stored():
    instance = csbench.generate("sparco", number=902, snr_db=20, dense=True)
    A = instance.problem.A.matrix
    assert instance.noise_norm == pytest.approx(np.linalg.norm(A @ instance.truth) / 10)

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from csbench.suite.files import GENERATOR

A = np.array([[1, 0.1, 0, 5], [2, 0.1, 0, 1], [6, 0.1, 0, 0]])
TRUTH = np.array([2.0, 0, 0, -1])


@pytest.mark.parametrize("stored", [np.array, scipy.sparse.csc_array])
@pytest.mark.parametrize("center", [False, True])
def test_columns_are_centred_and_scaled_as_scikit_learn_does(tmp_path, stored, center):
    preprocessing = pytest.importorskip("sklearn.preprocessing")
    scipy.io.savemat(path := tmp_path / "p.mat", {"A": stored(A), "y": A @ TRUTH, "x0": TRUTH})
    parameters = {"file": str(path), "truth": "x0", "center": center, "normalize": "columns"}
    instance = GENERATOR.draw(GENERATOR.check(parameters), 0)
    expected = preprocessing.scale(A) / np.sqrt(3) if center else preprocessing.normalize(A, axis=0)
    np.testing.assert_allclose(instance.problem.A.to_dense(), expected, atol=1e-15)
    np.testing.assert_allclose(instance.problem.y, A @ TRUTH - center * np.mean(A @ TRUTH))
    assert instance.noise_norm < 1e-14

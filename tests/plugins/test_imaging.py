import numpy as np
import pytest
import scipy.io.wavfile
from PIL import Image

import csbench
from csbench_imaging.similarity import ssim
from csbench_imaging.sources import shepp_logan

GENERATORS = ["radial", "cartesian", "variable-density", "single-pixel", "blur", "missing-pixels"]


@pytest.mark.parametrize("prior", ["wavelet", "tv"])
@pytest.mark.parametrize("name", GENERATORS)
def test_a_certified_reconstruction_beats_the_naive_one(name, prior):
    sensing = {"radial": {"lines": 8}, "blur": {"width": 0.8}}.get(name, {"share": 0.5})
    instance = csbench.generate(name, size=16, prior=prior, wavelet="haar", snr_db=30, **sensing)
    problem, signal = instance.problem.replace(tolerance=1e-3), instance.signal
    assert signal.synthesize(instance.truth) == pytest.approx(signal.original, abs=1e-12)
    assert problem.sigma == pytest.approx(10**-1.5 * np.linalg.norm(problem.A @ instance.truth))
    ours, naive = (csbench.solve(problem, solver=each) for each in ("admm", "least-norm"))
    assert ours.certified
    if prior == "tv" and name != "blur":  # so mild a blur needs no prior
        assert ssim(instance, ours) > ssim(instance, naive)


@pytest.mark.parametrize("name", ["cartesian", "variable-density"])
def test_a_mask_has_its_share_and_favours_low_frequencies(name):
    mask = csbench.generate(name, size=64, prior="tv", share=0.25).problem.A.mask
    assert mask.mean() == 0.25
    assert mask[0, 0]
    assert mask[:8].mean() > 2 * mask[28:36].mean()


def test_the_phantom_has_its_known_tissues():
    phantom = shepp_logan(200)
    assert sorted(set(phantom.ravel())) == [0, 0.1, 0.2, 0.3, 0.4, 1]
    assert phantom[[100, 65, 100, 10], [100, 100, 122, 100]].tolist() == [0.2, 0.3, 0, 1]


def test_a_users_image_keeps_its_shape_and_its_sixteen_bits(tmp_path):
    pixels = np.random.default_rng(0).integers(2**16, size=(13, 22), dtype=np.uint16)
    Image.fromarray(pixels).save(path := tmp_path / "scan.png")
    assert csbench.generate("cartesian", path=path).signal.original == pytest.approx(
        pixels / pixels.max()
    )
    assert csbench.generate("single-pixel", path=path, size=8).problem.n == 64


def test_a_users_recording_keeps_its_sign(tmp_path):
    samples = np.array([[128, 128], [0, 0], [192, 192], [128, 192]] * 8, np.uint8)
    scipy.io.wavfile.write(path := tmp_path / "tone.wav", 8000, samples)
    instance = csbench.generate("variable-density", path=path, size=16)
    assert instance.signal.synthesize(instance.truth + 0j) == pytest.approx([0, -1, 0.5, 0.25] * 4)


@pytest.mark.parametrize(
    ("name", "parameters", "complaint"),
    [
        ("blur", {"path": "broken.png"}, "cannot be read as an image"),
        ("blur", {"path": "broken.wav"}, "cannot be read as a WAV"),
        ("blur", {"path": "broken.png", "image": "camera"}, "keep one"),
        ("blur", {"image": "camera", "size": 513}, "at most 512"),
        ("radial", {"image": "ecg"}, "needs an image"),
        ("single-pixel", {"size": 12}, "power of 2"),
    ],
)
def test_a_bad_source_is_refused_by_cause(name, parameters, complaint, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / parameters.get("path", "unused")).write_text("not a picture")
    with pytest.raises(csbench.InputError, match=complaint):
        csbench.generate(name, **parameters)


def test_ssim_of_one_window_is_the_papers_formula():
    a, b = np.random.default_rng(0).random((2, 11, 11))
    weights = np.exp(-((np.arange(11) - 5) ** 2) / 4.5)
    weights = np.outer(weights, weights).ravel()
    u, v = (np.average(each.ravel(), weights=weights) for each in (a, b))
    C = np.cov(a.ravel(), b.ravel(), aweights=weights, bias=True)
    c1, c2 = (0.01 * np.ptp(a)) ** 2, (0.03 * np.ptp(a)) ** 2
    expected = (2 * u * v + c1) * (2 * C[0, 1] + c2) / (u * u + v * v + c1) / (C.trace() + c2)
    instance = csbench.Instance(csbench.Recovery([[1]], [1]), None, csbench.Signal(a, lambda _: b))
    assert ssim(instance, csbench.Result(status="feasible", x=np.ones(1))) == pytest.approx(
        expected
    )

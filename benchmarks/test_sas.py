"""The sparsity-aware simplex: its speed beside HiGHS, and its rates over 1,000 trials."""

import numpy as np
import pytest

import csbench

SHAPE = {"m": 16, "n": 32, "normalize": "columns"}
TRIALS = 1000
# (m, n, k): the rates of variants A and B from a separate implementation, over 1,000 trials.
REFERENCE_RATES = {
    (8, 16, 3): (0.73, 0.96),
    (8, 16, 4): (0.44, 0.84),
    (16, 32, 6): (0.71, 0.91),
    (16, 32, 8): (0.27, 0.59),
    (16, 80, 5): (0.35, 0.68),
}


def test_variant_h_is_no_slower_than_highs(speedup):
    instances = [
        csbench.generate("gaussian", **SHAPE, k=k, seed=seed) for k in (3, 6, 9) for seed in (0, 1)
    ]
    ours = {"solver": "sas", "variant": "H", "rounds": 30}
    speedup(instances, ours, {"solver": "highs-simplex", "rounds": 30}, target=1)


@pytest.mark.parametrize(("m", "n", "k"), REFERENCE_RATES)
def test_rates_of_all_variants(benchmark, capsys, m, n, k):
    sizes = {"m": m, "n": n, "k": k, "normalize": "columns"}
    instances = [csbench.generate("gaussian", seed=seed, **sizes) for seed in range(TRIALS)]

    def recovered(instance, variant):
        x = csbench.solve(instance, solver="sas", variant=variant).x
        return np.abs(x - instance.truth).max() <= 1e-7

    def measure():
        return {v: float(np.mean([recovered(one, v) for one in instances])) for v in "ABCDEFGH"}

    benchmark.group = "eight variants on 1,000 instances"
    rates = benchmark.pedantic(measure)
    benchmark.extra_info.update(rates)
    with capsys.disabled():
        print(f"\n{m} × {n}, k = {k}:", *(f" {v} {rate:.3f}" for v, rate in rates.items()))
    assert (rates["A"], rates["B"]) == pytest.approx(REFERENCE_RATES[m, n, k], abs=0.05)
    assert rates["H"] == max(rates.values())

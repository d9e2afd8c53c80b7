"""The reduced Dantzig-Wolfe decomposition against HiGHS, and its transform against its matrix."""

import pytest

from csbench import generate

OURS, HIGHS = {"solver": "reduced-dw"}, {"solver": "highs-simplex"}
PAPER = OURS | {"start": "one-slack", "long_step": False, "rounds": 1}


def test_sizes_of_the_paper(speedup):
    instances = [
        generate("gaussian", m=m, n=n, k=k, normalize="rows", entries="sign")
        for m, n, k in [(128, 2048, 13), (256, 4096, 26), (512, 2048, 51)]
    ]
    speedup(instances, OURS, HIGHS, target=5)


def test_pivoting_past_the_phase_transition(speedup):
    """No start helps here."""
    instances = [generate("gaussian", m=256, n=1024, k=100, seed=seed) for seed in range(3)]
    speedup(instances, OURS, HIGHS, target=2)


@pytest.mark.parametrize("options", [OURS, PAPER], ids=["defaults", "the paper's start"])
def test_the_transform_against_the_matrix(speedup, options):
    instance = generate("partial-dct", m=512, n=8192, k=51, entries="sign")
    speedup([instance], options, options | {"dense": True}, target=2)

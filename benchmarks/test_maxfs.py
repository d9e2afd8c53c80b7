"""maxFS: its recovery rates, its two engines, and its results on the Netlib models.

The tests that take minutes run only when CSBENCH_LONG is set.
"""

import csv
import os

import numpy as np
import pytest

import csbench

SHAPE = {"m": 128, "n": 256, "normalize": "columns"}
long = pytest.mark.skipif(not os.environ.get("CSBENCH_LONG"), reason="CSBENCH_LONG is not set")


@pytest.fixture
def measured(benchmark, capsys):
    """Times one call of a function that returns named figures, and shows and stores those."""

    def run(group, function):
        benchmark.group = group
        figures = benchmark.pedantic(function)
        benchmark.extra_info.update(figures)
        with capsys.disabled():
            print(f"\n{group}:", ", ".join(f"{name} {value}" for name, value in figures.items()))
        return figures

    return run


def recoveries(solver, k, trials, **options):
    instances = (csbench.generate("uniform", k=k, seed=seed, **SHAPE) for seed in range(trials))
    return sum(
        np.allclose(csbench.solve(one, solver=solver, **options).x, one.truth, rtol=0, atol=1e-6)
        for one in instances
    )


def test_the_dense_engine_against_highs(speedup):
    instances = [csbench.generate("uniform", **SHAPE, k=70, seed=seed) for seed in range(3)]
    dense, highs = ({"solver": "maxfs-b", "engine": name} for name in ("dense", "highs"))
    speedup(instances, dense, highs | {"rounds": 1}, target=5)


@pytest.mark.parametrize(("k", "least"), [(62, 27), (70, 21)])
def test_method_b_recovery(measured, k, least):
    counts = measured(
        f"recovered of 30 at k = {k}",
        lambda: {name: recoveries(name, k, 30) for name in ("maxfs-b", "basis-pursuit")},
    )
    assert counts["maxfs-b"] >= least
    assert counts["basis-pursuit"] <= 3


@long
@pytest.mark.parametrize(("k", "least"), [(74, 36), (80, 28)])
def test_sparsest_recovery(measured, k, least):
    counts = measured(
        f"recovered of 40 at k = {k}, in 5 s each",
        lambda: {"sparsest": recoveries("sparsest", k, 40, time_limit=5)},
    )
    assert counts["sparsest"] >= least


def test_netlib_total(measured, data):
    with (data / "netlib-supports.csv").open(newline="") as file:
        reference = {row["model"]: int(row["genjp_supports"]) for row in csv.DictReader(file)}
    systems = [csbench.load(data / "netlib" / f"{name}.mps.gz") for name in reference]

    def totals():
        results = [csbench.solve(system, solver="maxfs-jp") for system in systems]
        assert {result.status for result in results} <= {"feasible", "optimal"}
        return {"supports": sum(r.supports for r in results), "reference": sum(reference.values())}

    figures = measured(f"maxfs-jp on {len(systems)} Netlib models", totals)
    assert figures["supports"] <= figures["reference"]


@long
def test_netlib_every_model(measured, data):
    def outcomes():
        results = {
            path.name: csbench.solve(csbench.load(path), solver="maxfs-jp", time_limit=60)
            for path in sorted((data / "netlib").glob("*.mps*"))
        }
        return {
            "models": len(results),
            "unverified": [
                n for n, r in results.items() if r.status not in ("feasible", "optimal")
            ],
            "cut short": [n for n, r in results.items() if r.details.get("timed_out")],
            "longest": round(max(result.seconds for result in results.values()), 1),
        }

    figures = measured("maxfs-jp within 60 s", outcomes)
    assert not figures["unverified"]
    assert figures["longest"] <= 60

"""The standard rivals: recovery rates, the transition of AMP, and the error of VAMP in noise."""

import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, special

import csbench
from csbench.results.theory import l1_transition
from csbench_generators.oracle import oracle_error

TOLD_K = ["cosamp", "subspace-pursuit", "niht"]
PAST_L1 = ["vamp", "irls", "reweighted-l1"]


def errors(name, instances):
    for instance in instances:
        x = csbench.delegate(
            name, instance.problem, **{"k": instance.k} if name in TOLD_K else {}
        ).x
        yield np.linalg.norm(x - instance.truth) / np.linalg.norm(instance.truth)


def draws(count, first=0, **sizes):
    return (csbench.generate("gaussian", seed=first + seed, **sizes) for seed in range(count))


def recoveries(name, instances):
    return sum(error < 1e-4 for error in errors(name, instances))


@pytest.fixture
def show(benchmark, capsys):
    """Runs a function once, prints the figure that it returns beside its target, and stores it."""

    def run(what, target, function):
        benchmark.extra_info[what] = figure = float(benchmark.pedantic(function))
        with capsys.disabled():
            print(f"\n{what}: {figure:.3g} (target: {target})")
        return figure

    return run


@pytest.mark.parametrize(
    ("name", "k", "least"),
    [(name, 20, 90) for name in [*TOLD_K, "amp", "sbl", *PAST_L1]]
    + [(name, 44, 80) for name in PAST_L1],
)
def test_recovery_at_128_by_400(show, name, k, least):
    instances = draws(100, m=128, n=400, k=k)
    what = f"{name}, recovered of 100 at k = {k}"
    assert show(what, f"at least {least}", lambda: recoveries(name, instances)) >= least


@pytest.mark.parametrize("m", [250, 500, 1000])
def test_amp_has_the_transition_of_l1(show, m):
    theory, trials = float(l1_transition(m / 2000)), 8
    shares = theory + np.linspace(-0.06, 0.06, 7)

    def halfway():
        """By a logistic fit, with the midpoint and the width free."""
        counts = [
            recoveries("amp", draws(trials, trials * place, m=m, n=2000, k=round(share * m)))
            for place, share in enumerate(shares)
        ]

        def misses(curve):
            return trials * special.expit((curve[0] - shares) / curve[1]) - counts

        return optimize.least_squares(misses, [theory, 0.02], bounds=([0, 0.002], 1)).x[0]

    what = f"amp, k/m at 50 % recovery for {m} × 2000"
    assert abs(show(what, f"{theory:.3f} ± 0.03", halfway) - theory) <= 0.03


def test_vamp_told_nothing_is_near_the_oracle(show):
    instances = list(draws(40, m=512, n=2048, k=50, snr_db=30))
    floor = np.median([oracle_error(instance) for instance in instances])
    what = "vamp, median error over that of least squares on the true support"
    assert show(what, "at most 1.3", lambda: np.median([*errors("vamp", instances)]) / floor) <= 1.3


@pytest.mark.parametrize("name", [*TOLD_K, "amp", "sbl", *PAST_L1])
def test_a_time_limit_is_kept_on_a_large_matrix(show, name):
    problem = csbench.generate("gaussian", m=3000, n=6000, k=900, snr_db=30).problem
    options = {"k": 900} if name in TOLD_K else {}
    csbench.delegate(name, problem, time_limit=1.0, **options)  # compiles what this size needs

    def overshoot():
        started = time.perf_counter()
        csbench.delegate(name, problem, time_limit=1.0, **options)
        return time.perf_counter() - started - 1.0

    assert show(f"{name}, seconds past a limit of 1 s", "at most 1", overshoot) <= 1


def test_the_quickstart_with_noise_names_the_most_accurate_solver_first(tmp_path, capsys):
    quickstart = tomllib.loads((Path(__file__).parents[1] / "suites/quickstart.toml").read_text())
    problems = [problem | {"noise": 0.05} for problem in quickstart["problems"]]
    solvers = {name: name for name in ["auto", "amp", "sbl", *PAST_L1]}
    solvers |= {name: {"name": name, "k": {"of": "k"}} for name in TOLD_K}
    run = csbench.benchmark(solvers, problems, trials=3, seed=1, out=tmp_path)
    # Every solver met every instance, so the geometric mean orders them as their ratios do.
    accuracy = np.exp(np.log(run.table["relative_error"]).groupby(run.table["label"]).mean())
    with capsys.disabled():
        print(f"\n{run.summary}\n{accuracy.sort_values()}")
    assert run.summary.index[0] == accuracy.idxmin()

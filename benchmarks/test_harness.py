"""What the harness itself costs: each trial of a suite, and each entry of a text file."""

import shutil
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest

import csbench
from csbench.execution.run import begin, execute, executor_for
from csbench.results.store import writing
from csbench.suite.plan import plan_suite, select
from csbench.suite.reader import find_suite

MOST_SECONDS = 0.5e-3
PLUGIN = """
import numpy as np
import csbench

@csbench.hookimpl
def csbench_solvers():
    return [csbench.Solver("nothing", lambda problem: csbench.Solution(np.zeros(problem.n)))]
"""
SUITE = """
problems = [{ generator = "gaussian", m = 16, n = 32, k = 3 }]
solvers = [{ name = "nothing" }]
"""
# The same grid for benchopt, which is compared only where its command is on PATH.
BENCHOPT = {
    "objective.py": """
import numpy as np
from benchopt import BaseObjective

class Objective(BaseObjective):
    name = "residual"
    def set_data(self, A, y): self.A, self.y = A, y
    def get_objective(self): return {"A": self.A}
    def evaluate_result(self, x): return float(np.linalg.norm(self.A @ x - self.y))
""",
    "datasets/gaussian.py": """
import numpy as np
from benchopt import BaseDataset

class Dataset(BaseDataset):
    name = "gaussian"
    parameters = {"trial": list(range(1000))}
    def get_data(self):
        A = np.random.default_rng(self.trial).standard_normal((16, 32))
        return {"A": A, "y": A[:, :3].sum(axis=1)}
""",
    "solvers/nothing.py": """
import numpy as np
from benchopt import BaseSolver

class Solver(BaseSolver):
    name = "nothing"
    sampling_strategy = "run_once"
    def set_objective(self, A): self.n = A.shape[1]
    def run(self, _): pass
    def get_result(self): return {"x": np.zeros(self.n)}
""",
}


def time_command(benchmark, folder, files, command, occasion):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)

    def run():
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    benchmark.group = f"trials that do nothing: {occasion}"
    benchmark.pedantic(run, warmup_rounds=int(occasion == "rerun"))


@pytest.mark.parametrize("occasion", ["first run", "rerun"])
@pytest.mark.parametrize("trials", [1000, 10_000])
def test_csbench(benchmark, tmp_path, trials, occasion):
    files = {"plugin.py": PLUGIN, "suite.toml": f"trials = {trials}{SUITE}"}
    arguments = "suite", "run", "suite.toml", "--plugin", "plugin.py", "--out", "out", "--no-report"
    time_command(
        benchmark, tmp_path, files, [sys.executable, "-m", "csbench", *arguments], occasion
    )
    assert len(csbench.read_results(tmp_path / "out")) == trials


def test_the_harness_costs_half_a_millisecond_a_trial(tmp_path, capsys):
    """All but the solvers' own time, between two points of a run, so that start-up is left out."""
    plan = plan_suite(find_suite("sas-success"), "paper", {"trials": 100})
    chosen = select(plan.trials, [], {"generator": ["gaussian"], "m": [16], "n": [32]})
    with writing(tmp_path) as store:
        pending = begin(store, plan, chosen, "benchmark")
        records = execute(store, pending, executor_for(1, None), plan)
        marks = [(time.perf_counter(), record.columns["seconds"]) for record in records]
    ends, solving = np.array(marks).T
    # Records arrive in bursts, and a burst ends where the clock jumps.
    last_of_burst = np.flatnonzero(np.diff(ends) > 0.05)
    first, last = last_of_burst[last_of_burst > len(marks) // 10][[0, -1]]
    cost = (ends[last] - ends[first] - solving[first + 1 : last + 1].sum()) / (last - first)
    with capsys.disabled():
        print(
            f"\nsas-success, {last - first:,} trials: the harness costs {1e3 * cost:.2f} ms each, "
            f"the solvers {1e3 * solving.mean():.2f} ms; the target is {1e3 * MOST_SECONDS} ms"
        )
    assert cost <= MOST_SECONDS


@pytest.mark.skipif(not shutil.which("benchopt"), reason="benchopt is not on PATH")
@pytest.mark.parametrize("occasion", ["first run", "rerun"])
def test_benchopt_on_1000(benchmark, tmp_path, occasion):
    time_command(benchmark, tmp_path, BENCHOPT, ["benchopt", "run", ".", "--no-plot"], occasion)
    assert list(tmp_path.glob("outputs/*.parquet"))


@pytest.mark.parametrize("m", [200, 2000])
def test_reading_a_csv_of_10000_columns(benchmark, tmp_path, m):
    A = np.random.default_rng(0).standard_normal((m, 10_000))
    files = tmp_path / "A.csv", tmp_path / "y.csv"
    for path, values in zip(files, (A, A[:, 0]), strict=True):
        np.savetxt(path, values, fmt="%.10g", delimiter=",")
    benchmark.group = "reading text"
    problem = benchmark.pedantic(csbench.load, files)
    assert np.allclose(problem.A.to_dense(), A)
    tracemalloc.start()
    csbench.load(*files)
    benchmark.extra_info["peak_memory"] = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

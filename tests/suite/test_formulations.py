import numpy as np
import pytest

import csbench
from csbench.suite.plan import plan_suite

PROBLEM = '[[problems]]\ngenerator = "gaussian"\nm = 12\nn = 30\nk = 2\nnoise = 0.05\n'
PLUGIN = """
from dataclasses import dataclass

import numpy as np

import csbench

@dataclass(frozen=True, eq=False)
class Ridge(csbench.Problem):
    A: csbench.Operator
    y: np.ndarray
    mu: float
    tolerance: float = 1e-7
    kind = "ridge"

    def objective(self, x):
        return np.sum((self.A @ x - self.y) ** 2) / 2 + self.mu * (x @ x) / 2

    def dual_bound(self, p):
        return self.y @ p - p @ p / 2 - np.sum(self.A.rmatvec(p) ** 2) / (2 * self.mu)

    def dual_for(self, x):
        return self.y - self.A @ x

    @classmethod
    def example(cls, A, y, traits):
        return cls(A, y, 1.0)

def tikhonov(problem, *, level=None, formulation: str = "primal"):
    A = problem.A.to_dense()
    x = np.linalg.solve(A.T @ A + getattr(problem, "mu", 1) * np.eye(problem.n), A.T @ problem.y)
    return csbench.Solution(x, details={"level": level, "form": formulation})

def zero(problem):
    return csbench.Solution(np.zeros(problem.n))

def ridge(problem):
    return tikhonov(problem)

@csbench.hookimpl
def csbench_problems():
    return [Ridge]

@csbench.hookimpl
def csbench_solvers():
    kinds = ["recovery", "lasso", "bpdn", "ridge"]
    return [csbench.Solver(f.__name__, f, accepts=kinds) for f in (tikhonov, zero, ridge)]
"""
SUITE = f"""
{PROBLEM}
formulation = {{ kind = "lasso", lam = {{ share = [1.0, 0.1], of = "lam_max" }} }}
[[solvers]]
name = "zero"
label = "race"
[[solvers]]
name = "zero"
label = "told"
formulation = {{ kind = "bpdn", sigma = {{ of = "noise_norm" }} }}
[[solvers]]
name = "ridge"
formulation = {{ kind = "ridge", mu = [0.5, 2.0] }}
[[solvers]]
name = "tikhonov"
label = "own"
formulation = "dual"
level = {{ of = "noise_std" }}
"""


def test_each_answer_is_judged_on_the_problem_as_posed(cli, write, tmp_path):
    where = "--plugin", write("ridge.py", PLUGIN), "--out", tmp_path / "out", "--no-report"
    done = cli("suite", "run", write("suite.toml", SUITE), *where)
    assert done.returncode == 0, done.stderr
    table = csbench.read_results(tmp_path / "out")
    (seed,) = set(table.seed)
    drawn = csbench.generate("gaussian", m=12, n=30, k=2, noise=0.05, seed=int(seed))
    A, y = drawn.problem.A.to_dense(), drawn.problem.y
    race, told, own = (table[table.label == label] for label in ("race", "told", "own"))

    assert list(race["lam/lam_max"]) == [1, 0.1]
    assert list(race.lam) == pytest.approx(np.abs(A.T @ y).max() * np.array([1, 0.1]))
    assert list(race.certified) == [True, False]  # 0 is optimal from lam_max up
    assert set(race.kind) == {"lasso"} and not race.oracle.any()

    noise = np.linalg.norm(y - A @ drawn.truth)
    assert list(told.sigma) == pytest.approx([noise] * 2)
    assert set(told.formulation) == {"bpdn sigma=noise_norm"}
    assert set(told.status) == {"approximate"} and set(told.oracle_knows) == {"noise"}

    ridge = table[table.solver == "ridge"]
    assert set(ridge.option_mu) == {0.5, 2} and ridge.certified.all()

    assert set(own.form) == {"dual"} and own.oracle.all()
    assert list(own.level) == pytest.approx([noise / np.sqrt(12)] * 2)


def test_a_formulation_leaves_the_seed_alone(write):
    def seed(extra):
        text = f'{PROBLEM}{extra}\n[[solvers]]\nname = "auto"'
        return plan_suite(write("suite.toml", text)).trials[0].seed

    assert seed("") == seed('formulation = { kind = "lasso", lam = 1 }')


@pytest.mark.parametrize(
    ("formulation", "complaint"),
    [
        ('{ kind = "laso", lam = 1 }', "Did you mean 'lasso'"),
        ('{ kind = "lasso" }', "needs a value for 'lam'"),
        ('{ kind = "lasso", lamb = 1 }', "Did you mean 'lam'"),
        ('{ kind = "lasso", lam = -1 }', "above 0"),
        ('{ kind = "bpdn", sigma = { of = "noise_nrm" } }', "Did you mean 'noise_norm'"),
        ("{ lam = 1 }", "write it like"),
    ],
)
def test_a_bad_formulation_is_refused_before_anything_runs(write, formulation, complaint):
    text = f'{PROBLEM}formulation = {formulation}\n[[solvers]]\nname = "auto"'
    with pytest.raises(csbench.InputError, match=rf"problems\[0\]: formulation: .*{complaint}"):
        plan_suite(write("suite.toml", text))

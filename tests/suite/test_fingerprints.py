import pytest

import csbench
from csbench.registry import registry
from csbench.suite import fingerprints
from csbench.suite.plan import plan_suite

PLUGIN = """
import csbench

def shared():
    return 1

def first(problem, *, steps: int = 1):
    from neighbour_of_plugin import step
    return shared() + step

def second(problem):
    return 2

@csbench.hookimpl
def csbench_solvers():
    return [csbench.Solver("first", first), csbench.Solver("second", second, requires=["typer"])]
"""
SUITE = """
[[problems]]
generator = "gaussian"
m = 4
n = 8
k = 1

[[solvers]]
name = "first"
steps = 1

[[solvers]]
name = "second"
"""


@pytest.fixture
def keys(write):
    def planned(plugin=PLUGIN, suite=SUITE, neighbour="step = 1"):
        write("neighbour_of_plugin.py", neighbour)
        try:
            csbench.register(write("plugin.py", plugin))
            trials = plan_suite(write("suite.toml", suite)).trials
        finally:
            registry.cache_clear()
        return {trial.key: trial.entry.name for trial in trials}

    return planned


@pytest.mark.parametrize(
    ("edit", "rerun"),
    [
        ({"plugin": PLUGIN.replace("return 2", "return 3")}, ["second"]),
        ({"plugin": PLUGIN.replace("return 1", "return 3")}, ["first"]),
        ({"plugin": "# A comment.\n" + PLUGIN}, []),
        ({"neighbour": "step = 2"}, ["first"]),
        ({"suite": SUITE.replace("steps = 1", "steps = 2")}, ["first"]),
        ({"suite": SUITE + 'label = "renamed"'}, []),
        ({"suite": 'title = "New"\n' + SUITE}, []),
        ({"suite": "tolerance = 1e-3\n" + SUITE}, ["first", "second"]),
    ],
    ids=["body", "callee", "comment", "import", "option", "label", "title", "tolerance"],
)
def test_an_edit_reruns_just_the_trials_it_affects(keys, edit, rerun):
    before = keys()
    assert [name for key, name in keys(**edit).items() if key not in before] == rerun


@pytest.mark.parametrize(("package", "rerun"), [("typer", 1), ("numpy", 2), ("pyarrow", 0)])
def test_an_upgrade_reruns_the_solvers_that_use_the_package(keys, monkeypatch, package, rerun):
    before, installed = keys(), fingerprints.installed_version
    monkeypatch.setattr(
        fingerprints, "installed_version", lambda name: "99" if name == package else installed(name)
    )
    assert len(keys().keys() - before.keys()) == rerun


HOOKS = """
@csbench.hookimpl
def csbench_certificate(problem, x):
    return 0 * problem.y

class Odd(csbench.Lasso):
    kind = "odd"
    kinds = classmethod(lambda cls: {"odd": "odd problems"})

    def objective(self, x):
        return 7

@csbench.hookimpl
def csbench_problems():
    return [Odd]
"""
CALLING = PLUGIN.replace("return 2", 'return csbench.delegate("first", problem)')


@pytest.mark.parametrize(
    ("plugin", "old", "new", "rerun"),
    [
        (CALLING, "return 1", "return 3", ["first", "second"]),
        (PLUGIN, "requires=", "features=[], requires=", ["second"]),
        (PLUGIN + HOOKS, "0 * problem.y", "problem.y", ["first", "second"]),
        (PLUGIN.replace("requires=", 'accepts="odd", requires=') + HOOKS, "7", "8", ["second"]),
    ],
    ids=["undeclared call", "declaration", "certificate hook", "class of problem"],
)
def test_an_edit_beyond_the_function_reruns_it_too(keys, plugin, old, new, rerun):
    before = keys(plugin)
    after = keys(plugin.replace(old, new))
    assert [name for key, name in after.items() if key not in before] == rerun


def test_an_edit_to_verification_reruns_everything(keys, monkeypatch, tmp_path, write):
    monkeypatch.setattr(fingerprints, "HARNESS", tmp_path / "harness")
    write("harness/model/verification.py", "TOLERANCE = 1")
    before = keys()
    write("harness/model/verification.py", "TOLERANCE = 10")
    assert not keys().keys() & before.keys()

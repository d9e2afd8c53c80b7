import json

import numpy as np
import pytest
import scipy.io

import csbench

HIGHS = "--solver", "highs-simplex"
READERS = {
    "x.npy": np.load,
    "x.MAT": lambda path: scipy.io.loadmat(path, appendmat=False)["x"].ravel(),
    "x.csv": np.loadtxt,
    "x.json": lambda path: json.loads(path.read_text())["x"],
}


@pytest.fixture
def problem(tmp_path):
    """Its least l1 norm, 2, is at (0, 0, −2)."""
    np.savez(path := tmp_path / "problem.npz", A=[[1, 0, -1], [0, 1, -1]], y=[2, 2])
    return path


def test_the_answer_is_printed_with_its_verdict(cli, problem):
    run = cli("solve", problem)
    assert run.returncode == 0
    assert "optimal (certified)" in run.stdout
    assert run.stdout.split()[-2:] == ["x[2]", "-2"]


def test_json_is_one_object(cli, problem):
    answer = json.loads(cli("solve", problem, *HIGHS, "--json", "--nonnegative").stdout)
    keys = "status", "certified", "l1_norm", "supports", "x"
    assert [answer[key] for key in keys] == ["optimal", True, 4, 2, [2, 2, 0]]


def test_what_a_solver_prints_stays_out_of_the_json(csbench_process, problem, write):
    plugin = write(
        "loud.py",
        """
        import os, csbench

        def loud(problem):
            print("from Python")
            os.write(1, b"from C")
            return csbench.Solution([2, 2, 0])

        @csbench.hookimpl
        def csbench_solvers():
            return [csbench.Solver("loud", loud)]
        """,
    )
    run = csbench_process("solve", problem, "--plugin", plugin, "--solver", "loud", "--json")
    assert json.loads(run.stdout)["status"] == "feasible"


@pytest.mark.parametrize("name", READERS)
def test_a_solution_is_written_in_the_format_of_its_suffix(cli, problem, tmp_path, name):
    assert cli("solve", problem, *HIGHS, "--out", tmp_path / name).returncode == 0
    assert READERS[name](tmp_path / name) == pytest.approx([0, 0, -2])
    assert {path.name for path in tmp_path.iterdir()} == {name, problem.name}


def test_a_failed_write_leaves_the_old_file_whole(cli, problem, write, monkeypatch, tmp_path):
    def half_written(file, *arguments, **keywords):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", half_written)
    old = write("x.npy", "old")
    run = cli("solve", problem, *HIGHS, "--out", old)
    assert (run.returncode, "No space left" in run.stderr) == (2, True)
    assert old.read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_variables_name_is_never_a_live_formula(cli, write, tmp_path):
    model = "NAME a\nROWS\n N c\n E r\nCOLUMNS\n =1+1 r 2\nRHS\n b r 4\nENDATA\n"
    cli("solve", write("a.mps", model), *HIGHS, "--out", tmp_path / "x.csv")
    assert (tmp_path / "x.csv").read_text() == "name,value\n'=1+1,2.0\n"


def test_no_solution_is_exit_code_one_and_writes_nothing(cli, tmp_path):
    np.savez(tmp_path / "p.npz", A=[[1, 1], [1, 1]], y=[1, 2])
    run = cli("solve", tmp_path / "p.npz", *HIGHS, "--out", tmp_path / "x.npy")
    assert (run.returncode, "Noise" in run.stdout) == (1, True)
    assert not (tmp_path / "x.npy").exists()


def test_the_advice_on_noise_can_be_followed():
    A, y = [[1, 1], [1, 1]], [1, 1.2]
    assert csbench.solve(A, y, absolute_error=0.1).l1_norm == pytest.approx(1.1)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["missing.npy"], "missing.npy"),
        (["--solver", "atuo"], "Did you mean 'auto'?"),
        ([*HIGHS, "--set", "rule"], "KEY=VALUE"),
        ([*HIGHS, "--set", "rule=danzig"], "Did you mean 'dantzig'?"),
        (["--out", "x.xlsx"], ".npy, .mat, .csv, .json"),
        (["--matrix", "B"], "It holds A (2 × 3), y (2)"),
        (["--lam", "1", "--sigma", "1"], "only one of"),
        (["--lam-share", "0"], "--lam-share must be above 0"),
        (["--sigma", "nan"], "sigma must be"),
    ],
)
def test_bad_input_is_exit_code_two_with_its_cause(cli, problem, arguments, complaint):
    run = cli("solve", problem, *arguments)
    assert (run.returncode, run.stdout) == (2, "")
    assert complaint in run.stderr


@pytest.mark.parametrize(
    ("flags", "level", "x", "objective"),
    [
        (["--lam", 1], {"lam": 1}, [2, -3], 6),
        (["--lam-share", 0.25], {"lam": 1}, [2, -3], 6),
        (["--lam-share", 0.5, "--nonnegative"], {"lam": 1.5}, [1.5, 0], 11.375),
        (["--sigma", 2**0.5], {"sigma": 2**0.5}, [2, -3], 5),
    ],
)
def test_noise_flags_give_soft_thresholding_on_an_identity(cli, write, flags, level, x, objective):
    path = write("p.csv", "p,q,y\n1,0,3\n0,1,-4\n")
    answer = json.loads(cli("solve", path, *flags, "--json").stdout)
    assert answer["certified"]
    assert answer["x"] == pytest.approx(x)
    assert {name: answer[name] for name in (*level, "objective")} == pytest.approx(
        level | {"objective": objective}
    )


def test_a_solver_that_does_not_take_the_problem_is_not_bad_input(cli, write):
    run = cli("solve", write("p.csv", "p,q,y\n1,2i,4\n"), *HIGHS)
    assert (run.returncode, run.stdout.split()[1], run.stderr) == (1, "unsupported", "")


def test_repeated_names_lose_no_variable(cli, write):
    run = cli("solve", write("p.csv", "p,p,y\n1,0,3\n0,1,4\n"), *HIGHS, "--json")
    assert json.loads(run.stdout)["nonzeros"] == {"p[0]": 3, "p[1]": 4}


COMPLEX_READERS = READERS | {
    "x.csv": lambda path: np.loadtxt(path, dtype=complex),
    "x.json": lambda path: [1, 1j] @ np.array([*json.loads(path.read_text())["x"].values()]),
}


@pytest.mark.parametrize("name", COMPLEX_READERS)
def test_a_complex_answer_is_shown_and_written_whole(cli, tmp_path, name):
    np.savez(tmp_path / "p.npz", A=[[1, 2j]], y=[4 + 2j])
    run = cli("solve", tmp_path / "p.npz", "--out", tmp_path / name)
    assert complex(run.stdout.split("x[1]")[1].split()[0]) == pytest.approx(1 - 2j, rel=1e-6)
    assert COMPLEX_READERS[name](tmp_path / name) == pytest.approx([0, 1 - 2j], abs=1e-6)


@pytest.fixture
def signals(write):
    """No x meets the measurements of July."""
    return (
        write("A.csv", "probe,iron,lead\nnorth,1,0\neast,0,2\nsouth,0,2\n"),
        write("Y.csv", "probe,may,june,july\nsouth,4,0,1\nnorth,0,3,0\neast,4,0,2\n"),
    )


def test_each_column_of_measurements_gets_its_own_verdict(cli, signals, tmp_path):
    run = cli("solve", *signals, *HIGHS, "--out", tmp_path / "x.csv")
    may, june, july = run.stdout.splitlines()[1:4]
    assert may.split() == ["may", "optimal", "(certified)", "2", "1", "lead", "=", "2"]
    assert june.endswith("iron = 3")
    assert (july.split(), run.returncode) == (["july", "infeasible"], 1)
    expected = "name,may,june,july\niron,0.0,3.0,nan\nlead,2.0,0.0,nan\n"
    assert (tmp_path / "x.csv").read_text() == expected


def test_chosen_columns_each_get_their_share_of_lam_max(cli, signals, tmp_path):
    flags = "--vector", "june", "--vector", "may", "--lam-share", 0.5, "--out", tmp_path / "x.mat"
    run = cli("solve", *signals, *flags, "--json")
    answer = json.loads(run.stdout)
    assert (run.returncode, answer["certified"]) == (0, True)
    assert [(each["name"], each["lam"]) for each in answer["results"]] == [
        ("june", 1.5),
        ("may", 8),
    ]
    saved = scipy.io.loadmat(tmp_path / "x.mat", simplify_cells=True)
    np.testing.assert_allclose(saved["x"], [[1.5, 0], [0, 1]])
    assert (list(saved["names"]), list(saved["column_names"])) == (
        ["june", "may"],
        ["iron", "lead"],
    )


def test_a_nan_among_several_signals_costs_only_its_own(cli, tmp_path):
    np.savez(tmp_path / "p.npz", A=np.eye(2), Y=[[1, np.nan, 3], [2, 0, 4]])
    run = cli("solve", tmp_path / "p.npz", *HIGHS, "--out", tmp_path / "x.npy")
    assert run.returncode == 1
    np.testing.assert_array_equal(np.load(tmp_path / "x.npy"), [[1, np.nan, 3], [2, np.nan, 4]])


def test_drop_takes_the_flags_that_a_reader_advises_and_names_labelled_rows(cli, write):
    path = write("p.csv", "dose,gain,volts\n5%,1,2\n6%,2,4\n7%,1,9\n8%,3,6\n")
    run = cli("drop", path, "--vector", "volts", "--index", "--json")
    assert json.loads(run.stdout)["names"] == ["7%"]

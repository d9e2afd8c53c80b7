"""Small files that invite a misreading, each with its right result."""

import json
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"


@pytest.fixture
def solve(cli):
    return lambda files, *flags: cli("solve", *(CASES / name for name in files.split()), *flags)


@pytest.mark.parametrize(
    ("files", "nonzeros"),
    [
        ("labels/A.csv labels/y.csv", {"lead": 2}),
        ("lp/constant-left.lp", {"a": 7}),
        ("mps/fortran-exponent.mps", {"COL A": 50}),
        ("mps/column-called-name.mps", {"a": 2, "name": 3}),
        ("mps/split-column.mps", {"a": 2}),
        ("mps/dollar-comment.mps", {"a": 3}),
    ],
)
def test_the_answer_is_to_the_problem_in_the_file(solve, files, nonzeros):
    run = solve(files, "--json", "--solver", "highs-simplex")
    answer = json.loads(run.stdout)
    assert (answer["certified"], run.stderr) == (True, "")
    assert answer["nonzeros"] == pytest.approx(nonzeros)


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        ("lp/parentheses.lp", "line 4: expected a sign"),
        ("mps/mistyped-row.mps", "line 8: there is no row 'SUPLY'"),
        ("mps/mistyped-bound.mps", "line 11: there is no column 'alpah'"),
        ("tables/percent-first-column.csv tables/y.csv", "line 2, column 1: '5%'"),
        ("tables/spreadsheet-error.csv", "line 3, column 1: '#NV'"),
        ("tables/empty-named-column.csv tables/y.csv", "the cells under 'c' are empty"),
        ("tables/thousands-points.csv tables/y.csv", "--decimal"),
    ],
)
def test_what_cannot_be_honoured_is_refused(solve, files, complaint):
    run = solve(files)
    assert (run.returncode, run.stdout) == (2, "")
    assert complaint in run.stderr


def test_a_negative_upper_bound_names_its_line_and_the_rule(solve):
    run = solve("mps/negative-upper.mps", "--solver", "highs-simplex")
    assert "infeasible" in run.stdout
    assert "line 11 (a)" in run.stderr
    assert "keeps the default lower bound of 0" in run.stderr


def test_a_matlab_object_beside_the_problem_does_not_matter(solve):
    run = solve("with-string.mat", "--json", "--solver", "highs-simplex")
    assert json.loads(run.stdout)["x"] == pytest.approx([0, 0, 2])

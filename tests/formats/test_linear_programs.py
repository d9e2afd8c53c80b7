import csv
import gzip

import numpy as np
import pytest

import csbench

MPS = """\
NAME          DIET
ROWS
 N  COST
 G  PROTEIN
 L  SALT
 E  WEIGHT
COLUMNS
    BEANS     COST                1.   PROTEIN            2.5
    BEANS     WEIGHT              1.
    RICE      SALT                3.   WEIGHT              1.
RHS
    RHS       PROTEIN             5.   SALT                9.
    RHS       WEIGHT              4.
RANGES
    RNG       SALT                8.
BOUNDS
 UP BND       BEANS               6.
 FR BND       RICE
ENDATA
"""
LP = """\
Minimize
 cost: BEANS
Subject To
 PROTEIN: 2.5 BEANS >= 5
 SALT: 3 RICE <= 9
 WEIGHT: BEANS + RICE = 4
Bounds
 BEANS <= 6
 RICE free
End
"""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("diet.mps", MPS.encode()),
        ("DIET.MPS.GZ", gzip.compress(MPS.encode())),
        ("diet.SIF", MPS.replace("\n", "\r\n").encode("utf-16")),
        ("diet.mps", MPS.replace("   2.5", "25D-01").encode("utf-8-sig")),
        ("diet.Lp", LP.encode("utf-8-sig")),
    ],
    ids=["mps", "gzip", "utf-16", "fortran", "lp"],
)
def test_a_model_keeps_its_rows_bounds_and_names(write, name, content):
    system = csbench.load(write(name, content))
    assert system.A.to_dense().tolist() == [[2.5, 0], [0, 3], [1, 1]]
    assert system.row_lower.tolist() == [5, -np.inf if "Lp" in name else 1, 4]
    assert system.row_upper.tolist() == [np.inf, 9, 4]
    assert (system.lower.tolist(), system.upper.tolist()) == ([0, -np.inf], [6, np.inf])
    assert system.row_names == ("PROTEIN", "SALT", "WEIGHT")
    assert system.column_names == ("BEANS", "RICE")


def test_integer_variables_are_relaxed_with_a_warning(write):
    with pytest.warns(csbench.InputWarning, match="1 integer.* relaxed"):
        csbench.load(write("diet.lp", LP.replace("End", "General\n BEANS\nEnd")))


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("a.mps", MPS.replace("2.5", "2,5"), "line 8: '2,5' is not a number"),
        ("a.mps", MPS.replace("3.   ", "3x   "), "line 10: '3x' is not a number"),
        ("a.mps", MPS[: MPS.index("RANGES")], "no ENDATA"),
        ("a.lp", "hello\n", "line 1: expected Minimize"),
    ],
    ids=["comma", "typo", "cut", "prose"],
)
def test_a_broken_model_is_refused(write, name, text, complaint):
    with pytest.raises(csbench.InputError, match=complaint):
        csbench.load(write(name, text))


def test_netlib_models_have_their_known_shapes(data):
    with (data / "netlib-supports.csv").open() as file:
        for model in csv.DictReader(file):
            system = csbench.load(data / "netlib" / f"{model['model']}.mps.gz")
            assert system.A.shape == (int(model["rows"]), int(model["columns"]))

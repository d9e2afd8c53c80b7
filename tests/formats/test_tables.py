"""What is a label, what is a number, and which rows belong together, in every kind of table."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

import csbench

pytestmark = pytest.mark.filterwarnings("error::csbench.InputWarning")

A = pd.DataFrame(
    [[1.125, 0, 1, 2], [0, 1, 2, 1], [1, 1, 0, 3]],
    index=pd.Index(["north", "east", "south"], name="probe"),
    columns=["iron", "zinc", "lead", "tin"],
)
Y = pd.DataFrame({"reading": [0, 2, 4.5]}, pd.Index(["south", "north", "east"], name="probe"))
SAVERS = {"csv": "to_csv", "xlsx": "to_excel", "ods": "to_excel", "parquet": "to_parquet"}


@pytest.fixture
def save(tmp_path):
    def saved(name, frame, **keywords):
        getattr(frame, SAVERS[name.partition(".")[2]])(str(tmp_path / name), **keywords)
        return tmp_path / name

    return saved


def assert_is_ours(problem):
    np.testing.assert_array_equal(problem.A.to_dense(), A)
    assert problem.y.tolist() == [2, 4.5, 0]
    assert problem.column_names == tuple(A.columns)


@pytest.mark.parametrize("suffix", SAVERS)
@pytest.mark.parametrize("labels", [list(A.index), [17, 4, 230], [1, 2, 3]])
@pytest.mark.parametrize("as_column", [False, True])
def test_rows_are_paired_by_label(save, suffix, labels, as_column):
    frames = [each.rename(dict(zip(A.index, labels, strict=True))) for each in (A, Y)]
    matrix, y = (each.reset_index() if as_column else each for each in frames)
    keywords = {"index": not as_column}
    for other in {suffix, "csv"}:
        files = save(f"A.{suffix}", matrix, **keywords), save(f"y.{other}", y, **keywords)
        assert_is_ours(csbench.load(*files))


@pytest.mark.parametrize("suffix", SAVERS)
def test_labels_that_differ_are_refused(save, suffix):
    with pytest.raises(csbench.InputError, match="'east'; only in y: 'East'"):
        csbench.load(save(f"A.{suffix}", A), save(f"y.{suffix}", Y.rename({"east": "East"})))


def test_a_row_of_measurements_is_paired_by_its_header(save):
    assert_is_ours(csbench.load(save("A.csv", A), save("y.csv", Y.T, index=False)))


@pytest.mark.parametrize("start", [0, 1])
def test_a_default_index_is_no_label(save, start):
    y = Y.loc[A.index].set_axis(range(start, start + 3))
    assert_is_ours(csbench.load(save("A.csv", A), save("y.csv", y)))


@pytest.mark.parametrize("suffix", SAVERS)
def test_one_table_holds_both(save, suffix):
    assert_is_ours(csbench.load(save(f"p.{suffix}", A.join(Y)), vector="reading"))
    with pytest.raises(csbench.InputError, match=r"(line 3, column 3|row 2, .*zinc.): .* empty"):
        csbench.load(save(f"p.{suffix}", A.assign(zinc=[1, None, 2], y=1)))


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_sheets_are_found_by_name_or_shape_wherever_their_tables_start(tmp_path, suffix):
    for first, second in (("A", "y"), ("Sheet1", "Sheet2")):
        with pd.ExcelWriter(path := f"{tmp_path}/p.{suffix}") as book:
            pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About", index=False)
            Y.to_excel(book, sheet_name=second)
            A.to_excel(book, sheet_name=first, startrow=3, startcol=2)
        assert_is_ours(csbench.load(path))
        assert_is_ours(csbench.load(path, matrix=first, vector=second))
        assert_is_ours(csbench.load(path, path, matrix=first, vector=second))


@pytest.mark.parametrize(("cell", "complaint"), [("#DIV/0!", "error #DIV/0!"), ("=1+1", "formula")])
def test_a_row_of_errors_or_uncomputed_formulas_is_not_a_blank_row(save, cell, complaint):
    path = save("p.xlsx", pd.DataFrame({"a": [1, cell, 2], "y": [3, cell, 4]}), index=False)
    with pytest.raises(csbench.InputError, match=f"cell A3 has .*{complaint}"):
        csbench.load(path)


def test_an_error_that_is_stored_as_zero_is_refused(save, tmp_path):
    whole = save("whole.ods", pd.DataFrame({"a": [1, 77], "y": [3, 4]}), index=False)
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / "p.ods", "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b'value="77"', b'value="0" table:formula="of:=1/0"')
            target.writestr(name, content.replace(b">77<", b">#DIV/0!<"))
    with pytest.raises(csbench.InputError, match="cell A3 has the error #DIV/0!"):
        csbench.load(tmp_path / "p.ods")


FORMATTED = [
    *("5%", "5 %", "-5.5%", "5‰", "$5.00", "-$5", "($5)", "€5", "5 €", "£1'000", "USD 5", "5 zł"),
    *("1/2", "1 1/2", "½", "(0.5)", "[2]", "5-", "<0.01", "~5", "5±1", "'5", "=5", "0x1F"),
    *("5 kg", "5kg", "2.5 m/s", "20°C", "1.5k", "2×10^3", "2^8"),
    *("#NV", "#####", "#N/A", "#WERT!", "#Н/Д", "#¡DIV/0!", "#NAME?", "Err:502"),
]


@pytest.mark.parametrize("cell", FORMATTED)
def test_a_formatted_number_or_an_error_is_never_a_label_or_a_comment(write, cell):
    tables = {
        f"a;y\n{cell};2\n{cell};4\n": 2,
        f"a,c,y\n1,2,3\n{cell},1,1\n4,5,6\n": 3,
        f"a\ty\nfirst\t2\nsecond\t3\n{cell}\t4\n": 4,
        f"{cell},{cell}\n1,2\n3,4\n": 1,
    }
    for text, line in tables.items():
        with pytest.raises(csbench.InputError, match=f"line {line}, column 1: .*{re.escape(cell)}"):
            csbench.load(write("p.csv", text))


@pytest.mark.parametrize(
    "labels",
    ["1a 1b", "S-1 S-2", "2024-01-01 2024-01-02", "01.02.2024 02.02.2024", "9:30 10:30", "Na NA"],
)
def test_labels_with_digits_are_still_labels(write, labels):
    first, second = labels.split()
    problem = csbench.load(write("p.csv", f"id,a,y\n{first},1,2\n{second},3,4\nlast,5,6\n"))
    assert problem.row_names == (first, second, "last")


def test_the_advice_on_labels_can_be_followed(write):
    files = (
        write("A.csv", "dose,400 nm,500 nm\n5%,1,2\n6%,3,4\n"),
        write("y.csv", "dose,y\n6%,8\n5%,7\n"),
    )
    with pytest.raises(csbench.InputError, match=r"--index.*--header"):
        csbench.load(*files)
    problem = csbench.load(*files, index=True, header=True)
    assert (problem.column_names, problem.y.tolist()) == (("400 nm", "500 nm"), [7, 8])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a,y,c\n1,2\n3,4\n", "line 1, column 3: the cells under 'c'"),
        ("a;y;my notes\n1;2;\n3;4;\n", "line 1, column 3: the cells under 'my notes'"),
        ("a,c,y\n1,2,3,checked\n4,5,6\n7,8,9\n", "line 2, column 4: there is an extra"),
        ("id,a,y\nnorth,1\neast,2,3\nsouth,4,5\n", "line 2, column 3"),
        ("a,c,y\nlost,lost,3\n4,5,6\n", "line 2, column 1"),
        ("id,a,y\nnorth,,\neast,2,3\nsouth,4,5\n", "line 2, column 2"),
        ("id,a,y\nnorth,1,2\neast,2,3\nTotal,3,5\n", "line 4: the row 'Total' is the sum"),
        ("a,y\n(0.5),(2)\n4,5\n", "line 2, column 1"),
        ("a,y\n5 apples,1\n6 apples,2\n", "line 2, column 1: '5 apples'"),
        ("a,y\n1,2\n#####,\n3,4\n", "line 3"),
        ("x1 y x3\n1 2\n3 4\n", "line 1, column 3: the cells under 'x3'"),
        ("a,y\nn.d.,n.d.\n4,5\n", "line 2, column 1"),
        ("a;y\nWAHR;1\nFALSCH;2\n", "line 2, column 1: 'WAHR'"),
        ("a\ty\n1.250\t2\n3.500\t4\n", "line 2, column 1: '1.250'.*--decimal"),
        ("a;y\n1.125;2.375\n", "line 2, column 1: '1.125'.*--decimal"),
        ("a,y\n1.5,2\n(5),2j\n", "line 3, column 1: '.5.'"),
    ],
)
def test_nothing_is_dropped_or_guessed_in_silence(write, text, complaint):
    with pytest.raises(csbench.InputError, match=complaint):
        csbench.load(write("p.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        "a,y\n1.250,2\n",
        "a y\n1.250 2.000\n",
        "a;y\n(m);(s)\n1,25;2\n",
        "#####\n#NOTE\n## a, 2\n#0,0\na,y\n1.25,2\n#####\n",
        "```\na,y\n-,mg/L\n１．２５,2\n```\n",
        'probe,a,y\n"north\nside",1.25,2\n',
        "#,a,y\n7,1.25,2\n",
        "First run, in March, by day\na,y\n1.25,2\n",
    ],
)
def test_harmless_lookalikes_are_read(write, text):
    problem = csbench.load(write("p.csv", text))
    assert (problem.A.to_dense().tolist(), problem.y.tolist()) == ([[1.25]], [2])
    assert problem.column_names == ("a",)


def test_a_column_of_measurements_follows_the_matrix_in_its_decimal_mark(write):
    matrix = write("A.csv", "1,5;2\n3;4\n")
    assert csbench.load(matrix, write("y.csv", "3,5\n1,25\n")).y.tolist() == [3.5, 1.25]
    with pytest.raises(csbench.InputError, match="--decimal"):
        csbench.load(matrix, write("y.csv", "1.250\n3.500\n"))


def test_an_index_beside_measurements_that_end_in_a_whole_number(write):
    files = write("A.csv", "1,2\n3,4\n"), write("y.csv", "0,2.5\n1,4\n")
    assert csbench.load(*files).y.tolist() == [2.5, 4]


def test_categories_in_the_first_column_are_not_dropped_in_silence(write):
    with pytest.warns(csbench.InputWarning, match="words that repeat"):
        csbench.load(write("p.csv", "sex,age,y\nmale,30,1\nfemale,40,2\nmale,50,3\n"))


@pytest.mark.parametrize(
    "row",
    [
        "1.5-2i,3i,4,1+i",
        "(1.5-2j), (0+3j), (4+0j), (1+1j)",
        "1,5-2i;3,0i;4;1+1i",
        "1.5 - 2im\t0 + 3im\t4\t1 + 1im",
        "15D-1+-2e0j 3e+0j 4 1+1j",
    ],
)
def test_complex_numbers_are_read_as_programs_write_them(write, row):
    problem = csbench.load(write("A.txt", f"{row}\n{row}\n"), write("y.txt", "2\n-1j\n"))
    assert problem.A.to_dense().tolist() == [[1.5 - 2j, 3j, 4, 1 + 1j]] * 2
    assert problem.y.tolist() == [2, -1j]

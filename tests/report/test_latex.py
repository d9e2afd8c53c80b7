import re
import shutil
import subprocess

import pytest

from csbench.report.document import Cell, Table
from csbench.report.latex import latex_table

FIGURE = Cell("1,234 ms", "0.00523× to 0.0298×", strong=True)
SENTENCE = "With λ ≈ k/4, ‖Ax − y‖₂ falls by 90% in Müller's test_of_a_very_long_name_indeed. " * 2
TABLES = [
    Table(
        "Wide",
        ["problem", *(f"maxfs-jp list_length=unlimited {i}" for i in range(13))],
        [[Cell("gaussian m=1122 n=20022 k=150 entries=nonnegative"), *[FIGURE] * 13]] * 3,
        SENTENCE,
    ),
    Table("Long", ["model", "a", "b"], [[Cell("W" * 40), FIGURE, Cell("7")]] * 97, SENTENCE * 2),
    Table(
        "Claims",
        ["claim", "claimed", "measured", "verdict"],
        [[Cell(SENTENCE, "Table 2"), Cell("0.553 ± 0.15"), FIGURE, Cell("inconclusive")]] * 20,
        words=(0, 3),
        prose=True,
    ),
]


def compiled(folder, tables, engine="pdflatex", preamble=r"\documentclass{article}"):
    """The engine's exit code and log."""
    if shutil.which(engine) is None:
        pytest.skip(f"there is no {engine} on PATH")
    body = "\n\\clearpage\n".join(tables)
    source = rf"{preamble}\usepackage{{booktabs}}\begin{{document}}" + f"\n{body}\\end{{document}}"
    (folder / "paper.tex").write_text(source, encoding="utf-8")
    command = [engine, "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    return done.returncode, (folder / "paper.log").read_text(errors="replace")


def overflows(log):
    return re.findall(r"Overfull.*|Float too large.*", log)


def test_tables_fit_the_page_unshrunk(eventful, tmp_path):
    published = [path.read_text() for path in eventful.glob("tables/*.tex")]
    made = [latex_table(table, "quick scale") for table in TABLES]
    code, log = compiled(tmp_path, [*published, *made])
    assert (code, overflows(log)) == (0, [])
    assert made[0].count("1,234 ms") == 3 * 13
    assert made[1].count("1,234 ms") == 97
    assert "maxfs-jp" in made[0]
    assert " n=20022 k=150 entries=nonnegative" in made[0]
    assert not any("XeLaTeX" in text for text in made)


def test_with_graphicx_a_table_fits_one_of_two_columns(tmp_path):
    preamble = r"\documentclass[twocolumn]{article}\usepackage{graphicx}"
    code, log = compiled(tmp_path, [latex_table(TABLES[0], "quick scale")], preamble=preamble)
    assert (code, overflows(log)) == (0, [])


def test_cyrillic_and_chinese_name_the_engine_that_compiles_them(tmp_path):
    tables = [
        latex_table(Table("T", ["solver", "time"], [[Cell(label), FIGURE]]), "quick scale")
        for label in ("Ядро", "压缩感知")
    ]
    assert all("% Needs XeLaTeX or LuaLaTeX" in text for text in tables)
    assert "This table needs XeLaTeX" in compiled(tmp_path, tables)[1]
    assert compiled(tmp_path, tables, "xelatex")[0] == 0

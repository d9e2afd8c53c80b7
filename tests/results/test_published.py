import gzip

import numpy as np
import pandas as pd
import pytest

from csbench import InputError
from csbench.results import published
from csbench.results.claims import judge
from csbench.results.runs import read_run

TEXTS = ["=1+1", "'quoted", "NA", "007", "a,b\r\nc", "Ядро"]
CLAIM = {"statement": "", "source": "", "solver": "a", "metric": "steps", "ahead_of": "b"}


def test_rows_come_back_with_their_types(stored):
    rows = [
        {"word": text, "flag": i % 2 == 0, "mixed": [1, "1", 0.5][i % 3], "objective": 1 / 3}
        for i, text in enumerate(TEXTS)
    ]
    run = read_run(stored({"a": [*rows, {"status": "crashed"}]}))
    files = published.packed(run)
    table = published.unpacked(files).table
    for name in ("word", "flag", "mixed", "objective", "status", "answered", "instance"):
        assert table[name].dropna().tolist() == run.table[name].dropna().tolist()
    assert b",=1+1" not in gzip.decompress(files[published.TRIALS])
    assert files == published.packed(run)


def test_rows_name_no_folder_and_no_host(stored):
    row = {"machine": "node7", "message": "node7 lacks /home/me/a.csv", "problem": "/data/me/x.mps"}
    files = published.packed(read_run(stored({"a": [row]})))
    text = gzip.decompress(files[published.TRIALS]).decode()
    assert "HOST lacks …/a.csv" in text
    assert "node7" not in text
    assert "/me/" not in text


def test_a_large_run_is_abridged_and_keeps_its_pairs(stored, monkeypatch):
    monkeypatch.setattr(published, "_MOST_WHOLE", 10)
    steps = np.random.default_rng(0).integers(10, 99, 40).tolist()
    rows = [
        {"problem": f"p{i % 2}", "k": i % 2, "trial": i // 2, "steps": count, "unused": i}
        for i, count in enumerate(steps)
    ]
    doubled = [row | {"steps": 2 * row["steps"]} for row in rows]
    run = read_run(stored({"a": rows, "b": doubled}, claims=[CLAIM | {"each": ["k"]}]))
    files = published.packed(run)
    header = gzip.decompress(files[published.TRIALS]).splitlines()[0]
    assert header == b"setting,steps"
    back = published.unpacked(files)
    columns = ["label", "problem", "trial", "k", "steps", "seconds", "solved"]
    before, after = (
        own.table[columns].sort_values(columns, ignore_index=True) for own in (run, back)
    )
    pd.testing.assert_frame_equal(before, after, check_dtype=False)
    figure = judge(back.suite.claims[0], back).figure
    assert (figure.low, figure.high, figure.count) == (2, 2, 20)


@pytest.mark.parametrize("name", [published.DESCRIPTION, published.TRIALS])
def test_a_damaged_file_is_refused_with_the_cause(stored, tmp_path, name):
    for file, content in published.packed(read_run(stored({"a": [{}] * 9}))).items():
        (tmp_path / file).write_bytes(content[: len(content) // 2] if file == name else content)
    with pytest.raises(InputError, match="is damaged"):
        published.read_published(tmp_path)

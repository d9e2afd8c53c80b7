import bz2
import contextlib
import gzip
import io
import lzma
import pickle
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import csbench

A = np.array([[1.0, 0, 2], [0, 3, 0]])
Y = np.array([4.0, 5.0])


def save_v73(path, **variables):
    """As MATLAB does: a 512-byte header, then HDF5 with every array transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if scipy.sparse.issparse(value):
                node = file.create_group(name)
                node.attrs["MATLAB_sparse"] = value.shape[0]
                node["data"], node["ir"], node["jc"] = value.data, value.indices, value.indptr
            else:
                node = file.create_dataset(name, data=np.atleast_2d(value).T)
            node.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_npz(path, **variables):
    with path.open("wb") as file:
        np.savez_compressed(file, **variables)


def save_v5(path, **variables):
    scipy.io.savemat(path, variables, appendmat=False)


def assert_is_ours(problem):
    np.testing.assert_array_equal(problem.A.to_dense(), A)
    np.testing.assert_array_equal(problem.y, Y)


@pytest.mark.parametrize("save", [save_npz, save_v5, save_v73])
@pytest.mark.parametrize(("matrix", "vector"), [("A", "y"), ("phi", "B"), ("Phi", "f"), ("M", "d")])
def test_variables_are_found_by_usual_name_or_by_shape(tmp_path, save, matrix, vector):
    save(tmp_path / "p.DAT", **{matrix: A, vector: Y, "x0": np.ones(3)})
    assert_is_ours(csbench.load(tmp_path / "p.DAT"))


@pytest.mark.parametrize("save", [save_v5, save_v73])
def test_a_sparse_matlab_matrix_stays_sparse(tmp_path, save):
    save(tmp_path / "p.mat", A=scipy.sparse.csc_array(A), b=Y)
    problem = csbench.load(tmp_path / "p.mat")
    assert isinstance(problem.A, csbench.Sparse)
    assert_is_ours(problem)


@pytest.mark.parametrize("name", ["A.npy", "A.npz", "dense.mtx", "sparse.mtx", "A.MTX.GZ"])
def test_a_matrix_file_with_a_file_of_measurements(tmp_path, name):
    np.save(tmp_path / "A.npy", A)
    np.save(tmp_path / "y.npy", Y)
    scipy.sparse.save_npz(tmp_path / "A.npz", scipy.sparse.csr_array(A))
    scipy.io.mmwrite(tmp_path / "dense.mtx", A)
    scipy.io.mmwrite(tmp_path / "sparse.mtx", scipy.sparse.coo_array(A))
    windows = (tmp_path / "sparse.mtx").read_text().replace("\n", "\r\n").encode("utf-16")
    (tmp_path / "A.MTX.GZ").write_bytes(gzip.compress(windows))
    assert_is_ours(csbench.load(tmp_path / name, tmp_path / "y.npy"))
    with pytest.raises(csbench.InputError, match="second file"):
        csbench.load(tmp_path / name)


def test_matrix_market_numbers_are_read_whole_or_refused(write):
    start = "%%MatrixMarket matrix array real general\n1 2\n"
    problem = csbench.load(write("A.mtx", f"{start}1D-3\n+2\n"), write("y", "1"))
    assert problem.A.to_dense().tolist() == [[0.001, 2]]
    with pytest.raises(csbench.InputError, match="line 3: cannot read '1,5'"):
        csbench.load(write("A.mtx", f"{start}1,5\n2\n"), write("y", "1"))


def test_ambiguity_lists_the_variables_and_names_the_flag(tmp_path):
    save_npz(path := tmp_path / "p.npz", A=A, y=Y, b=2 * Y)
    with pytest.raises(csbench.InputError, match=r"A \(2 × 3\), y \(2\), b \(2\).*--vector NAME"):
        csbench.load(path)
    assert_is_ours(csbench.load(path, vector="Y"))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path, write):
    trap = Trap(tmp_path / "sprung")
    np.savez(tmp_path / "p.npz", A=np.array([trap]), y=Y)
    for path in (tmp_path / "p.npz", write("p.npy", pickle.dumps(trap))):
        with pytest.raises(csbench.InputError, match="never loads"):
            csbench.load(path)
    assert not trap.path.exists()


def test_a_declared_size_is_refused_before_it_is_allocated(tmp_path, write):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(buffer := io.BytesIO(), header)
    with zipfile.ZipFile(tmp_path / "A.npz", "w") as archive:
        archive.writestr("A.npy", buffer.getvalue())
    mtx = write("A.mtx", "%%MatrixMarket matrix coordinate real general\n9 9 9000000000\n")
    for path in (write("A.npy", buffer.getvalue()), tmp_path / "A.npz", mtx):
        with pytest.raises(csbench.InputError, match="past the limit"):
            csbench.load(path, write("y", "1"))


def test_decompression_is_limited(write, monkeypatch):
    monkeypatch.setattr("csbench.formats.limits.MOST_DECOMPRESSED_TEXT", 10**6)
    with pytest.raises(csbench.InputError, match="decompresses past the limit of 1 MB"):
        csbench.load(write("A.csv.gz", gzip.compress(b"0,0\n" * 10**6)), write("y", "1"))


def test_sparse_indices_out_of_range_are_refused(tmp_path, write):
    parts = {"data": [1.0], "indices": [99], "indptr": [0, 1], "shape": [1, 2], "format": b"csr"}
    np.savez(tmp_path / "A.npz", **parts)
    with pytest.raises(csbench.InputError, match="not a valid sparse"):
        csbench.load(tmp_path / "A.npz", write("y", "1"))


@pytest.mark.parametrize("save", [save_npz, save_v5, save_v73])
def test_a_file_cut_short_is_an_input_error(tmp_path, write, save):
    save(tmp_path / "whole.mat", A=A, y=Y)
    content = (tmp_path / "whole.mat").read_bytes()
    for size in np.linspace(1, len(content) - 1, 12).astype(int):
        with pytest.raises(csbench.InputError, match=r"cut\.mat"):
            csbench.load(write("cut.mat", content[:size]))


@pytest.mark.parametrize(
    ("name", "solver", "norm"),
    [("yall1_hard150", "reduced-dw", 150), ("genspgl_vars_lasso_v73", "auto", 11.8448286527)],
)
def test_public_matlab_files_solve_to_their_known_norms(data, name, solver, norm):
    result = csbench.solve(csbench.load(data / "matlab" / f"{name}.mat"), solver=solver)
    assert result.certified
    assert result.l1_norm == pytest.approx(norm, rel=1e-9)


def save_hdf5(path, **variables):
    with h5py.File(path, "w") as file:
        file["notes"] = "text"
        file["loop"] = file["/"]
        for name, value in variables.items():
            if scipy.sparse.issparse(value):
                node = file.create_group(f"run/{name}")
                node.attrs.update({"encoding-type": f"{value.format}_matrix", "shape": value.shape})
                node.update(data=value.data, indices=value.indices, indptr=value.indptr)
            else:
                file[f"run/{name}"] = value


@pytest.mark.parametrize("stored", [np.array, scipy.sparse.csr_array, scipy.sparse.csc_array])
def test_plain_hdf5_is_read_by_rows_from_any_group(tmp_path, stored):
    save_hdf5(path := tmp_path / "p.h5", A=stored(A), y=Y, other=2 * Y)
    assert_is_ours(csbench.load(path))
    assert csbench.load(path, vector="/run/other").y.tolist() == [8, 10]


@pytest.mark.parametrize("save", [save_npz, save_v5, save_v73, save_hdf5])
def test_complex_data_stays_complex(tmp_path, save):
    save(tmp_path / "p.dat", A=A * (1 + 2j), y=Y * 1j)
    problem = csbench.load(tmp_path / "p.dat")
    np.testing.assert_array_equal(problem.A.to_dense(), A * (1 + 2j))
    np.testing.assert_array_equal(problem.y, Y * 1j)


def test_a_hermitian_matrix_market_file_is_mirrored_with_its_conjugate(write):
    text = "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 3 0\n2 1 1 2\n"
    problem = csbench.load(write("A.mtx", text), write("y", "1\n2"))
    assert problem.A.to_dense().tolist() == [[3, 1 - 2j], [1 + 2j, 0]]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("coordinate real general\n2 2 1\n1 1 3 4", "line 3"),
        ("coordinate pattern general\n2 2 1\n1 1 3", "line 3"),
        ("coordinate real general\n2 2 1\n1.5 1 3", "line 3"),
        ("array real general\n2 1\n1 2\n3 4", "line 3"),
        ("coordinate real general\n2 2 1\n1 1 3\n2 2 4", "not a valid"),
        ("coordinate real symmetric\n2 2 2\n2 1 3\n1 2 3", "one triangle"),
    ],
)
def test_no_matrix_market_field_is_skipped_or_doubled(write, text, complaint):
    with pytest.raises(csbench.InputError, match=complaint):
        csbench.load(write("A.mtx", f"%%MatrixMarket matrix {text}\n"), write("y", "1\n2"))


@pytest.mark.parametrize("compression", [False, True])
def test_other_matlab_variables_do_not_matter(tmp_path, compression):
    others = {"a": 3, "f": "text", "phi": {"field": 1}, "cells": np.array([1, "x"], dtype=object)}
    scipy.io.savemat(tmp_path / "p.mat", others | {"M": A, "d": Y}, do_compression=compression)
    assert_is_ours(csbench.load(tmp_path / "p.mat"))


def test_matlab_version_4_is_read(tmp_path):
    scipy.io.savemat(tmp_path / "p.mat", {"A": scipy.sparse.csc_array(A), "y": Y}, format="4")
    assert_is_ours(csbench.load(tmp_path / "p.mat"))


def test_a_sparse_logical_matrix_is_sized_as_sparse(tmp_path):
    mask = scipy.sparse.eye_array(100_000, dtype=bool, format="csc")
    save_v5(tmp_path / "p.mat", A=mask, y=np.ones(100_000))
    assert csbench.load(tmp_path / "p.mat").A.matrix.sum() == 100_000


@pytest.mark.parametrize("zero_based", [False, True])
def test_libsvm_is_what_scikit_learn_wrote(tmp_path, zero_based):
    datasets = pytest.importorskip("sklearn.datasets")
    path = str(tmp_path / "train")
    datasets.dump_svmlight_file(A, Y, path, zero_based=zero_based, comment="c", query_id=[1, 1])
    assert_is_ours(csbench.load(path))


@pytest.mark.parametrize("row", ["1 1:2 1:3", "1 1:2,5", "1,2 1:2", "1 1:2 3", "1:2", "1 -1:2"])
def test_a_broken_libsvm_line_is_refused(write, row):
    with pytest.raises(csbench.InputError, match="line 2: "):
        csbench.load(write("train.txt", f"1 1:1 2:0.5\n{row}\n"))


@pytest.mark.parametrize(("module", "suffix"), [(gzip, "gz"), (bz2, "bz2"), (lzma, "xz")])
def test_any_format_may_be_compressed(tmp_path, write, module, suffix):
    save_v5(tmp_path / "p.mat", A=A, y=Y)
    contents = {
        "p.mat": (tmp_path / "p.mat").read_bytes(),
        "p.csv": b"p,q,r,y\n1,0,2,4\n0,3,0,5\n",
        "p.svm": b"4 1:1 3:2\n5 2:3\n",
    }
    for name, content in contents.items():
        assert_is_ours(csbench.load(write(f"{name}.{suffix}", module.compress(content))))
        with pytest.raises(csbench.InputError, match="damaged or cut short"):
            csbench.load(write(f"{name}.{suffix}", module.compress(content)[:-9]))


def test_running_out_of_memory_is_not_blamed_on_the_file(tmp_path, write, monkeypatch):
    def full(*arguments, **keywords):
        raise MemoryError

    np.save(tmp_path / "A.npy", A)
    monkeypatch.setattr(np, "load", full)
    with pytest.raises(csbench.InputError, match=r"A\.npy: it does not fit in memory"):
        csbench.load(tmp_path / "A.npy", write("y", "1\n2"))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["p.xlsx", "p.ods", "p.parquet", "p.svm"])
def test_a_damaged_table_is_read_or_refused(tmp_path, write, name):
    frame, path = pd.DataFrame(A, columns=list("pqr")).assign(y=Y), tmp_path / name
    if name == "p.svm":
        path.write_text("4 1:1 3:2\n5 2:3\n")
    else:
        (frame.to_parquet if name == "p.parquet" else frame.to_excel)(str(path))
    assert_is_ours(csbench.load(path))
    rng, whole = np.random.default_rng(0), path.read_bytes()
    for place, byte in zip(rng.integers(len(whole), size=40), rng.bytes(40), strict=True):
        with contextlib.suppress(csbench.InputError):
            assert csbench.load(write(name, whole[:place] + bytes([byte]) + whole[place + 1 :])).m

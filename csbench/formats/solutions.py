"""Writes a result as .npy, .mat, .csv or JSON."""

import csv
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from csbench.formats.atomic import replacing
from csbench.model.errors import InputError
from csbench.model.problems import Problem
from csbench.model.solutions import Result

_FIGURES = ("objective", "l1_norm", "supports", "residual", "gap", "iterations", "seconds")


def check_destination(path: Path) -> None:
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: a solution is written as one of {', '.join(_WRITERS)}.")


def save_solution(path: Path, problem: Problem, result: Result) -> None:
    check_destination(path)
    with replacing(path) as temporary:
        _WRITERS[path.suffix.lower()](temporary, problem, result)


def as_json(problem: Problem, result: Result) -> str:
    names = ("status", "certified", "claimed", *_FIGURES, "message", "details", "x", "dual")
    document = {name: getattr(result, name) for name in names} | noise_level(problem)
    if problem.column_names and result.x is not None:
        document["nonzeros"] = nonzeros(problem, result)
    return json.dumps(_plain(document))


def noise_level(problem: Problem) -> dict[str, float]:
    """The problem's sigma or lam, if it has one."""
    return {name: getattr(problem, name) for name in ("sigma", "lam") if hasattr(problem, name)}


def nonzeros(problem: Problem, result: Result) -> dict[str, float]:
    """The nonzero variables by their names, or by their places counting from 0."""
    if result.x is None:
        return {}
    names = problem.column_names
    return {names[j] if names else f"x[{j}]": float(result.x[j]) for j in problem.support(result.x)}


def spreadsheet_text(text: str) -> str:
    """The text, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return (
        f"'{text}" if text.lstrip().startswith(tuple("=+-@")) or text[:1] in ("\t", "\r") else text
    )


def _write_npy(path: Path, problem: Problem, result: Result) -> None:
    with path.open("wb") as file:
        np.save(file, np.asarray(result.x), allow_pickle=False)


def _write_mat(path: Path, problem: Problem, result: Result) -> None:
    variables = {name: getattr(result, name) for name in ("x", "dual", "certified", *_FIGURES)}
    known = {name: value for name, value in variables.items() if value is not None}
    known |= noise_level(problem)
    with path.open("wb") as file:
        scipy.io.savemat(file, known | {"status": str(result.status)}, oned_as="column")


def _write_csv(path: Path, problem: Problem, result: Result) -> None:
    values = np.asarray(result.x).tolist()
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if problem.column_names:
            writer.writerow(["name", "value"])
            writer.writerows(zip(map(spreadsheet_text, problem.column_names), values, strict=True))
        else:
            writer.writerows([value] for value in values)


def _write_json(path: Path, problem: Problem, result: Result) -> None:
    path.write_text(as_json(problem, result) + "\n", encoding="utf-8")


def _plain(value: Any) -> Any:
    """The value in the types that JSON has, which do not include infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if hasattr(value, "__dataclass_fields__"):
        value = {name: getattr(value, name) for name in value.__dataclass_fields__}
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | str | None) else str(value)


_WRITERS: dict[str, Callable[[Path, Problem, Result], None]] = {
    ".npy": _write_npy,
    ".mat": _write_mat,
    ".csv": _write_csv,
    ".json": _write_json,
}

"""A command-line program as a solver. The problem goes out and x comes back as .npy or .mat files.

With `npy`, `{input}` is a folder with A.npy and y.npy, and the program writes `{output}/x.npy`.
With `mat`, they are two files that hold those variables. docs/plugins.md lists the optional ones.
"""

import os
import re
import shutil
import subprocess
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, TypeAlias, cast

import numpy as np
import scipy

from csbench import InputError, Problem, Solution, Solver, Sparse, Status, Unsupported
from csbench.toolkit.options import TimeLimit
from csbench.toolkit.scaling import require_plain

Format: TypeAlias = Literal["npy", "mat"]
Command: TypeAlias = Sequence[str | os.PathLike[str]]

_OPTIONAL_OUTPUTS = ("dual", "iterations", "seconds", "infeasible")
_LAST_WORDS = 400


def program_solver(
    name: str, command: Command, *, format: Format = "npy", **declaration: Any
) -> Solver:
    """A solver that calls `run_program`. Other keywords are those of `csbench.Solver`.

    It is unavailable while the program is missing. A change to the program, or to a file that
    the command names, reruns stored trials.
    """
    words = _words(command, format)

    def solve(
        problem: Problem, *, rng: np.random.Generator, time_limit: TimeLimit = None
    ) -> Solution:
        seed = rng.integers(2**31)
        return run_program(problem, words, format=format, time_limit=time_limit, seed=seed)

    solve.__doc__ = f"The program {Path(words[0]).name}."
    named = filter(os.path.isfile, [shutil.which(words[0]) or "", *words[1:]])
    files = Solver(name, solve, **declaration).files
    return _ProgramSolver(name, solve, words[0], **{**declaration, "files": [*named, *files]})


def run_program(
    problem: Problem,
    command: Command,
    *,
    format: Format = "npy",
    time_limit: TimeLimit = None,
    **values: Any,
) -> Solution:
    """Write the problem, run the command with no shell, and read the answer.

    In each word of the command, `{input}`, `{output}`, `{m}`, `{n}`, `{tolerance}`,
    `{nonnegative}` and the names in `values` are replaced. Other braces stay as they are.
    At the time limit, the program and all that it started are killed.
    """
    words = _words(command, format)
    if missing := _missing(words[0]):
        raise Unsupported(missing)
    require_plain(problem, words[0])
    facts = {"m": problem.m, "n": problem.n, "tolerance": problem.tolerance}
    facts |= {"nonnegative": problem.kind == "nonnegative", **values}
    with TemporaryDirectory(prefix="csbench-") as folder:
        suffix = ".mat" if format == "mat" else ""
        source, answer, log = (Path(folder, n) for n in (f"in{suffix}", f"out{suffix}", "log"))
        _write(problem, source, answer)
        filled = [_filled(word, {**facts, "input": source, "output": answer}) for word in words]
        code = _run(filled, log, time_limit)
        if code is None:
            message = f"{words[0]} was killed at the limit of {time_limit:g} s."
            return Solution(status=Status.TIME_LIMIT, message=message)
        status, cause = Status.CRASHED, f"died of signal {-code}."
        if code > 0:
            status, cause = Status.ERROR, f"exited with code {code}."
        elif code == 0:
            try:
                return _read(answer)
            except InputError as error:
                status, cause = Status.ERROR, f"left no usable answer. {error}"
        return Solution(status=status, message=f"{words[0]} {cause} {_tail(log)}".strip())


@dataclass(frozen=True, eq=False)
class _ProgramSolver(Solver):
    program: str

    @cached_property
    def unavailable(self) -> str | None:
        return _missing(self.program) or super().unavailable


def _missing(program: str) -> str | None:
    return None if shutil.which(program) else f"The program {program} is missing or not executable."


def _words(command: Command, format: str) -> tuple[str, ...]:
    if isinstance(command, str | os.PathLike) or not command:
        raise InputError("A command is a list of words, such as ['julia', 'bp.jl', '{input}'].")
    if format not in ("npy", "mat"):
        raise InputError(f"format must be 'npy' or 'mat', not {format!r}.")
    return tuple(map(str, command))


def _filled(word: str, values: Mapping[str, Any]) -> str:
    def text(match: re.Match[str]) -> str:
        value = values.get(match[1], match[0])
        return str(int(value) if isinstance(value, bool) else value)

    return re.sub(r"\{(\w+)\}", text, word)


def _write(problem: Problem, source: Path, answer: Path) -> None:
    numbers = {name: getattr(problem, name) for name in cast(Any, problem).__dataclass_fields__}
    del numbers["tolerance"]
    vectors = {name: v for name, v in numbers.items() if isinstance(v, np.ndarray | float)}
    A = problem.A
    if source.suffix == ".mat":
        matrix = A.to_sparse() if isinstance(A, Sparse) else A.to_dense()
        scipy.io.savemat(source, {"A": matrix, **vectors}, oned_as="column")
        return
    source.mkdir()
    answer.mkdir()
    for name, array in {"A": A.to_dense(), **vectors}.items():
        np.save(source / f"{name}.npy", np.ascontiguousarray(array, dtype="<f8"))


def _run(words: list[str], log: Path, time_limit: TimeLimit) -> int | None:
    """The exit code, or None if the time ran out.

    The child stays in our process group, so whatever kills a worker kills it too. A timer ends it,
    because waiting with a timeout polls, which would add up to 50 ms to its time.
    """
    import psutil

    with log.open("wb") as output:
        child = psutil.Popen(words, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    killed = threading.Event()

    def kill() -> None:
        killed.set()
        family = [child]
        with suppress(psutil.Error):
            child.suspend()  # so that it starts nothing between the listing and the kill
            family += child.children(recursive=True)
        for process in family:
            with suppress(psutil.Error):
                process.kill()

    timer = threading.Timer(min(time_limit or 0, threading.TIMEOUT_MAX), kill)
    try:
        if time_limit is not None:
            timer.start()
        code = int(child.wait())
    except BaseException:
        kill()
        child.wait()
        raise
    finally:
        timer.cancel()
        if timer.is_alive():
            timer.join()
    return None if killed.is_set() else code


def _read(answer: Path) -> Solution:
    from csbench.formats.loading import load_variable

    def load(name: str) -> Any:
        return load_variable(answer / f"{name}.npy" if answer.is_dir() else answer, name)

    found = {}
    for name in _OPTIONAL_OUTPUTS:
        with suppress(InputError):
            found[name] = load(name)
    numbers = {name: np.ravel(value)[0] for name, value in found.items() if np.size(value) == 1}
    if numbers.get("infeasible"):
        return Solution(status=Status.INFEASIBLE)
    details = {"program_seconds": float(numbers["seconds"])} if "seconds" in numbers else {}
    iterations = numbers.get("iterations")
    return Solution(load("x"), found.get("dual"), iterations=iterations, details=details)


def _tail(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - _LAST_WORDS))
        return " ".join(file.read().decode(errors="replace").split())

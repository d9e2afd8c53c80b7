"""Runs trials in a long-lived worker, and turns whatever befalls it into a row."""

import queue
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from csbench.execution.process import WorkerProcess
from csbench.execution.shared_state import Phase, SharedState
from csbench.model.limits import format_bytes
from csbench.model.solutions import Status
from csbench.results.store import Record
from csbench.suite.formulations import Formulation
from csbench.suite.trials import Trial, canonical, digest

_LOOK_SECONDS = 0.02
_LONGEST_MESSAGE = 2000


class Cancelled(Exception):
    """The run was stopped before this trial ended."""


@dataclass
class _Death(Exception):
    status: Status
    message: str
    state: SharedState
    columns: dict[str, Any] = field(default_factory=dict)


class Supervisor:
    """Serves one thread; `cancel` may come from any. `jobs` counts those at work on its machine."""

    def __init__(self, threads: int, plugins: Sequence[Path], jobs: int = 1) -> None:
        self._threads, self._plugins, self._jobs = threads, plugins, jobs
        self._worker: WorkerProcess | None = None
        self._environment: dict[str, Any] | None = None
        self._never_warm: set[str] = set()
        self._cancelled = threading.Event()

    def run(self, trial: Trial) -> Record:
        label = trial.entry.label
        try:
            record = self._ask(trial, warm_up=label not in self._never_warm)
        except _Death as death:
            self.close()
            if death.state.phase == Phase.WARMING_UP:
                # Only the real problem may decide the row.
                self._never_warm.add(label)
                return self.run(trial)
            record = _obituary(trial, death)
        record.columns["jobs"] = self._jobs
        return completed(trial, record, self._environment)

    @property
    def cancelled(self) -> bool:
        return self._cancelled.is_set()

    def cancel(self) -> None:
        self._cancelled.set()

    def close(self) -> None:
        if self._worker is not None:
            self._worker.kill()
            self._worker = None

    def _ask(self, trial: Trial, *, warm_up: bool) -> Record:
        if self.cancelled:
            raise Cancelled
        if self._worker is None or not self._worker.alive:
            self.close()
            self._worker = WorkerProcess(self._threads, self._plugins)
            self._worker.state.m = self._worker.state.n = self._worker.state.k = -1
            self._environment = self._reply(self._worker, trial)
        state = self._worker.state
        state.m = state.n = state.k = -1
        state.enter(Phase.GENERATING, 60.0)
        self._worker.send((trial, warm_up))
        return self._reply(self._worker, trial)

    def _reply(self, worker: WorkerProcess, trial: Trial) -> Any:
        state = worker.state
        while not self.cancelled:
            try:
                reply = worker.replies.get(timeout=_LOOK_SECONDS)
            except queue.Empty:
                if worker.alive:
                    _enforce_limits(worker, trial)
                    continue
                reply = None
            if reply is None:
                cause = worker.cause_of_death()
                raise _Death(Status.CRASHED, f"The worker {cause}{_during(state)}.", state)
            return reply
        raise Cancelled


def completed(trial: Trial, record: Record, environment: dict[str, Any] | None) -> Record:
    """The record with the columns that say which trial it is and where it ran."""
    cell, entry, secrets = trial.cell, trial.entry, trial.secrets
    columns = {
        "solver": entry.name,
        "options": canonical({**entry.options, **_named(entry.formulation)}),
        "generator": cell.generator,
        "parameters": canonical({**cell.parameters, **cell.conditions, **_named(cell.formulation)}),
        "trial": trial.number,
        "seed": trial.seed,
        "instance": trial.instance,
        "oracle": bool(secrets),
        "time_limit": entry.time_limit,
        "threads": trial.protocol.threads,
        "machine": environment and environment["machine"],
        "environment": environment and digest(environment)[:8],
        "certified": False,
        **record.columns,
    }
    if secrets:
        columns["oracle_knows"] = " and ".join(secrets)
    if trial.formulation is not None:
        columns["formulation"] = str(trial.formulation)
        columns.setdefault("kind", trial.formulation.kind)
    if columns.get("k") is not None:
        columns.setdefault("recovered", False)
    columns["message"] = columns["message"][:_LONGEST_MESSAGE].encode(errors="replace").decode()
    return replace(record, columns=columns, environment=environment)


def _named(formulation: Formulation | None) -> dict[str, str]:
    return {} if formulation is None else {"formulation": str(formulation)}


def _enforce_limits(worker: WorkerProcess, trial: Trial) -> None:
    state = worker.state
    if time.monotonic() > state.deadline:
        if state.phase != Phase.SOLVING:
            raise _Death(Status.ERROR, f"The worker hung{_during(state)}.", state)
        limit = trial.entry.time_limit
        message = f"Killed at the limit of {limit:g} s."
        raise _Death(Status.TIME_LIMIT, message, state, {"seconds": limit})
    baseline, allowance = state.baseline, state.allowance
    if allowance < float("inf") and (added := worker.resident() - baseline) > allowance:
        message = f"Killed at the limit of {format_bytes(allowance)}."
        raise _Death(Status.MEMORY_LIMIT, message, state, {"peak_memory": added})


def _obituary(trial: Trial, death: _Death) -> Record:
    sizes = {name: size for name in "mnk" if (size := getattr(death.state, name)) >= 0}
    columns = {"status": death.status, "message": death.message, **sizes, **death.columns}
    return Record(trial.key, columns)


def _during(state: SharedState) -> str:
    return f" while {Phase(state.phase).name.lower().replace('_', ' ')}"

"""A whole run: find what the store lacks, execute it, and store each trial as it ends."""

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import UTC, datetime
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias

from csbench.model.errors import InputError
from csbench.model.solutions import FAILURES
from csbench.registry import registry
from csbench.results.store import Record, Store
from csbench.suite.plan import Plan
from csbench.suite.trials import Trial

# Takes batches of trials that share an instance, and the plugin files to load.
Executor: TypeAlias = Callable[
    [Sequence[Sequence[Trial]], Sequence[Path]], Generator[list[Record], None, None]
]


def begin(
    store: Store, plan: Plan, selected: Sequence[Trial], command: str, *, retry: bool = False
) -> list[Trial]:
    """Record the plan in the store, and return the selected trials that have yet to run.

    Trials that a filter leaves out stay in the results if an earlier run finished them.
    """
    before = store.run().get("suite", {}).get("name", plan.suite.name)
    if before != plan.suite.name:
        raise InputError(
            f"That folder holds the results of suite {before!r}. Choose another --out."
        )
    stored, chosen = store.keys(), set(selected)
    description = {
        "suite": plan.suite.model_dump(mode="json", exclude={"settings"}),
        "scale": plan.scale,
        "command": command,
        "versions": plan.versions,
        "metrics": {
            name: {"higher_is_better": metric.higher_is_better, "unit": metric.unit}
            for name, metric in registry().metrics.items()
        },
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    listed = (trial for trial in plan.trials if trial in chosen or trial.key in stored)
    store.begin(description, ((trial.key, _labels(trial)) for trial in listed))
    if retry:
        stored -= {row["key"] for row in store.rows() if row["status"] in FAILURES}
    return list({trial.key: trial for trial in selected if trial.key not in stored}.values())


def execute(store: Store, trials: Sequence[Trial], executor: Executor) -> Iterator[Record]:
    """Yield each record once it is safely stored."""
    batches = [list(batch) for _, batch in groupby(trials, key=lambda trial: trial.instance)]
    if batches:
        with closing(executor(batches, registry().files)) as finished:
            for records in finished:
                store.add(records)
                yield from records


def _labels(trial: Trial) -> Mapping[str, Any]:
    """Columns that are no part of the key, so that renaming reruns nothing."""
    cell = trial.cell
    shares = {name: value for name, value in cell.coordinates.items() if "/" in name}
    if cell.formulation is not None:
        shares |= cell.formulation.coordinates
    if trial.entry.formulation is not None:
        shares |= {f"option_{k}": v for k, v in trial.entry.formulation.coordinates.items()}
    return {
        "label": trial.entry.label,
        "problem": cell.label,
        "group": cell.group,
        "shares": shares,
    }

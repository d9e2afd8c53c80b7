"""A store's rows as a pandas table."""

import json
from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING, Any

from csbench.results.store import reading

if TYPE_CHECKING:
    import pandas as pd

# The harness's own columns, in order, with their types. Plugins' columns follow them.
COLUMNS = {
    "solver": "object",
    "options": "object",
    "label": "object",
    "generator": "object",
    "group": "object",
    "problem": "object",
    "m": None,
    "n": None,
    "k": None,
    "trial": "int64",
    "status": "object",
    "certified": "bool",
    "claimed": "object",
    "seconds": "float64",
    "seconds_to_target": "float64",
    "iterations": None,
    "residual": "float64",
    "gap": "float64",
    "objective": "float64",
    "l1_norm": "float64",
    "supports": None,
    "relative_error": "float64",
    "recovered": "boolean",
    "peak_memory": "float64",
    "message": "object",
    "kind": "object",
    "oracle": "bool",
    "time_limit": "float64",
    "parameters": "object",
    "seed": "int64",
    "instance": "object",
    "machine": "object",
    "environment": "object",
    "threads": "int64",
    "jobs": "int64",
    "key": "object",
}


def read_results(folder: str | PathLike[str], *, superseded: bool = False) -> "pd.DataFrame":
    """One row for each finished trial of the run in `folder`.

    Each problem parameter has a column of its name, and each solver option one named `option_…`.
    With `superseded`, gives instead the rows that an edit to the suite or a plugin made stale.
    """
    with reading(folder) as store:
        return as_table(store.superseded_rows() if superseded else store.rows())


def as_table(rows: Iterable[dict[str, Any]]) -> "pd.DataFrame":
    import pandas as pd

    table = pd.DataFrame(map(_spread, rows))
    extra = [name for name in table.columns if name not in COLUMNS]
    table = table.reindex(columns=[*COLUMNS, *extra])
    for name, dtype in COLUMNS.items():
        if dtype != "object":
            table[name] = table[name].astype(dtype) if dtype else pd.to_numeric(table[name])
    return table


def _spread(row: dict[str, Any]) -> dict[str, Any]:
    """The row with a column for each parameter and option. What was measured takes precedence."""
    parameters = json.loads(row["parameters"]) | row.pop("shares", {})
    options = {f"option_{name}": value for name, value in json.loads(row["options"]).items()}
    for name, value in (parameters | options).items():
        if row.get(name) is None and (name not in COLUMNS or name in "mnk"):
            row[name] = json.dumps(value) if isinstance(value, list | dict) else value
    return row

"""One estimate for each solver at each level of a column: what lines and tables both show."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from csbench.report import wording
from csbench.report.charts.view import View
from csbench.report.palette import Style
from csbench.results import measures
from csbench.results.statistics import Estimate


@dataclass(frozen=True)
class Point:
    style: Style
    level: Any
    figure: Estimate
    trials: int
    failed: int
    skipped: int  # of those that failed

    @property
    def tally(self) -> str:
        counts = {"failed": self.failed - self.skipped, "skipped": self.skipped}
        others = (f"{count:,} {what}" for what, count in counts.items() if count)
        return ", ".join([wording.counting(self.trials, "trial"), *others])


def points(
    view: View, trials: pd.DataFrame, by: pd.Series, column: str, statistic: str
) -> Iterator[Point]:
    """Solver by solver, with the levels of `by` in the suite's order."""
    measures.require_comparable(trials, column)
    slim = pd.DataFrame(
        {
            "label": trials["label"],
            "level": by,
            "value": measures.counted(trials, view.run.measure(column), statistic),
            "skipped": trials["skipped"],
            "failed": measures.failed(trials, column),
        }
    )
    for style, own in view.series(slim):
        values, failed, skipped = (own[name].to_numpy() for name in ("value", "failed", "skipped"))
        for level, rows in own.groupby("level", sort=False).indices.items():
            figure = measures.estimate(values[rows], statistic)
            yield Point(
                style, level, figure, len(rows), int(failed[rows].sum()), int(skipped[rows].sum())
            )


def drawable(found: Iterator[Point]) -> list[Point]:
    return [
        point
        for point in found
        if math.isfinite(point.figure.value) and point.skipped < point.trials
    ]


def how_counted(column: str, statistic: str) -> str:
    """What a caption must say about failed trials."""
    if column == "seconds_to_target":
        return "A trial that stopped short of the target ranks last; a time-out takes its limit."
    if column == "penalized_seconds":
        return "An unsolved trial counts as its time limit."
    if column in measures.TIMES:
        return "A trial with no answer counts as its time limit."
    if statistic == "median":
        return "A trial with no answer ranks last."
    return f"A trial with no answer is left out of the {statistic}."

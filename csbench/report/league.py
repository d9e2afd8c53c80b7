"""The standings as a table: in words for a page, and in numbers for Python."""

import math
from collections.abc import Mapping

import pandas as pd

from csbench.report import palette, wording
from csbench.report.charts.front import FLOOR_CAPTION, floors
from csbench.report.charts.view import briefly_named
from csbench.report.document import Cell, Table
from csbench.report.palette import Style
from csbench.report.terminal import shown_name
from csbench.results import statistics
from csbench.results.runs import Run
from csbench.results.standings import SHIFT_SECONDS, Standing, Standings


def solver_styles(run: Run) -> dict[str, Style]:
    """Those of the standings come first, so that they take the most distinct styles."""
    both = pd.concat([own[["label", "oracle"]] for own in (run.attempts, run.table)])
    oracles = both.groupby("label", sort=False)["oracle"].any()
    return palette.styles(
        (label, shown_name(label, oracle=oracle)) for label, oracle in oracles.items()
    )


def league_table(run: Run, standings: Standings, styles: Mapping[str, Style]) -> Table:
    ranked, goal = standings.ranked, standings.goal
    columns = {"solver": [Cell(styles[own.label].name, style=styles[own.label]) for own in ranked]}
    solved = [
        Cell(wording.out_of(own.solved), wording.estimated(own.solved, wording.percent).aside)
        for own in ranked
    ]
    if standings.by_accuracy:
        notes = [
            "Solvers are ranked in pairs, on the instances that both met. No answer is a loss."
        ]
    else:
        columns["solved"] = solved
        notes = [f"Solved means {wording.SUCCESS[run.success]}."]
    if goal is not None:
        title = f"{standings.statistic} {wording.title_of(goal.name)}"
        columns[title] = [wording.estimated(own.score, wording.unit_for(goal)) for own in ranked]
        if not standings.by_accuracy:
            notes.append(
                f"The {title} is over a solver's own solved trials, and ranks before time."
            )
    columns["median time"] = [
        wording.estimated(own.median_seconds, wording.duration) for own in ranked
    ]
    notes.append(
        "A trial with no answer counts as its time limit, and any other as the time it took."
    )
    if standings.by_accuracy:
        front = _front(standings)
        columns["Pareto front"] = [
            Cell("yes" if own in front else wording.NOTHING) for own in ranked
        ]
        columns["answered"] = [Cell(cell.text) for cell in solved]
        notes.append("No other solver beats one on the front in both medians.")
    else:
        columns["shifted mean time"] = [
            wording.estimated(own.shifted_mean_seconds, wording.duration) for own in ranked
        ]
        notes.append(f"The mean time is geometric, shifted by {wording.duration(SHIFT_SECONDS)}.")
    if (baseline := run.suite.baseline) in [own.label for own in ranked]:
        columns["speed"] = [
            Cell("baseline")
            if own.label == baseline
            else wording.speed(standings.duel(own.label, baseline).speed)
            for own in ranked
        ]
        notes.append(
            "Speed is a geometric mean over the instances that it and the baseline solved."
        )
    if any(own.claims for own in ranked):
        columns["false claims"] = [
            Cell(f"{own.false_claims:,} of {own.claims:,}" if own.claims else wording.NOTHING)
            for own in ranked
        ]
        notes.append("A false claim calls optimal an answer shown not to be.")
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    if standings.by_accuracy and goal is not None and len(floor := floors(run.attempts, goal.name)):
        figure = wording.estimated(statistics.median(floor), wording.unit_for(goal))
        rows.append([Cell("floor"), figure, *[Cell("")] * (len(columns) - 2)])
        notes.append(FLOOR_CAPTION)
    return Table("Standings", list(columns), rows, " ".join([*notes, "Ranges are 95% intervals."]))


def tuning_table(run: Run) -> Table | None:
    """The value that tuning chose for each solver on each problem."""
    if "tuned_from" not in run.attempts:
        return None
    chosen = (
        briefly_named(run.attempts)
        .dropna(subset="tuned_from")
        .drop_duplicates(["problem", "label"])
    )
    labels = list(chosen["label"].unique())
    rows = []
    for problem, own in chosen.groupby("problem", sort=False):
        values = {
            label: " ".join(word for word in swept.split(" ") if word not in label.split(" "))
            for label, swept in zip(own["label"], own["tuned_from"], strict=True)
        }
        rows.append(
            [Cell(problem), *(Cell(values.get(label, wording.NOTHING)) for label in labels)]
        )
    caption = "A value at either end of its sweep suggests that the sweep is too narrow."
    return Table("Tuned values", ["problem", *labels], rows, caption)


def league_frame(run: Run, standings: Standings) -> pd.DataFrame:
    groups, goal = run.attempts.groupby("label"), standings.goal
    ranked = pd.Index([own.label for own in standings.ranked], name="solver")
    counts = groups[["answered", "solved", "certified", "recovered", "false_claim"]].sum()
    frame = counts.astype(int).rename(columns={"false_claim": "false_claims"}).reindex(ranked)
    frame.insert(0, "trials", groups.size())
    frame["median_seconds"] = [own.median_seconds.value for own in standings.ranked]
    frame["median_relative_error"] = groups["relative_error"].median()
    if goal is not None:
        frame[f"{standings.statistic}_{goal.name}"] = [own.score.value for own in standings.ranked]
    return frame.assign(oracle=groups["oracle"].any())


def _front(standings: Standings) -> list[Standing]:
    sign = -1 if standings.goal is not None and standings.goal.higher else 1
    scored = [own for own in standings.ranked if math.isfinite(own.score.value)]
    costs = [(own.median_seconds.value, sign * own.score.value) for own in scored]
    return [scored[place] for place in statistics.pareto_front(costs)]

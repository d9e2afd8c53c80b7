"""The answer that a report opens with: who won, and by how much."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from csbench.report import wording
from csbench.report.palette import Style
from csbench.results import measures, pairs, statistics
from csbench.results.evidence import FEWEST_TRIALS
from csbench.results.runs import Run
from csbench.results.standings import Duel, Standings
from csbench.results.statistics import Estimate


@dataclass(frozen=True)
class _Rival:
    """A solver that the winner is set against. `role` is "runner-up" or "baseline"."""

    name: str
    role: str
    duel: Duel

    def __str__(self) -> str:
        return f"the {self.role}, {self.name}"


def answer(run: Run, standings: Standings, styles: Mapping[str, Style]) -> list[str]:
    """A headline, and then the sentences that back it."""
    if not standings.ranked:
        return ["No solver has attempted a trial."]
    first, *others = standings.ranked
    name = styles[first.label].name
    if not any(own.solved.value for own in standings.ranked):
        return [f"No trial was solved, which here means {wording.SUCCESS[run.success]}."]
    duels = {own.label: standings.duel(first.label, own.label) for own in others}
    met = [label for label, duel in duels.items() if duel.met]
    if not met:
        median = wording.with_interval(first.median_seconds, wording.duration)
        verb = "answered" if run.success == "answered" else "solved"
        return [
            f"{name} {verb} {wording.out_of(first.solved)} trials.",
            f"Its median time was {median}.",
        ]
    roles = {met[0]: "runner-up"} | {
        label: "baseline" for label in met if label == run.suite.baseline
    }
    rivals = [_Rival(styles[label].name, role, duels[label]) for label, role in roles.items()]
    outrun = any(duel.speed.value < 1 for duel in duels.values())
    headline = _on_the_goal(name, rivals, standings) or _on_successes(name, rivals[0], outrun)
    sentences = [headline, *(_account(rival, standings) for rival in rivals)]
    oracles = set(run.attempts["label"][run.attempts["oracle"]].unique())
    unaided = [own.label for own in others if own.label not in oracles]
    if first.label in oracles and unaided:
        sentences.append(f"The best solver that is no oracle is {styles[unaided[0]].name}.")
    return sentences


def _on_the_goal(name: str, rivals: list[_Rival], standings: Standings) -> str | None:
    """The headline, if it is the ranking metric that puts this solver first."""
    closest, goal = rivals[0], standings.goal
    margin, level = closest.duel.margin, pairs.level(standings.comparison)
    outsolved = closest.duel.decisive and not standings.by_accuracy
    if goal is None or not margin.count or outsolved:
        return None
    title = wording.title_of(goal.name)
    if margin.value == level:
        if not standings.by_accuracy:
            return None
        speed = closest.duel.speed
        faster = f", and {wording.times(speed.value)} as fast" * (
            speed.low > 1 and speed.count >= FEWEST_TRIALS
        )
        return f"{name} ranks first: level with {closest.name} on {title}{faster}."
    clear = [
        r for r in rivals if r.duel.margin.low > level and r.duel.margin.count >= FEWEST_TRIALS
    ]
    if not clear:
        return f"{name} ranks first on {title}, but this run cannot tell it from {closest.name}."
    lead = _lead(replace(clear[0].duel.margin, low=math.nan, high=math.nan), standings)
    if clear[0] is not closest:
        return f"{name} ranks first on {title}: {lead} than {clear[0]}."
    if standings.by_accuracy and goal.name in measures.ACCURACIES:
        return f"{name} is the most accurate: {title} {lead} than {closest.name}."
    return f"{name} ranks first on {title}: {lead} than {closest.name}."


def _on_successes(name: str, rival: _Rival, outrun: bool) -> str:
    duel = rival.duel
    counts = f"{duel.solved:,} against {duel.rival_solved:,} for {rival.name}"
    if duel.decisive and duel.solved > duel.rival_solved:
        return f"{name} solved the most: {counts}."
    if duel.speed.low > 1 and duel.speed.count >= FEWEST_TRIALS:
        standing = "ranks first" if outrun else "was fastest"
        return f"{name} {standing}: {wording.times(duel.speed.value)} as fast as {rival.name}."
    if duel.solved > duel.rival_solved:
        return f"{name} ranks first. It solved {counts}, a lead that could be chance."
    return f"{name} ranks first, but this run cannot tell it from {rival.name}."


def _account(rival: _Rival, standings: Standings) -> str:
    duel, facts = rival.duel, []
    if duel.speed.count < duel.met:
        verb = "answered" if standings.by_accuracy else "solved"
        facts.append(f"it {verb} {duel.solved:,} to the other's {duel.rival_solved:,}")
    if standings.goal is not None and duel.margin.count:
        title = wording.title_of(standings.goal.name)
        if duel.margin.value == pairs.level(standings.comparison):
            facts.append(f"level on {title}")
        else:
            unclear = duel.margin.low <= pairs.level(standings.comparison) <= duel.margin.high
            lead = _lead(duel.margin, standings) + ", which could be chance" * unclear
            facts.append(f"{title} {lead}")
    if duel.speed.count:
        both = f" on the {duel.speed.count:,} that both solved" * (duel.speed.count < duel.met)
        speed = wording.speed(duel.speed)
        facts.append(f"{speed.text}{f' ({speed.aside})' * bool(speed.aside)}{both}")
    return f"Against {rival}, on {wording.counting(duel.met, 'instance')}: {'; '.join(facts)}."


def _lead(margin: Estimate, standings: Standings) -> str:
    """The winner's value beside the rival's, with any interval: "25% lower", "3 dB higher"."""
    goal, level = standings.goal, pairs.level(standings.comparison)
    assert goal is not None

    def beside(value: float) -> str:
        side = "higher" if (value >= level) == goal.higher else "lower"
        if standings.comparison in pairs.DIFFERENCES:
            return f"{wording.unit_for(goal)(abs(value))} {side}"
        ratio, inverse = statistics.ratios([value, 1], [1, value])
        if 1 / 2 < margin.value < 2:
            change = abs((ratio if goal.higher else inverse) - 1)
            return f"{wording.written(float(f'{change:.2g}'), wording.percent)} {side}"
        return f"{wording.written(max(ratio, inverse), wording.times)} {side}"

    if math.isinf(margin.value):
        return beside(margin.value)
    return re.sub(r" (lower|higher)( to .*) \1\)$", r"\2)", wording.with_interval(margin, beside))

import io

import pytest
from rich.console import Console
from scipy import stats

from csbench.report import league, notebook, palette, summary
from csbench.report.terminal import print_summary
from csbench.results.runs import read_run
from csbench.results.standings import Standings
from csbench.results.store import reading


def ranked(folder):
    return {own.label: own for own in Standings(read_run(folder)).ranked}


def test_only_a_trial_with_no_answer_is_shown_with_the_time_limit(stored):
    trials = [{"seconds": 2.0}, {"status": "feasible", "seconds": 3.0}, {"status": "time_limit"}]
    own = ranked(stored({"a": trials}))["a"]
    assert own.median_seconds.value == 3
    assert own.shifted_mean_seconds.value == pytest.approx(
        stats.gmean([2.001, 3.001, 60.001]) - 1e-3
    )


@pytest.mark.parametrize(
    ("success", "solved"), [("certified", 2), ("feasible", 3), ("recovered", 1)]
)
def test_the_suite_says_what_is_solved(stored, success, solved):
    statuses = ["optimal", "infeasible", "feasible", "approximate", "unsupported"]
    trials = [{"status": status, "recovered": status == "approximate"} for status in statuses]
    rate = ranked(stored({"a": trials}, success=success))["a"].solved
    assert (rate.value, rate.count) == (solved / 4, 4)


def test_clearly_more_successes_outrank_speed(stored):
    hasty = [{"seconds": 1e-4}] * 10 + [{"status": "approximate"}] * 10
    assert list(ranked(stored({"hasty": hasty, "sure": [{}] * 20}))) == ["sure", "hasty"]


def test_a_suite_may_rank_by_a_metric_before_time(stored):
    trials = {"quick": [{"seconds": 0.1, "supports": 8}] * 5, "sparse": [{"supports": 6}] * 5}
    run = read_run(stored(trials, rank_by="supports"))
    standings = Standings(run)
    headline = summary.answer(run, standings, palette.styles((label, label) for label in trials))[0]
    assert headline == "sparse ranks first on nonzeros found: 25% lower than quick."
    assert [own.score.value for own in standings.ranked] == [6, 8]


def test_rounding_in_that_metric_leaves_the_ranking_to_time(stored):
    trials = {"slow": [{"l1_norm": 1 - 1e-9}] * 5, "quick": [{"seconds": 0.1, "l1_norm": 1}] * 5}
    assert Standings(read_run(stored(trials, rank_by="l1_norm"))).ranked[0].label == "quick"


def test_meeting_only_the_easy_instances_gains_nothing(stored):
    trials = {
        "choosy": [{"seconds": 0.2}] * 5,
        "game": [{"seconds": 0.1}] * 5 + [{"seconds": 50.0}] * 9,
    }
    standings = Standings(read_run(stored(trials)))
    assert standings.ranked[0].label == "game"
    assert standings.duel("game", "choosy").speed.value == pytest.approx(2)


def test_a_claim_is_false_only_when_refuted(stored):
    claims = [
        {"claimed": "optimal", "status": "approximate"},
        {"claimed": "optimal", "status": "feasible", "l1_norm": 1.1},
        {"claimed": "optimal", "status": "feasible", "l1_norm": 1.0},
        {"claimed": "feasible", "status": "feasible", "l1_norm": 1.1},
    ]
    own = ranked(stored({"boaster": claims, "exact": [{}] * 4}))["boaster"]
    assert (own.false_claims, own.claims) == (2, 3)


def test_a_solver_gains_no_rank_by_meeting_few_rivals(stored):
    absent = {"status": "unsupported"}
    trials = {f"quick-{i}": [{"seconds": 0.1 * i}, absent] for i in (1, 2, 3)}
    trials |= {"middling": [{"seconds": 1.0}] * 2, "slow": [absent, {"seconds": 2.0}]}
    assert list(ranked(stored(trials))) == list(trials)


@pytest.mark.parametrize(
    ("rivals", "headline"),
    [
        ({"b": [{"seconds": 2.0}] * 20}, "a was fastest: 2× as fast as b."),
        ({"b": [{"seconds": 0.6}, {"seconds": 2.0}] * 10}, "a ranks first, but this run cannot"),
        ({"b": [{"status": "crashed"}] * 20}, "a solved the most: 20 against 0 for b."),
        (
            {"b": [{"seconds": 2.0}] * 20, "c": [{"seconds": 0.1}, {"status": "crashed"}] * 10},
            "a ranks first: 2× as fast as b.",
        ),
    ],
)
def test_the_headline_says_no_more_than_the_run_shows(stored, rivals, headline):
    run = read_run(stored({"a": [{}] * 20, **rivals}))
    styles = palette.styles((label, label) for label in "abc")
    assert summary.answer(run, Standings(run), styles)[0].startswith(headline)


def noisy(error, count=8, **columns):
    return [{"relative_error": error, "oracle_error": 0.02, **columns}] * count


def headline_of(run):
    return summary.answer(run, Standings(run), league.solver_styles(run))[0]


NOISY = {"fitter": noisy(0.2, seconds=0.1), "sage": noisy(0.05, status="approximate", seconds=2.0)}


def test_with_noise_the_most_accurate_solver_is_first(stored):
    run = read_run(folder := stored(NOISY))
    assert headline_of(run) == "sage is the most accurate: relative error 4× lower than fitter."
    table = league.league_table(run, Standings(run), league.solver_styles(run))
    assert [[cell.text for cell in row[:4]] for row in table.rows] == [
        ["sage", "0.05", "2 s", "yes"],
        ["fitter", "0.2", "100 ms", "yes"],
        ["floor", "0.02", "", ""],
    ]
    assert notebook.summary_table(run)["median_seconds"].to_dict() == {"sage": 2, "fitter": 0.1}
    with reading(folder) as store:
        print_summary(store.rows(), Console(file=(text := io.StringIO())))
    assert text.getvalue().index("sage") < text.getvalue().index("fitter")


@pytest.mark.parametrize("told", [{"rank_by": "seconds"}, {"success": "feasible"}])
def test_a_suite_may_ask_another_question_of_noisy_problems(stored, told):
    assert list(ranked(stored(NOISY, **told))) == ["fitter", "sage"]


def test_equal_errors_leave_the_ranking_to_time(stored):
    run = read_run(stored({"slow": noisy(0.2), "quick": noisy(0.200001, seconds=0.1)}))
    assert (
        headline_of(run) == "quick ranks first: level with slow on relative error, and 10× as fast."
    )


def test_a_plugins_metric_keeps_its_direction_and_unit_without_the_plugin(stored):
    trials = {"poor": [{"snr": 20.0, "seconds": 0.1}] * 6, "good": [{"snr": 23.0}] * 6}
    declared = {"snr": {"higher_is_better": True, "unit": "dB"}}
    run = read_run(stored(trials, declared, rank_by="snr"))
    assert headline_of(run) == "good ranks first on snr: 3 dB higher than poor."


def test_a_claim_is_refuted_only_by_the_same_formulation(stored):
    boast = {"claimed": "optimal", "status": "feasible", "formulation": "lasso", "objective": 2.0}
    exact = [
        {"formulation": "bpdn", "objective": 1.0},
        {"formulation": "lasso", "objective": 2.0, "l1_norm": 0.5},
        {"formulation": "lasso", "objective": 1.9, "l1_norm": 9.0},
    ]
    table = read_run(stored({"boaster": [boast] * 3, "exact": exact})).table
    assert list(table["false_claim"][:3]) == [False, False, True]


def test_a_swept_option_is_chosen_on_trials_that_are_not_reported(stored):
    trials = {
        "a lam=1": noisy(0.1, 2) + noisy(0.5, 4),
        "a lam=2": noisy(0.2, 2) + noisy(0.05, 4),
        "b": noisy(0.01, 2) + noisy(0.3, 4),
    }
    run = read_run(stored(trials, tune={"options": ["lam"], "trials": 2}))
    scores = {own.label: (own.score.value, own.score.count) for own in Standings(run).ranked}
    assert scores == {"b": (0.3, 4), "a tuned": (0.5, 4)}
    assert league.tuning_table(run).rows[0][1].text == "lam=1"


def test_three_close_trials_name_no_fastest_solver(stored):
    run = read_run(stored({"a": [{}] * 3, "b": [{"seconds": s} for s in (1.05, 1.2, 1.6)]}))
    assert headline_of(run) == "a ranks first, but this run cannot tell it from b."

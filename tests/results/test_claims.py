import pytest

from csbench.results.claims import judge
from csbench.results.runs import read_run
from csbench.suite.findings import Claim

TIMES = [{"seconds": seconds} for seconds in (1.0, 1.1, 1.2, 1.3, 1.4)]
SLOW = [{"seconds": 10 * row["seconds"]} for row in TIMES]
TIMED_OUT = [{"status": "time_limit"}] * 5


@pytest.fixture
def judged(stored):
    def finding(trials, **claim):
        return judge(Claim(statement="", source="", solver="a", **claim), read_run(stored(trials)))

    return finding


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ({"at_most": 1.45}, "reproduced"),
        ({"at_most": 1.4}, "inconclusive"),  # five trials do not pin the median inside their range
        ({"at_most": 1.3}, "inconclusive"),
        ({"at_most": 0.9}, "not reproduced"),
        ({"at_least": 1.0}, "reproduced"),
        ({"at_least": 2.0}, "not reproduced"),
        ({"near": 1.0, "within": 0.5}, "reproduced"),
        ({"near": 2.0, "factor": 2.0}, "reproduced"),
        ({"near": 3.0, "factor": 2.0}, "not reproduced"),
        ({"ahead_of": "b", "factor": 9.9}, "reproduced"),
        ({"ahead_of": "b", "factor": 10.1}, "not reproduced"),
        ({"ahead_of": "b", "factor": 9.9, "statistic": "mean"}, "reproduced"),
        ({"ahead_of": "b", "better": "higher"}, "not reproduced"),
        ({"at_most": 9.0, "scale": "paper"}, "not run at this scale"),
        ({"at_most": 9.0, "where": {"m": 7}}, "not run at this scale"),
        ({"ahead_of": "absent"}, "not run at this scale"),
    ],
)
def test_the_verdict_rests_on_the_whole_interval(judged, claim, verdict):
    assert judged({"a": TIMES, "b": SLOW}, **claim).verdict == verdict


def test_a_tie_neither_shows_a_lead_nor_refutes_it(judged):
    trials = {"a": TIMES, "b": TIMES}
    assert judged(trials, ahead_of="b").verdict == "inconclusive"
    assert judged(trials, ahead_of="b", factor=2.0).verdict == "not reproduced"
    assert judged(trials, ahead_of="b", factor=1.0).verdict == "reproduced"


def test_rivals_are_compared_on_shared_instances_only(judged):
    figure = judged({"a": TIMES + SLOW, "b": SLOW}, ahead_of="b").figure
    assert (figure.value, figure.count) == (pytest.approx(10), 5)


def test_a_quick_wrong_answer_wins_nothing(judged):
    wrong = [{**row, "status": "approximate"} for row in TIMES]
    finding = judged({"a": wrong, "b": SLOW}, ahead_of="b")
    assert finding.verdict == "inconclusive"
    assert "a failed 5 of 5" in finding.note


def test_a_rival_that_times_out_is_charged_the_limit_and_no_more(judged):
    trials = {"a": TIMES, "b": TIMED_OUT}
    assert judged(trials, ahead_of="b", factor=10.0).verdict == "reproduced"
    assert judged(trials, ahead_of="b").figure.value == pytest.approx(60 / 1.2)


def test_a_rival_that_crashes_proves_nothing(judged):
    finding = judged({"a": TIMES, "b": [{"status": "crashed"}] * 5}, ahead_of="b")
    assert finding.verdict == "inconclusive"


def test_a_time_cut_short_cannot_refute_a_larger_lead(judged):
    trials = {"a": TIMES, "b": TIMED_OUT}
    assert judged(trials, ahead_of="b", factor=1000.0).verdict == "inconclusive"
    assert judged({"a": TIMED_OUT}, at_most=100.0).verdict == "inconclusive"
    assert judged({"a": TIMED_OUT}, at_most=10.0).verdict == "not reproduced"


def test_failures_are_not_dropped_from_an_error(judged):
    trials = {"a": [{"relative_error": 1e-9}] * 4 + TIMED_OUT}
    assert judged(trials, metric="relative_error", at_most=1e-6).verdict == "inconclusive"
    finding = judged({"a": TIMED_OUT}, metric="relative_error", at_most=1e-6)
    assert finding.verdict == "not reproduced"


def test_rates(judged):
    trials = {"a": [{}] * 20, "b": [{}] * 10 + TIMED_OUT * 2}
    assert judged(trials, metric="certified", at_least=1.0).verdict == "reproduced"
    assert judged(trials, metric="certified", at_least=0.9).verdict == "inconclusive"
    lead = judged(trials, metric="certified", ahead_of="b")
    assert (lead.verdict, lead.figure.value) == ("reproduced", 0.5)


def test_one_random_trial_settles_nothing_but_one_file_does(judged):
    claim = {"metric": "supports", "near": 7.0, "within": 0.0}
    assert judged({"a": [{"supports": 7}]}, **claim).verdict == "inconclusive"
    assert judged({"a": [{"supports": 7, "generator": "file"}]}, **claim).verdict == "reproduced"


def test_a_crossing_of_a_quotient(judged):
    trials = {"a": [{"m": 10, "k": k, "recovered": k < 4} for k in range(1, 9)]}
    finding = judged(trials, metric="recovered", crossing="k/m", near=0.35, within=0.06)
    assert (finding.verdict, finding.figure.value) == ("reproduced", pytest.approx(0.35))


def test_where_sees_the_allowance_and_not_the_metric_of_that_name(judged):
    noisy = [{**row, "parameters": '{"relative_error": 0.1}'} for row in SLOW]
    finding = judged({"a": TIMES + noisy}, where={"relative_error": 0.1}, at_least=5.0)
    assert finding.figure.value == 12


def test_a_misspelt_metric_is_named(judged):
    assert "Did you mean 'seconds'" in judged({"a": TIMES}, metric="secnds", at_most=1.0).note

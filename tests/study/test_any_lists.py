"""Studies of other than three lists."""

import json

import numpy as np
import pytest

import thbm
from thbm._methods.registry import COMPARED
from thbm._study import run, scoring
from thbm._study.scenarios import paper_scenarios
from thbm._study.schedule import methods_for

TWO = thbm.Scenario("two", alpha=[0.1], capture=[0.5, 0.6])
FOUR = thbm.Scenario("four", alpha=[0.15, 0, 0, 0, 0.1, 0, 0.1], capture=[0.3, 0.4, 0.5, 0.35])
TWELVE = thbm.Scenario("twelve", alpha=[0.005] * 67, capture=[0.15] * 12)


@pytest.mark.parametrize("scenario", [TWO, FOUR], ids=["two", "four"])
def test_scores_are_those_of_the_simulated_tables(scenario):
    (row,) = thbm.study(scenario, "mode", populations=400, tables=50, bootstrap=0, rng=1).rows
    tables = thbm.simulate(scenario, population=400, tables=50, rng=1)
    errors = thbm.fit_many(tables, "mode").population / 400 - 1
    assert (row["rmae"], row["bias"]) == pytest.approx((np.abs(errors).mean(), errors.mean()))


def test_the_thbm_recovers_a_four_list_population():
    rows = thbm.study(
        FOUR, ["mcem", "mode", "posterior"], populations=1000, tables=6, bootstrap=20, rng=1
    ).rows
    assert len(rows) == 3
    assert all(row["rmae"] < 0.06 and row["coverage"] > 0.6 for row in rows)


def test_the_default_methods_take_every_scenario():
    three = paper_scenarios()["P1"]
    assert tuple(methods_for([three], None, {})) == COMPARED
    assert set(COMPARED) - set(methods_for([three, TWO], None, {})) == {
        "tbm1",
        "tbm2",
        "pqsm",
        "sc",
        "mtb",
    }


def test_a_mixed_study_scores_each_scenario_as_if_alone_and_resumes(tmp_path, monkeypatch):
    scenarios, methods = [TWO, "P1", FOUR], ["mcem", "mode", "posterior"]
    options = {"populations": 200, "tables": 2, "bootstrap": 10, "rng": 1}
    mixed = thbm.study(scenarios, methods, folder=tmp_path, **options).rows
    assert mixed == [row for each in scenarios for row in thbm.study(each, methods, **options).rows]
    monkeypatch.delattr(run, "score_chunk")
    assert thbm.study(scenarios, folder=tmp_path, **options).rows == mixed


@pytest.mark.parametrize("method", ["tbm1", "paper", "paper_true_n"])
def test_a_method_for_three_lists_is_refused_before_the_folder_is_made(method, tmp_path):
    with pytest.raises(thbm.InputError, match="three lists"):
        thbm.study(["P1", FOUR], ["mode", method], folder=tmp_path / "study")
    assert list(tmp_path.iterdir()) == []


def test_chunks_of_twelve_lists_stay_small(monkeypatch):
    def stop_at_the_first_chunk(_method, counts, *_):
        raise InterruptedError(counts.nbytes)

    monkeypatch.setattr(scoring, "estimate_rows", stop_at_the_first_chunk)
    with pytest.raises(InterruptedError) as stopped:
        thbm.study(TWELVE, "mode", populations=500, tables=10**5, bootstrap=0, threads=1, rng=1)
    assert stopped.value.args[0] <= 2**20


@pytest.mark.parametrize(
    ("flags", "alpha", "capture"),
    [
        ("--alpha 0.1 --capture 0.5,0.6", [0.1], [0.5, 0.6]),
        ("--capture 0.3,0.4,0.5,0.6", [0] * 7, [0.3, 0.4, 0.5, 0.6]),
    ],
)
def test_the_command_takes_the_number_of_lists_from_capture(flags, alpha, capture, run_command):
    common = "--methods mode --tables 2 --bootstrap 0 --seed 1 --json"
    status, out, _ = run_command("study", *flags.split(), *common.split())
    expected = thbm.Scenario("custom", alpha=alpha, capture=capture).probabilities
    assert (status, json.loads(out)["settings"]["scenarios"]) == (0, {"custom": list(expected)})


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--alpha 0,0,0,0 --capture 0.5,0.5", "--alpha must hold 1 value for the two lists"),
        ("--alpha 0.1", "--capture must hold a value for each of 2 to 12 lists"),
    ],
)
def test_the_command_says_how_many_values_it_needs(flags, message, run_command):
    status, _, err = run_command("study", *flags.split())
    assert status == 2
    assert message in err

"""Planning a study. The expected counts are a NumPy prototype's."""

import json
import pickle

import pytest
from matplotlib.figure import Figure

import thbm
from thbm._study.heterogeneity import cell_probabilities


def test_the_cells_match_the_prototype():
    expected = [46.463, 50.922, 127.08, 284.897, 275.536, 617.718, 1541.561]
    assert 10_000 * cell_probabilities([0.05, 0.1, 0.2], 1)[:-1] == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize("heterogeneity", [0, 5])
def test_each_list_has_its_planned_size(heterogeneity):
    shares = [1e-6, 0.3, 0.999, 0.05]
    by_cell = dict(zip(thbm.cells(4), cell_probabilities(shares, heterogeneity), strict=False))
    held = [sum(p for cell, p in by_cell.items() if cell[at] == "1") for at in range(4)]
    assert held == pytest.approx(shares, rel=1e-9)


def test_random_samples_cover_and_larger_ones_are_narrower():
    small, large = thbm.plan(10_000, [(500, 500), (3000, 3000, 3000)], methods=["im"], rng=1).rows
    assert [small["coverage"], large["coverage"]] == pytest.approx([0.95, 0.95], abs=0.04)
    assert [large["low"], large["estimate"], large["high"]] == pytest.approx(
        [0.975, 1, 1.025], abs=0.005
    )
    assert small["high"] > 1.3
    assert large["observed"] == pytest.approx(6570)


def test_people_who_differ_mislead_the_independence_model():
    methods = ["im", thbm.Shrinkage(draws=4096)]
    plan = thbm.plan(10_000, (500, 1000, 2000), heterogeneity=1, methods=methods, tables=20, rng=1)
    assert [row["coverage"] for row in plan.rows] == [0, 1]


def test_tiny_lists_often_give_no_estimate():
    few, none = thbm.plan(10_000, [(70, 100), (1, 1)], methods=["im"], bootstrap=0, rng=1).rows
    # Nobody is on both with a chance of about exp(-0.7).
    assert few["failed"] == pytest.approx(0.5, abs=0.1)
    assert (none["failed"], none["estimate"], none["high"], none["coverage"]) == (1, None, None, 0)


def test_a_design_depends_on_neither_the_others_nor_the_threads():
    both = thbm.plan(900, [(90, 90), (200, 300)], methods=["im"], tables=9, rng=1, threads=3)
    alone = thbm.plan(900, [(200, 300)], methods=["im"], tables=9, rng=1, threads=1)
    assert both.rows[1:] == alone.rows == pickle.loads(pickle.dumps(alone)).rows


@pytest.mark.parametrize(
    ("sizes", "options", "message"),
    [
        ([(500, 2000)], {}, "a list of 2,000, but each must be smaller than the population"),
        ([(500,)], {}, "the size of each of 2 to 12 lists"),
        ([], {}, "the size of each of 2 to 12 lists"),
        ([(0, 5)], {}, "sizes must be from 1"),
        ([(5, 5)], {"heterogeneity": -1}, "heterogeneity must be from 0 to 5"),
        ([(5, 5)], {"methods": ["sc"]}, "sc needs three lists"),
    ],
)
def test_an_impossible_plan_is_refused(sizes, options, message):
    with pytest.raises(thbm.InputError, match=message):
        thbm.plan(1000, sizes, **options)


def test_the_command_adds_up_designs_and_gives_each_method_the_flags(run_command, tmp_path):
    words = "plan --population 10000 --sizes 4000,4000,4000 --sizes 3000,3000 --tables 3 --seed 1"
    flags = "--methods im,shrinkage,ensemble --independent 1,2 --draws 4096 --json"
    output = run_command(*words.split(), *flags.split(), "--plot", tmp_path / "plan.svg")[1]
    plan = thbm.Plan.from_dict(json.loads(output))
    assert [row["high"] < 1.1 for row in plan.rows] == [True] * 6
    assert (tmp_path / "plan.svg").exists()
    ax = thbm.plot.plan(plan, ax=Figure().add_subplot())
    assert [label.get_text() for label in ax.get_yticklabels()][1] == "3,000 / 3,000"


def test_no_intervals_are_not_intervals_that_never_cover():
    plan = thbm.plan(1000, (300, 300), methods=["im"], bootstrap=0, tables=5, rng=1)
    assert thbm.Plan.from_dict(plan.to_dict()).rows[0]["coverage"] is None
    assert str(plan).count("0.0%") == 1


def test_a_plan_keeps_what_the_user_claimed():
    methods = ["im", thbm.Ensemble(independent=[1])]
    plan = thbm.plan(1000, (300, 300), methods=methods, tables=2, rng=1)
    assert plan.notes == ("ensemble was fitted with independent=(1,).",)


def test_the_plot_says_how_often_there_was_no_estimate():
    plan = thbm.plan(10_000, (70, 100), methods=["im"], bootstrap=20, tables=20, rng=1)
    (text,) = thbm.plot.plan(plan, ax=Figure().add_subplot()).texts
    assert f"{plan.rows[0]['failed']:.0%} had no estimate" in text.get_text()

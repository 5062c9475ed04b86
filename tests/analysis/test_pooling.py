"""Replicates of one analysis as one estimate."""

import math
from dataclasses import replace

import numpy as np
import pytest

import thbm
from thbm._base.remarks import Remark

table = thbm.Table.from_counts
LINKAGES = [table([28, 21, 17, 18, 69, 55, 63]), table([60, 34, 29, 30, 27, 25, 24])]


def fits(method, tables=LINKAGES, **options):
    return [thbm.fit(each, method, **{"bootstrap": 200, "rng": 1} | options) for each in tables]


@pytest.mark.parametrize("method", ["posterior", "ensemble", "qsm"])
def test_equal_replicates_pool_to_themselves(method):
    (one,) = fits(method, LINKAGES[:1])
    for count in (1, 4):
        pooled = thbm.pool([one] * count)
        assert (pooled.population, *pooled.interval) == pytest.approx(
            (one.population, *one.interval)
        )


def test_draws_are_mixed_equally():
    replicates = fits("posterior")
    pooled = thbm.pool(dict(enumerate(replicates)))
    mixture = np.concatenate([each.draws["population"] for each in replicates])
    expected = np.quantile(mixture, [0.5, 0.025, 0.975])
    assert (pooled.population, *pooled.interval) == pytest.approx(expected, rel=0.005)
    assert (pooled.observed, pooled.observed_range) == (229, (229, 271))
    assert thbm.Estimate.from_dict(pooled.to_dict()).to_json() == pooled.to_json()


def test_each_log_normal_stands_on_its_own_observed_count():
    replicates, rng, mixture = fits("im"), np.random.default_rng(1), []
    for each in replicates:
        low, high = np.log(np.subtract(each.interval, each.observed))
        mixture += [each.observed + rng.lognormal((low + high) / 2, (high - low) / 3.92, 10**5)]
    pooled = thbm.pool(replicates)
    assert pooled.interval == pytest.approx(np.quantile(mixture, [0.025, 0.975]), rel=0.003)
    assert replicates[1].population < pooled.population < replicates[0].population


@pytest.mark.parametrize("interval", [(229, 250), (231, math.inf)])
def test_an_interval_that_no_log_normal_matches_gives_the_hull(interval):
    first, second = fits("im")
    pooled = thbm.pool([first, replace(second, interval=interval)])
    assert pooled.interval == (interval[0], max(first.interval[1], interval[1]))
    assert "spans those of all the replicates" in " ".join(pooled.notes)


def test_a_replicate_without_an_estimate_or_an_interval():
    pooled = thbm.pool(fits("mode", [*LINKAGES, table([0, 0, 0, 0, 9, 8, 7])]))
    assert (pooled.status, pooled.population, pooled.interval) == ("unbounded", math.inf, None)
    assert "none exists in 1 of the 3 replicates" in pooled.notes[0]
    pooled = thbm.pool(fits("im", bootstrap=0))
    assert pooled.interval is None
    assert "There is no interval" in pooled.notes[1]


def test_a_doubt_in_any_replicate_is_kept():
    first, second = fits("im")
    cautions = Remark("off", "It is 12 off."), Remark("odd", "Odd.")
    first = replace(first, cautions=(Remark("off", "It is 3,400 off."),))
    second = replace(second, status=thbm.Status.NOT_CONVERGED, cautions=cautions)
    pooled = thbm.pool([first, second])
    assert pooled.status == "not_converged"
    assert pooled.cautions == (
        "It is 3,400 off. This holds in both replicates. The figures are from the first.",
        "Odd. This holds in 1 of the 2 replicates.",
    )
    assert [caution.kind for caution in pooled.cautions] == ["off", "odd"]


def test_remarks_on_different_lists_are_all_kept():
    lists = ["police", "press", "St. Mary", "St. John"]
    without_john = {"1110": 9, "1100": 20, "1010": 14, "1000": 50, "0100": 40, "0010": 30}
    without_mary = {cell[:2] + cell[:1:-1]: count for cell, count in without_john.items()}
    tables = [thbm.Table.from_counts(counts, lists) for counts in (without_mary, without_john)]
    notes = thbm.pool([thbm.fit(each, "im", bootstrap=0) for each in tables]).notes
    left_out = [note for note in notes if note.kind == "not_operating"]
    assert [note.subject for note in left_out] == ["St. Mary", "St. John"]
    assert all(f"Nobody is on {note.subject}," in note for note in left_out)


def test_totals_of_strata_can_be_pooled():
    totals = [
        thbm.fit_strata({"a": each, "b": LINKAGES[0]}, "posterior", rng=1).total
        for each in LINKAGES
    ]
    low, high = thbm.pool(totals).interval
    assert totals[1].interval[0] < low < totals[0].interval[0]
    assert totals[1].interval[1] < high < totals[0].interval[1]


@pytest.mark.parametrize(
    ("others", "message"),
    [
        (lambda: [3], "an Estimate for each replicate"),
        (lambda: fits("sc"), r"differ in their method .*\(im and sc\)"),
        (lambda: fits("im", level=0.9), "differ in level"),
        (lambda: fits("im", [table(LINKAGES[0].counts, ["a", "b", "c"])]), "differ in their lists"),
    ],
)
def test_unlike_replicates_are_refused(others, message):
    with pytest.raises(thbm.InputError, match=message):
        thbm.pool([*fits("im"), *others()])
    with pytest.raises(thbm.InputError, match="an Estimate for each replicate"):
        thbm.pool([])

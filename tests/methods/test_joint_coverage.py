"""Strata in which lists did not operate, do not meet or were not matched; and ordered strata."""

import calendar
import io
import json
from pathlib import Path

import numpy as np
import pytest

import thbm
from thbm import Joint, Table
from thbm._data.order import ordered_columns
from thbm._data.tables import Tables
from thbm._methods.absence import absent_lists

REFERENCE = Path(__file__).parents[1] / "joint_reference.json"
FIGURES = json.loads(REFERENCE.read_text("utf-8"))["with_absent_lists"]
MONTHS = list(calendar.month_abbr)[1:]
WHOLE = [386, 372, 334, 354, 584, 589, 602]


def strata_of(keys, counts, lists=None):
    return Tables((k, Table.from_counts(own, lists)) for k, own in zip(keys, counts, strict=True))


def figures(estimate):
    return [estimate.interval[0], estimate.population, estimate.interval[1]]


def kinds(remarks):
    return [remark.kind for remark in remarks]


def assert_agrees(found, expected):
    assert found[1] == pytest.approx(expected[1], rel=0.05)
    assert found[::2] == pytest.approx(expected[::2], rel=0.12)


@pytest.mark.parametrize(("name", "keys"), [("one_list_in_the_last", "abcdef"), ("months", MONTHS)])
def test_the_prototypes_figures(name, keys):
    expected = FIGURES[name]
    strata = thbm.fit_strata(strata_of(keys, expected["counts"]), Joint(draws=65_536), rng=1)
    for which, estimate in [
        ("first", strata[keys[0]]),
        ("last", strata[keys[-1]]),
        ("total", strata.total),
    ]:
        assert_agrees(figures(estimate), expected[which])
    if name == "months":
        first, second = (
            sum(strata[k].draws["population"] for k in half) for half in (keys[:6], keys[6:])
        )
        ratio = np.quantile(second / first, [0.025, 0.5, 0.975]).tolist()
        assert_agrees(ratio, expected["second_half_over_first"])
    else:
        assert [note.subject for note in strata["f"].notes if note.kind == "not_operating"] == [
            "L2",
            "L3",
        ]


def absent(tables, **options):
    return absent_lists(tables, **options)[0, :, 2].nonzero()[0].tolist()


# Three people, of whom the third list would usually hold 1.6 or so.
FEW = [0, 1, 0, 0, 1, 1, 0]


def test_a_list_with_nobody_is_absent_only_where_that_is_no_chance():
    assert absent(strata_of("abc", [WHOLE, FEW, np.multiply(FEW, 4)])) == [2]


def test_small_strata_add_up_within_a_level():
    keys = [(region, sex) for region in "wxyz" for sex in "fm"]
    assert absent(strata_of(keys, [FEW, WHOLE] * 4)) == [0, 2, 4, 6]
    assert absent(strata_of(keys, [FEW, WHOLE] * 2 + [WHOLE, FEW] * 2)) == []


def test_small_strata_add_up_along_an_unbroken_run():
    counts = [FEW, FEW, WHOLE, FEW, FEW, FEW, FEW, WHOLE]
    assert absent(strata_of(map(str, range(2001, 2009)), counts)) == [3, 4, 5, 6]
    codes = strata_of(map(str, range(1, 9)), counts)
    assert (absent(codes), absent(codes, ordered=[1])) == ([], [3, 4, 5, 6])
    keys = [(region, str(year)) for region in "ns" for year in range(2001, 2009)]
    assert absent(strata_of(keys, [*counts, *[WHOLE] * 8])) == [3, 4, 5, 6]


def test_na_for_a_whole_stratum_says_that_a_list_did_not_operate():
    def small_stratum(mark):
        rows = [f"{','.join(cell)},{n},large" for cell, n in zip(thbm.cells(3), WHOLE, strict=True)]
        rows += [f"1,1,{mark},1,small", f"1,0,{mark},2,small", f"0,1,{mark},2,small"]
        tables = thbm.read(io.StringIO("\n".join(["a,b,c,count,area", *rows])), by="area")
        return thbm.fit_strata(tables, rng=1)["small"]

    missing, empty = small_stratum("NA"), small_stratum("0")
    assert ("c did not operate" in str(missing), "c nobody" in str(empty)) == (True, True)
    assert missing.population > 1.15 * empty.population


def test_absent_lists_are_missing_for_lists_that_are_independent_too():
    # Every list holds half of 8,000 people, and the third did not operate in b.
    tables = strata_of("ab", [[1000] * 7, [0, 2000, 0, 0, 2000, 2000, 0]])
    strata = thbm.fit_strata(tables, Joint(independent=[1, 2, 3]), rng=1)
    assert [each.population for each in strata.values()] == pytest.approx([8000] * 2, rel=0.01)


def test_strata_with_one_list_each_are_unbounded():
    tables = strata_of("ab", [[0, 500, 0], [0, 0, 400]])
    assert thbm.fit_strata(tables).total.status == "unbounded"


def test_a_stratum_whose_matching_failed_does_not_inflate_the_total():
    unmatched = [0, 0, 0, 0, *Table.from_counts(WHOLE).list_totals.values()]
    strata = thbm.fit_strata(strata_of("abcdef", [*[WHOLE] * 5, unmatched]), rng=1)
    (caution,) = [each for each in strata.total.cautions if each.kind == "unmatched"]
    assert caution.startswith("In 'f', nobody is on two lists")
    assert strata["f"].population / strata["f"].observed == pytest.approx(
        strata["a"].population / strata["a"].observed, rel=0.1
    )


@pytest.mark.parametrize("times", [100, 10_000])
def test_lists_that_do_not_meet_are_fitted_as_one(times):
    counts = np.multiply([0, 0, 300, 300, 700, 700, 900], times)
    tables = strata_of("ab", [counts, counts], ["north", "south", "national"])
    total = thbm.fit_strata(tables, rng=1).total
    assert total.population / (10_000 * times) == pytest.approx(1.37, rel=0.05)
    assert total.interval[0] < 10_000 * times
    (caution,) = [each for each in total.cautions if each.kind == "merged"]
    assert sorted(caution.subject.split(" and ")) == ["north", "south"]
    assert total.table.lists == ("north", "south", "national")


def test_lists_of_different_strata_are_absent_and_not_merged():
    tables = strata_of("ns", [[0, 0, 600, 0, 1400, 0, 900], [0, 0, 0, 600, 0, 1400, 900]])
    total = thbm.fit_strata(tables, rng=1).total
    assert not {"merged", "different_people"} & set(kinds(total.cautions))
    assert total.interval[0] < 10_000 < total.interval[1]


def test_two_lists_get_chapmans_estimate_beside_the_assumed_dependence():
    tables = strata_of("ab", [[40, 110, 60], [9, 30, 20]])
    strata, chapman = (
        thbm.fit_strata(tables, rng=1),
        thbm.fit_strata(tables, "chapman", bootstrap=0),
    )
    (note,) = [note for note in strata.total.notes if note.kind == "assumed_dependence"]
    assert f"Chapman's estimates add up to {chapman.total.population:.0f}." in note
    assert f"Chapman's estimate is {chapman['a'].population:.0f}." in strata["a"].notes[0]
    assert "odds ratio between two lists typically" not in " ".join(strata.total.notes)


def test_a_bound_that_cuts_off_a_half_gets_the_notes_that_one_table_gets():
    method = Joint(draws=4096, max_population=60_000)
    total = thbm.fit_strata(
        thbm.datasets.load("peru", by="region"), method, imputations=2, rng=1
    ).total
    assert {"at_bound", "bound_cuts_half"} <= set(kinds(total.notes))
    assert "thbm_outweighed" not in kinds(total.notes)


def test_the_priors_of_shrinkage_reach_the_strata():
    tables = strata_of("ab", [[40, 110, 60], [9, 30, 20]])
    weak, usual, vague = (
        thbm.fit_strata(tables, Joint(**priors), rng=1).total
        for priors in ({"pair_prior": (0, 0.5)}, {}, {"unseen_sd": 1})
    )
    assert weak.population < 0.9 * usual.population
    assert vague.interval[1] > 1.3 * usual.interval[1]


@pytest.mark.parametrize(
    ("values", "places"),
    [
        (["2019", "2015", "2016"], {"2015": 2015, "2016": 2016, "2019": 2019}),
        (["2016.0", "2015.0"], {"2015.0": 2015, "2016.0": 2016}),
        (["65+", "<1", "1-14", "15"], {"<1": 0, "1-14": 1, "15": 2, "65+": 3}),
        (["March", "Jan", "feb"], {"Jan": 0, "feb": 1, "March": 2}),
        (["2020Q1", "2019Q4"], {"2019Q4": 0, "2020Q1": 1}),
        (["2020-01-08", "2020-01-01"], {"2020-01-01": 737425, "2020-01-08": 737432}),
        (["Jan 2020", "Dec 2019"], {"Dec 2019": 737394, "Jan 2020": 737425}),
        (["2020-01", "2019-12"], {"2019-12": 737394, "2020-01": 737425}),
        (["1", "2", "3", "4"], None),
        (["2019", "2201"], None),
        (["north", "may"], None),
        (["01/02/2020", "02/02/2020"], None),
    ],
)
def test_which_columns_are_ordered_without_being_named(values, places):
    found = ordered_columns(strata_of(values, [WHOLE] * len(values))).get(0)
    assert (found and list(found.items())) == (places and list(places.items()))


def test_a_column_can_be_named_as_ordered(run_command, tmp_path):
    rows = [
        f"{cell},{n + wave},{wave}"
        for wave in (1, 2, 3, 7)
        for cell, n in zip(thbm.cells(3), WHOLE, strict=True)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["pattern,count,wave", *rows]))
    words = ["fit", tmp_path / "a.csv", "--by", "wave", "--json", "--no-draws"]
    plain, named = (
        json.loads(run_command(*words, *more)[1])["total"] for more in ([], ["--ordered", "wave"])
    )
    assert ["tau_list:wave:walk" in each["parameters"] for each in (plain, named)] == [False, True]
    assert thbm.Estimate.from_dict(named).options["ordered"] == ("wave",)
    assert (
        "--ordered names the column 'week', but there are 'wave'"
        in run_command(*words, "--ordered", "week")[2]
    )
    with pytest.raises(thbm.InputError, match="cannot tell the day from the month"):
        thbm.fit_strata(strata_of(["01/02/2020", "02/02/2020"], [WHOLE] * 2), Joint(ordered=1))


def test_neighbours_share_strength():
    counts = np.random.default_rng(1).poisson(np.divide(WHOLE, 30), (12, 7))
    widths = []
    for keys in (MONTHS, "abcdefghijkl"):
        strata = thbm.fit_strata(strata_of(keys, counts), rng=1)
        low, high = np.transpose([strata.ratio(*keys[at : at + 2]).interval for at in range(11)])
        widths.append(np.log(high / low).mean())
    assert widths[0] < 0.97 * widths[1]


@pytest.mark.parametrize("shape", ["drift", "jump"])
def test_ratios_of_ordered_strata_still_cover(shape):
    """The lists' reach drifts, or doubles its odds at once, while the population grows."""
    rng, sizes, covered = np.random.default_rng(1), np.linspace(300, 600, 8).astype(int), []
    shifts = np.linspace(0, 0.7, 8) if shape == "drift" else np.repeat([0, 0.7], 4)
    for run in range(20):
        counts = []
        for size, shift in zip(sizes, shifts, strict=True):
            on = rng.logistic(size=(size, 3)) < rng.normal(shift - 0.8, 0.8, (size, 1))
            counts.append(np.bincount(on @ [4, 2, 1], minlength=8)[[7, 6, 5, 3, 4, 2, 1]])
        strata = thbm.fit_strata(
            strata_of(MONTHS[:8], counts), Joint(draws=4096), rng=run, checks=False
        )
        for first, last in [(3, 4), (0, 7)]:
            low, high = strata.ratio(MONTHS[last], MONTHS[first]).interval
            covered.append(low <= sizes[last] / sizes[first] <= high)
    assert np.mean(covered) >= 0.9

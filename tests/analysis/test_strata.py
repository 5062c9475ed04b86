import csv
import io
import json
import math
import threading

import numpy as np
import pandas as pd
import pytest

import thbm
from benchmarks.strata_study import score, split_totals
from tests.reference import TABLES
from tests.samples import as_csv, count_rows
from thbm._analysis.strata import each_table
from thbm._data.table import table_from_counts

TWO = {"north": TABLES["hepatitis_a"], "south": TABLES["als_deployed"]}
RATES = {"at_risk": {"north": 2_000_000, "south": 696_118}, "years": 10}


def test_the_total_adds_estimates_and_variances():
    strata = thbm.fit_strata(TWO, "mode", rng=1)
    north, south, total = strata["north"], strata["south"], strata.total
    assert (total.observed, total.status) == (311, "ok")
    assert total.population == pytest.approx(north.population + south.population)
    assert total.standard_error == pytest.approx(
        math.hypot(north.standard_error, south.standard_error)
    )
    assert total.observed < total.interval[0] < total.population < total.interval[1]


def test_the_sampling_errors_of_like_strata_are_independent():
    strata = thbm.fit_strata(
        dict.fromkeys("ab", TABLES["wtc"]), "mode", interval="percentile", rng=1
    )
    width = np.diff(strata.total.interval) / np.diff(strata["a"].interval)
    assert width == pytest.approx(math.sqrt(2), rel=0.1)


@pytest.mark.parametrize("method", ["posterior", "shrinkage", "ensemble"])
def test_a_bayesian_total_has_the_sums_of_the_estimates_and_limits(method):
    strata = thbm.fit_strata(TWO, method, level=0.9, rng=1)
    north, south, total = strata["north"], strata["south"], strata.total
    assert total.population == pytest.approx(north.population + south.population)
    assert total.interval == tuple(np.add(north.interval, south.interval))
    ranked = sum(np.sort(each.draws["population"]) for each in (north, south))
    assert np.array_equal(np.sort(total.draws["population"]), ranked)
    assert "rank order" in total.notes[0]


@pytest.mark.parametrize("method", ["posterior", "ensemble"])
def test_a_total_over_twenty_strata_covers(method):
    assert score(split_totals(method, strata=20, runs=2)).covered == 2


def test_a_bootstrap_total_says_when_small_strata_may_have_biased_it():
    def notes(strata):
        counts = thbm.simulate("P1", population=10_000 // strata, tables=strata, rng=1)
        tables = dict(enumerate(map(table_from_counts, counts)))
        total = thbm.fit_strata(tables, "mode", bootstrap=20, rng=1).total
        return " ".join(total.notes), thbm.fit(total.table, "mode", bootstrap=0).population

    said, pooled = notes(100)
    assert "may be biased by its 100 small strata" in said
    assert f"the {pooled:,.0f} that the pooled table gives" in said
    assert "biased" not in notes(2)[0]
    alike = thbm.fit_strata(dict.fromkeys("abcd", TWO["north"]), "im", rng=1)
    assert alike.total.notes == ()


@pytest.mark.parametrize("method", ["mcem", "ensemble"])
def test_a_stratum_depends_on_neither_threads_nor_other_strata(method):
    options = {"bootstrap": 20 if method == "mcem" else None, "rng": 1}
    one, three = (thbm.fit_strata(TWO, method, threads=n, **options) for n in (1, 3))
    assert one.to_json() == three.to_json()
    alone = thbm.fit_strata({"south": TWO["south"]}, method, **options)
    assert alone["south"].to_json() == one["south"].to_json()
    again = thbm.fit(TWO["south"], method, **options | {"rng": one["south"].seed})
    assert again.to_json() == one["south"].to_json()


def test_strata_are_fitted_side_by_side(monkeypatch):
    both_started, fit_each = threading.Barrier(2, timeout=60), each_table.fit_each
    threads = set()

    def waiting(*arguments):
        both_started.wait()
        threads.add(threading.get_ident())
        return fit_each(*arguments)

    monkeypatch.setattr(each_table, "fit_each", waiting)
    thbm.fit_strata(TWO, "im", threads=2)
    assert len(threads) == 2


@pytest.mark.parametrize("method", ["posterior", "ensemble"])
def test_the_draws_of_the_population_are_enough(method):
    full, lean = (thbm.fit_strata(TWO, method, rng=1, all_draws=a, **RATES) for a in (True, False))
    assert lean.to_json(draws=False) == full.to_json(draws=False)
    assert len(full["north"].draws) > 1 or full["north"].parts["thbm"].draws
    assert [(name, draws.base) for name, draws in lean["north"].draws.items()] == [
        ("population", None)
    ]
    assert not any(part.draws for part in lean["north"].parts.values())


def test_incidence():
    strata = thbm.fit_strata(TWO, "mode", rng=1, **RATES)
    value, limits = strata.incidence("south")
    assert value == pytest.approx(0.76, abs=0.005)  # as in Bhuyan and Chatterjee, section 5.1
    assert limits == pytest.approx([limit / 69.6118 for limit in strata["south"].interval])
    assert strata.incidence().value == pytest.approx(strata.total.population / 269.6118)


@pytest.mark.parametrize("method", ["mode", "posterior"])
def test_the_ratio_agrees_with_resampling_both_strata(method):
    tables = {"north": TABLES["wtc"], "south": TABLES["wtc"].reorder(["L2", "L1", "L3"])}
    tables["south"] = table_from_counts(tables["south"].counts)
    strata = thbm.fit_strata(tables, method, rng=1, **RATES)
    north, south = (e.draws["population"] if e.draws else e.replicates for e in strata.values())
    value, limits = strata.ratio("north", "south")
    assert value == strata.incidence("north").value / strata.incidence("south").value
    assert limits == pytest.approx(np.quantile(north / south * 0.348059, [0.025, 0.975]), rel=0.015)


def test_a_stratum_without_an_estimate_leaves_no_total():
    tables = TWO | {"west": table_from_counts([0, 0, 0, 0, 3, 0, 1])}
    strata = thbm.fit_strata(tables, "mode", bootstrap=50, rng=1)
    assert [e.status for e in strata.values()] == ["ok", "ok", "not_identifiable"]
    assert math.isnan(strata.total.population)
    assert strata.total.interval is None
    assert "no estimate for 'west'" in strata.total.notes[0]
    assert "915" in strata.total.notes[0]
    assert "The method joint" in strata.total.notes[0]
    assert math.isnan(strata.share("north").value)
    assert math.isnan(strata.chance_greater("north", "west"))


def test_a_stratum_with_nobody_listed_is_not_dropped_silently():
    header, *rows = count_rows()
    file = as_csv([[*header, "area"], *([*row, "north"] for row in rows), [*"1110", "south"]])
    total = thbm.fit_strata(thbm.read(io.StringIO(file), by="area"), "mode", bootstrap=0).total
    assert "no estimate for 'south'" in total.notes[0]


def test_a_stratum_on_the_boundary_shows_in_the_total():
    total = thbm.fit_strata(TWO, "mtb", bootstrap=50, rng=1).total
    assert (total.status, total.interval) == ("boundary", None)
    assert "probably too low: in 'south' the fit is on the boundary" in total.notes[0]
    assert "no interval" in total.notes[1]


def test_years_as_strata_and_a_series_at_risk():
    tables, at_risk = (
        dict(zip((2019, 2020), TWO.values(), strict=True)),
        pd.Series({2019: 300, 2020: 10**4}),
    )
    strata = thbm.fit_strata(
        tables, "mode", at_risk=at_risk, years=1, ratio=(2020, 2019), bootstrap=0
    )
    assert strata.ratio(2020, 2019).value == pytest.approx(53.25 / 10**4 / (858.21 / 300), rel=1e-3)
    assert strata[2019].notes == ("The estimate exceeds the 300 people at risk; check both.",)


def test_exports_keep_users_words_as_text():
    tables = {"=1+1": TWO["north"], "<b>|x": TWO["south"]}
    strata = thbm.fit_strata(tables, "mode", at_risk=dict.fromkeys(tables, 10**5), years=2, rng=1)
    rows = list(csv.DictReader(io.StringIO(strata.to_csv())))
    assert [row["stratum"] for row in rows] == ["'=1+1", "<b>|x", "(total)"]
    assert r"&lt;b&gt;\|x" in strata.to_markdown()
    opened = thbm.Strata.from_dict(json.loads(strata.to_json()))
    assert (opened.to_dict(), str(opened)) == (strata.to_dict(), str(strata))


@pytest.mark.parametrize(
    "options",
    [
        {"years": 10},
        {"at_risk": {"north": 10**6}, "years": 10},
        {"at_risk": {"north": 10**6, "south": 39}, "years": 10},
        RATES | {"years": 0},
        RATES | {"ratio": ("north", "east")},
        {"ratio": ("north", "north")},
        {"per": 1000},
        RATES | {"per": 0},
    ],
)
def test_bad_options(options):
    with pytest.raises(thbm.InputError):
        thbm.fit_strata(TWO, **options)


def test_the_commands(run_command, tmp_path):
    rows = [[*row, name] for name, table in TWO.items() for row in count_rows(table.counts)[1:]]
    (tmp_path / "a.csv").write_text(as_csv([["a", "b", "c", "n", "area"], *rows]))
    source = [tmp_path / "a.csv", "--by", "area", "--bootstrap", 50]
    rates = ["--at-risk", "north=2e6,south=696118", "--years", 10, "--ratio", "south,north"]
    # The modes are 53.25 and 858.21.
    printed = run_command("fit", *source, *rates, "--method", "mode")[1]
    assert "Incidence ratio, south over north: 0.178 (" in printed
    assert list(json.loads(run_command("compare", *source, "--json")[1])["strata"]) == list(TWO)
    alone = run_command(
        "fit", "als_deployed", "--method", "mode", "--at-risk", 696118, "--years", 10
    )
    assert "0.765" in alone[1]


def test_strata_are_sent_to_fit_strata():
    with pytest.raises(thbm.InputError, match="fit_strata"):
        thbm.fit({"north": thbm.datasets.load("wtc")}, "joint")

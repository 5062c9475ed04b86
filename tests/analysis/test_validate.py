"""The check against known totals, beside tables and scores that are worked out here."""

import json
import math
import pickle
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

import thbm
from tests.reference import REAL_TABLES
from thbm._analysis.validation.log_scores import scores_of_fit

KOSOVO, UK, TEES = (REAL_TABLES[name] for name in ("kosovo", "uk_slavery", "golf_tees"))


def people_of(table):
    """Each person, as the set of lists that have them."""
    return [
        {name for name, digit in zip(table.lists, cell, strict=True) if digit == "1"}
        for cell, count in zip(table.cells, table.counts, strict=True)
        for _ in range(count)
    ]


def expected_tables(table, size, true_total=None):
    everyone = people_of(table)
    for reference in [None] if true_total else table.lists:
        members = [person for person in everyone if true_total or reference in person]
        for lists in combinations([name for name in table.lists if name != reference], size):
            seen = [person & set(lists) for person in members if person & set(lists)]
            smallest = min(sum(name in person for person in seen) for name in lists)
            if len(seen) >= 30 and smallest >= 4 and sum(len(each) > 1 for each in seen) >= 2:
                cells = Counter("".join("01"[name in each] for name in lists) for each in seen)
                yield reference, thbm.Table.from_counts(cells, lists), true_total or len(members)


def tables_in(validation):
    return [(row["reference"], row["lists"]) for row in validation.rows]


@pytest.mark.parametrize(
    ("table", "size", "total"), [(UK, 2, None), (UK, 3, None), (UK, 4, None), (TEES, 7, 250)]
)
def test_each_row_is_the_fit_of_a_table_counted_person_by_person(table, size, total):
    expected = list(expected_tables(table, size, total))
    rows = thbm.validate(table, "mode", size, total, bootstrap=0, rng=1).rows
    assert len(rows) == len(expected) > 0
    for row, (reference, part, truth) in zip(rows, expected, strict=True):
        assert (row["reference"], row["lists"]) == (reference, part.lists)
        assert (row["observed"], row["truth"]) == (part.observed, truth)
        assert row["estimate"] == pytest.approx(thbm.fit(part, "mode", bootstrap=0).population)


@pytest.mark.parametrize("method", ["im", "llm"])
def test_scores_are_those_of_separate_fits(method):
    values = []
    for _, part, truth in expected_tables(UK, 3):
        fit = thbm.fit(part, method, interval="profile", level=0.8)
        point = fit.population if math.isfinite(fit.population) else part.observed
        point, low, high, true = np.log([point, *(fit.interval or (point, point)), truth])
        bias, width = np.clip(point - true, -3, 3), min(high - low, 10)
        missed_by = np.clip(max(low - true, true - high), 0, 3)
        failures = [not math.isfinite(fit.population), fit.interval is None]
        values.append([abs(bias), bias, missed_by == 0, width, width + 10 * missed_by, *failures])
    scores = thbm.validate(UK, method, interval="profile", level=0.8).scores[method]
    means = [scores[name] for name in ("error", "bias", "coverage", "width", "interval_score")]
    assert means == pytest.approx(np.mean(values, axis=0)[:5])
    assert [scores["no_estimate"], scores["no_interval"]] == np.sum(values, axis=0)[5:].tolist()
    assert scores["tables"] == len(values)


@pytest.mark.parametrize(
    ("estimate", "low", "high", "bias", "covered", "width", "outside"),
    [
        (200, 100, 400, math.log(2), True, math.log(4), 0),
        (400, 200, 800, math.log(4), False, math.log(4), math.log(2)),
        (40, 25, 50, -math.log(2.5), False, math.log(2), math.log(2)),
        (1e9, 1e8, math.inf, 3, False, 10, 3),
        (200, None, None, math.log(2), False, 0, math.log(2)),
        (None, None, None, -3, False, 0, 3),
    ],
)
def test_scores_of_one_fit(estimate, low, high, bias, covered, width, outside):
    fit = {"observed": 2, "truth": 100, "estimate": estimate, "low": low, "high": high}
    expected = {"error": abs(bias), "bias": bias, "covered": covered, "width": width}
    expected["interval_score"] = width + 40 * outside
    assert scores_of_fit(fit, 0.95) == pytest.approx(expected)


def test_a_fit_that_did_not_converge_is_scored_and_counted():
    validation = thbm.validate(KOSOVO, thbm.MCEM(max_iterations=1, tolerance=0), bootstrap=0, rng=1)
    scores = validation.scores["mcem"]
    assert (scores["not_converged"], scores["no_estimate"], scores["no_interval"]) == (4, 0, 4)
    assert "Fits that fell short" in str(validation)


def test_a_posterior_brings_its_own_interval():
    table = thbm.datasets.load("hepatitis_a")
    (row,) = thbm.validate(table, "posterior", true_total=545, level=0.9, rng=1).rows
    fit = thbm.fit(table, "posterior", level=0.9, rng=1)
    assert (row["estimate"], row["low"], row["high"]) == (fit.population, *fit.interval)


@pytest.mark.parametrize("size", [2, 3, 4])
def test_the_default_methods_are_ours_and_the_competitors_that_apply(size):
    scores = thbm.validate(UK, lists=size, max_tables=1, bootstrap=20, rng=1).scores
    assert list(scores)[:3] == ["ensemble", "shrinkage", "posterior"]
    assert size != 3 or list(scores)[3:] == ["im", "llm", "aic", "sc"]


def test_one_seed_gives_one_result_whatever_the_threads_and_the_other_methods():
    options = {"max_tables": 5, "bootstrap": 50}
    both = thbm.validate(TEES, ["ensemble", "aic"], threads=1, rng=7, **options)
    again = thbm.validate(TEES, ["ensemble", "aic"], threads=3, rng=both.seed, **options)
    assert again.to_json() == both.to_json()
    assert thbm.validate(TEES, "aic", rng=7, **options).rows == both.rows[5:]


def test_twelve_lists_are_sampled_by_the_seed():
    table = thbm.Table.from_counts(np.random.default_rng(1).poisson(1, 4095))
    first, second = (thbm.validate(table, "im", bootstrap=0, rng=seed) for seed in (1, 2))
    assert len(set(tables_in(first))) == len(first.rows) == 200
    assert {row["reference"] for row in first.rows} == set(table.lists)
    assert tables_in(first) != tables_in(second)
    assert f"random sample of the {12 * math.comb(11, 3):,} usable tables" in str(first)


def test_the_summary_says_what_was_left_out_and_that_the_check_is_kind():
    validation = thbm.validate(UK, "im", bootstrap=0)
    summary = " ".join(str(validation).split())
    assert f"Left out {6 * math.comb(5, 3) - len(validation.rows)} tables" in summary
    assert "kind to every method" in summary
    assert "sample" not in summary


@pytest.mark.parametrize(
    ("counts", "rule"),
    [
        ({"11": 2, "10": 2, "01": 25}, "fewer than 30 people observed"),
        ({"11": 2, "10": 1, "01": 27}, "fewer than 4 people on one of the lists"),
        ({"11": 1, "10": 3, "01": 26}, "fewer than 2 people on two or more lists"),
    ],
)
def test_a_table_one_person_short_is_refused_by_the_rule_that_it_breaks(counts, rule):
    just_enough = thbm.Table.from_counts({"11": 2, "10": 2, "01": 26})
    assert len(thbm.validate(just_enough, "mode", 2, 30, bootstrap=0).rows) == 1
    with pytest.raises(thbm.InputError, match=f"no table of two lists .*1 with {rule}"):
        thbm.validate(thbm.Table.from_counts(counts), "mode", 2, 30)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lists": 4}, r"the data have four; give true_total=\.\.\. .* or lists=3"),
        ({"lists": 5, "true_total": 9000}, "too few for tables of five; give lists=4"),
        ({"lists": ["EXH", "ABA"]}, "lists must be a number"),
        ({"true_total": 4399}, "true_total is 4,399, below the 4,400 people observed"),
        ({"true_total": 9000.5}, "true_total must be a whole number"),
        ({"methods": "mtb", "lists": 2}, "mtb cannot fit two lists; change lists"),
        ({"methods": thbm.Posterior(max_population=50)}, "max_population is 50, below"),
        ({"max_tables": 0}, "max_tables must be from 1"),
    ],
)
def test_what_cannot_be_checked_is_refused(options, message):
    with pytest.raises(thbm.InputError, match=message):
        thbm.validate(KOSOVO, **options)


def test_missing_estimates_and_open_intervals_survive_storage():
    validation = thbm.validate(UK, ["llm", "aic"], interval="percentile", bootstrap=50, rng=1)
    assert {None, math.inf} < {row["high"] for row in validation.rows}
    assert thbm.Validation.from_dict(json.loads(validation.to_json())) == validation
    assert b"thbm._" not in pickle.dumps(validation)


@pytest.mark.parametrize(
    ("key", "value"),
    [("truth", 10**6), ("estimate", 1), ("estimate", None), ("low", 1e9), ("method", "other")],
)
def test_a_stored_row_that_is_impossible_is_refused(key, value):
    data = thbm.validate(KOSOVO, "im", interval="profile").to_dict()
    data["rows"][0][key] = value
    with pytest.raises(thbm.InputError, match="not a whole stored validation"):
        thbm.Validation.from_dict(data)


def test_the_plot_has_each_estimate_over_its_truth():
    from matplotlib.figure import Figure

    validation = thbm.validate(UK, ["im", "llm"], interval="profile")
    ax = thbm.plot.validation(validation, ax=Figure().add_subplot())
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "estimate / truth (log scale)")
    points = [line for line in ax.lines if len(line.get_xdata()) == 1]
    for band, method in enumerate(validation.scores):
        rows = [row for row in validation.rows if row["method"] == method]
        drawn = [point for point in points if round(point.get_xdata()[0]) == band]
        ratios = sorted((row["estimate"] or row["observed"]) / row["truth"] for row in rows)
        assert [point.get_ydata()[0] for point in drawn] == pytest.approx(ratios)
        crosses = sum(point.get_marker() == "x" for point in drawn)
        assert crosses == validation.scores[method]["no_estimate"]


def test_the_command_gives_the_library_s_result_and_saves_the_plot(run_command, tmp_path):
    flags = "--methods mode --subset-size 2 --true-total 250 --max-tables 4 --bootstrap 9 --seed 3"
    path = tmp_path / "check.png"
    status, out, _ = run_command("validate", "golf_tees", *flags.split(), "--json", "--plot", path)
    expected = thbm.validate(TEES, "mode", 2, 250, max_tables=4, bootstrap=9, rng=3)
    assert (status, thbm.Validation.from_dict(json.loads(out)).rows) == (0, expected.rows)
    assert path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("wtc", "give --true-total if the total is known, or --subset-size 2"),
        ("kosovo --lists EXH", "--lists must"),
        ("kosovo --plot check.txt", "--plot must end in .png, .svg or .pdf"),
        ("kosovo --plot absent/check.png", "there is no folder absent"),
        ("cases.csv --by area", "or --subset-size 2"),
    ],
)
def test_the_command_refuses_in_its_own_flags(words, message, run_command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_text("a,b,c,area\n1,1,0,north\n0,1,1,south\n1,0,1,south\n")
    status, out, err = run_command("validate", *words.split())
    assert (status, out) == (2, "")
    assert message in err

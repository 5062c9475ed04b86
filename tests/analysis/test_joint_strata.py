"""What users get from strata that are fitted together, and when they get it unasked."""

import json
import pickle
import re

import numpy as np
import pytest

import thbm
from tests.reference import real_strata
from tests.report.pages import rounded
from tests.samples import as_csv
from thbm._base.words import people, span
from thbm._methods.intervals import percentile_interval
from thbm._report import findings, markup

BRIGHTON = real_strata("brighton_by_sex_and_age")
JOINT = thbm.Joint(draws=4096)


@pytest.fixture(scope="module")
def strata():
    return thbm.fit_strata(BRIGHTON, JOINT, rng=1)


@pytest.fixture(scope="module")
def total():
    return thbm.fit_strata(BRIGHTON, "joint", rng=1).total


def sizes(estimate):
    return estimate.draws["population"]


def through_json(strata, **options):
    return thbm.Strata.from_dict(json.loads(strata.to_json(**options)))


@pytest.mark.parametrize(
    "stored", [lambda same: same, through_json, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_shares_ratios_and_chances_are_computed_draw_by_draw(stored, strata):
    strata = stored(strata)
    for own in (strata, strata.subtotal("sex"), strata.subtotal("age")):
        assert np.array_equal(sum(map(sizes, own.values())), sizes(strata.total))
        first, *_, last = own
        top, bottom = sizes(own[first]), sizes(own[last])
        for found, value, draws in [
            (own.share(first), strata.total.population, top / sizes(strata.total)),
            (own.ratio(first, last), own[last].population, top / bottom),
        ]:
            assert found.value == pytest.approx(own[first].population / value)
            assert found.interval == percentile_interval(draws, 0.95)
        chance = np.mean(top > bottom) + np.mean(top == bottom) / 2
        assert own.chance_greater(first, last) == pytest.approx(chance)
    assert "independently" not in str(strata)


def test_without_the_draws_only_the_printed_intervals_remain(strata):
    opened = through_json(strata, draws=False)
    assert (str(opened), opened.to_csv()) == (str(strata), strata.to_csv())
    pair = "female/15-29", "male/15-29"
    assert opened.ratio(*pair) == (strata.ratio(*pair).value, None)
    with pytest.raises(thbm.InputError, match="stored without their draws"):
        opened.chance_greater(*pair)
    with pytest.raises(thbm.InputError, match="needs its shares"):
        thbm.Strata.from_dict(strata.to_dict(draws=False) | {"shares": {}})


def test_pools_of_the_strata_stay_aligned(strata):
    fits = [strata, thbm.fit_strata(BRIGHTON, JOINT, rng=2)]
    pooled = sum(sizes(thbm.pool([fit[key] for fit in fits])) for key in BRIGHTON)
    assert np.array_equal(pooled, sizes(thbm.pool([fit.total for fit in fits])))


def test_imputation_does_not_depend_on_the_order_of_the_strata_or_the_lists():
    tables = thbm.datasets.load("peru", by=["region", "perpetrator"])
    backwards = {key: tables[key].reorder(["ODH", "CVR", "DP"]) for key in reversed(tables)}
    one, other = (
        thbm.fit_strata(each, JOINT, imputations=2, rng=1) for each in (tables, backwards)
    )
    for key, estimate in one.items():
        assert np.array_equal(sizes(estimate), sizes(other[key]))
        assert estimate.observed == other[key].observed


def test_a_check_of_strata_sets_it_beside_separate_fits():
    scores = thbm.validate(BRIGHTON, max_tables=2, rng=1).scores
    assert scores["joint"]["ratios"]["width"] < 0.7 * scores["ensemble"]["ratios"]["width"]


def rows_of(tables, *more):
    return [
        [*key, cell, count, *more]
        for key, table in tables.items()
        for cell, count in zip(table.cells, table.counts, strict=True)
    ]


@pytest.fixture
def command(run_command, tmp_path, monkeypatch):
    """On Brighton's strata. For a report, it gives the page."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(markup, "image", lambda *_: b"")
    monkeypatch.setattr(findings, "methods_to_compare", lambda _: ["im"])

    def run(name, *words, rows=None):
        rows = rows or [["sex", "age", "pattern", "n"], *rows_of(BRIGHTON)]
        (tmp_path / "a.csv").write_text(as_csv(rows))
        page = ["-o", "r.html"] if name == "report" else []
        options = ["--lists", "all", "--by", "sex", "--by", "age", "--seed", 1, "--bootstrap", 0]
        status, out, err = run_command(name, "a.csv", *options, *page, *words)
        assert status == 0, err
        return (tmp_path / "r.html").read_text("utf-8") if page else out

    return run


@pytest.mark.parametrize("words", [["fit"], ["fit", "--markdown"], ["report"]])
def test_it_leads_for_people_who_name_no_method(words, command, total):
    out = command(*words)
    assert (rounded(total, 5)[1] if words == ["report"] else span(total.interval)) in out
    assert "strata were fitted together" in out or "Estimates by stratum (joint" in out


def test_compare_has_its_rows_and_what_it_says_of_them_all(command):
    fitted = thbm.fit_strata(BRIGHTON, "joint", rng=1)
    said = " ".join(command("compare", "--methods", "im,joint").split())
    assert all(f"joint {people(e.population)} {span(e.interval)}" in said for e in fitted.values())
    assert f"joint: {fitted.total.notes[0]}" in said
    assert re.findall("estimate to report.{17}", said) == ["estimate to report is that of joint"]


def test_replicates_are_pooled_as_whole_draws(command):
    larger = {k: thbm.Table.from_counts(np.multiply(t.counts, 20)) for k, t in BRIGHTON.items()}
    rows = [["sex", "age", "pattern", "n", "link"], *rows_of(BRIGHTON, 1), *rows_of(larger, 2)]
    rows += [*rows_of(BRIGHTON, 3), *rows_of(BRIGHTON, 4), ["male", "45+", "1000", 3, 2]]
    out = command(
        "fit", "--replicate", "link", "--method", "joint", "--draws", 4096, "--json", rows=rows
    )
    strata = thbm.Strata.from_dict(json.loads(out))
    assert np.array_equal(sum(map(sizes, strata.values())), sizes(strata.total))
    assert np.corrcoef([sizes(strata[key]) for key in BRIGHTON]).min() > 0.5
    # The middle of the totals has nothing of the one replicate that has these men.
    assert (strata["male/45+"].status, strata.total.status) == ("not_identifiable", "ok")
    assert sum(strata.share(key).value for key in BRIGHTON) == pytest.approx(1)


def test_lists_that_cover_different_strata_are_not_said_to_avoid_each_other():
    pairs = {"x": ("110", "100", "010"), "y": ("101", "100", "001"), "z": ("011", "010", "001")}
    tables = {
        key: thbm.Table.from_counts(dict(zip(cells, (450, 1050, 1050), strict=True)))
        for key, cells in pairs.items()
    }
    total = thbm.fit_strata(tables, JOINT, rng=1, checks=True).total
    assert not re.search("avoid each other|merge them", " ".join(total.cautions))
    assert "merge them" in " ".join(thbm.fit(total.table, "im", rng=1, checks=True).cautions)


@pytest.mark.parametrize("kind", [thbm.Ensemble, thbm.Joint])
def test_a_total_without_the_thbm_is_not_called_an_ensemble(kind):
    title = thbm.fit_strata(BRIGHTON, kind(independent=[1], draws=4096), rng=1).total.title
    assert "independent by design" in title
    assert "ensemble" not in title

"""What a report says is true of what was fitted."""

import html
import json
import re
from collections import Counter
from itertools import product

import numpy as np
import pytest

import thbm
from thbm._analysis.strata import each_table as fitting
from thbm._base.words import people, span
from thbm._methods.registry import METHODS
from thbm._report import findings, markup
from thbm._report.references import references

HEPATITIS = thbm.datasets.load("hepatitis_a")
TWO_LISTS = HEPATITIS.select(["P", "Q"])
REGIONS = {
    "north": HEPATITIS,
    "south": thbm.Table.from_counts([9, 8, 7, 6, 30, 20, 25], HEPATITIS.lists),
}
RATES = {"at_risk": {"north": 41_000, "south": 38_000}, "years": 2}


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Gives the page. It leaves out the drawing, which takes most of the time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(markup, "image", lambda *_: b"")

    def page(data, *method, **options):
        thbm.report(data, tmp_path / "r.html", *method, **{"bootstrap": 20, "rng": 1} | options)
        return (tmp_path / "r.html").read_text("utf-8")

    return page


def section(page, heading):
    inside = page.split(f"<h2>{heading}</h2>")[1].split("<h2>")[0]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", inside)).split())


@pytest.fixture
def fits(monkeypatch):
    """How often each method has met each table."""
    tally, estimate_table = Counter(), fitting.estimate_table

    def counting(method, table, *rest):
        tally[method.name, table] += 1
        return estimate_table(method, table, *rest)

    monkeypatch.setattr(fitting, "estimate_table", counting)
    return tally


@pytest.mark.parametrize("method", METHODS)
def test_any_method_can_be_the_headline(method, write):
    page = write(HEPATITIS, method)
    estimate = thbm.compare(HEPATITIS, {method, "im"}, bootstrap=20, rng=1)[method]
    number, limits = people(estimate.population), span(estimate.interval)
    result = section(page, "Result")
    assert re.search(rf"estimated at {number} \(95% \w+ interval {limits}\)", result)
    assert all(remark in result for remark in (*estimate.notes, *estimate.cautions))
    assert f"status {method} {number} {limits}" in section(page, "Other methods")
    assert section(page, "Dependence between the lists")
    details = section(page, "The estimate in detail")
    assert ("R-hat" in details) == (estimate.draws is not None and method != "graphs")
    assert ("20 bootstrap refits" in details) == (estimate.draws is None)
    assert ("each iteration" in details) == (method == "mcem")
    assert ("profile interval" in details) == (method in ("mcem", "mode", "posterior"))
    cited = re.findall(r"[A-Z][\w-]+(?: and \w+| et al\.)? \d{4}\b", section(page, "Methods"))
    assert section(page, "References") == " ".join(references()[key] for key in sorted(set(cited)))


@pytest.mark.parametrize(
    "flags",
    [
        "hepatitis_a --method ensemble --max-population 900 --draws 8000",
        "hepatitis_a --method llm --terms 12,13 --interval profile --level 0.9",
        "hepatitis_a --method posterior --at-risk 40000 --years 2",
        "kosovo --method mode --interval percentile",
    ],
)
@pytest.mark.usefixtures("write")
def test_the_command_agrees_with_fit(flags, run_command, tmp_path):
    words = [*flags.split(), "--bootstrap", 20, "--seed", 3]
    assert run_command("report", *words, "-o", "r.html")[0] == 0
    printed = json.loads(run_command("fit", *words, "--json", "--no-draws")[1])
    fit = printed["strata"]["all"] if "strata" in printed else printed
    page = (tmp_path / "r.html").read_text("utf-8")
    for heading in ("Result", "Other methods"):
        assert f" {people(fit['population'])} " in section(page, heading)
        assert span(fit["interval"]) in section(page, heading)


def test_the_ensemble_is_the_default_and_shows_its_halves(write):
    details = section(write(HEPATITIS), "The estimate in detail")
    for half in thbm.fit(HEPATITIS, "ensemble", rng=1).parts.values():
        assert (
            f"{people(half.population)} {span(half.interval)} {len(half.draws['population']):,}"
            f" {half.effective_sample_size:,.0f} {half.r_hat:.3f} ok"
        ) in details


@pytest.mark.parametrize("table", [TWO_LISTS, thbm.datasets.load("new_orleans_trafficking")])
def test_other_numbers_of_lists_are_drawn(table, tmp_path):
    estimate = thbm.report(table, tmp_path / "r.html", bootstrap=0, rng=1)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert f"estimated at {people(estimate.population)}" in section(page, "Result")
    assert page.count("<img") == 3
    assert ("not to scale" in page) == (table is TWO_LISTS)
    assert "three lists" not in page


def test_a_long_table_is_given_whole(write, monkeypatch):
    monkeypatch.setattr(findings, "methods_to_compare", lambda _: ["mcem"])
    table = thbm.datasets.load("golf_tees")
    cells = re.findall(r"([01]{8}): (\d+)", write(table, "mode", bootstrap=0))
    assert thbm.Table.from_counts({cell: int(n) for cell, n in cells}, table.lists) == table


@pytest.mark.parametrize(
    ("table", "method", "options", "said", "unsaid"),
    [
        (HEPATITIS, "ensemble", {}, ["middle tenth", "every order", "Three-way"], ["at most"]),
        (TWO_LISTS, "ensemble", {}, ["Dirichlet(1, 1) ", "to two lists"], ["Three-way"]),
        (HEPATITIS, "ensemble", {"interval": "profile"}, ["equal-tailed"], ["profile"]),
        (HEPATITIS, thbm.Shrinkage(spreads=[2]), {}, ["SD 2,"], ["THBM", "equally likely"]),
        (
            HEPATITIS,
            thbm.Posterior(capture_prior=(2, 3), max_population=2000),
            {"level": 0.8},
            ["Beta(2, 3)", "at most 2,000", "80% level"],
            ["Beta(1, 1)", "95%"],
        ),
        (
            HEPATITIS,
            thbm.MCEM(variant="paper", start=500, draws=50),
            {"bootstrap": 0},
            ["as published", "50 chains", "a total of 500", "No interval"],
            ["regularised", "bootstrap"],
        ),
        (
            HEPATITIS,
            thbm.LogLinear(terms=["13"]),
            {"interval": "profile"},
            ["interactions: P and E.", "profile-likelihood"],
            ["prior", "bootstrap"],
        ),
    ],
)
def test_the_methods_follow_the_options(table, method, options, said, unsaid, write):
    text = section(write(table, method, **options), "Methods").split("given for comparison")[0]
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_a_bound_holds_for_the_other_bayesian_methods(write):
    page = write(HEPATITIS, thbm.Posterior(max_population=900))
    ensemble = thbm.fit(HEPATITIS, thbm.Ensemble(max_population=900), rng=1)
    row = f"ensemble {people(ensemble.population)} {span(ensemble.interval)}"
    assert row in section(page, "Other methods")
    assert "the same bound" in section(page, "Methods")


def test_a_rate_leaves_the_table_shown_once(write):
    page = write(HEPATITIS, "qsm", at_risk=50_000, years=2)
    rate = people(thbm.fit(HEPATITIS, "qsm", bootstrap=0).population)
    assert f"50,000 people at risk for 2 years, the rate is {rate} per 100,000" in page
    assert page.count(">111</td>") == 1


def test_a_prevalence_is_called_that(write):
    page = write(HEPATITIS, "qsm", at_risk=10_000, per=10_000)
    rate = people(thbm.fit(HEPATITIS, "qsm", bootstrap=0).population)
    assert f"With 10,000 people at risk, the prevalence is {rate} per 10,000 (95%" in page
    assert "person-years" not in page


def test_nothing_is_fitted_twice(write, fits):
    page = write(REGIONS, **RATES)
    assert set(fits.values()) == {1}
    assert "north 41,000 2 82,000" in section(page, "Details")


def test_fitted_strata_are_reported_as_they_are_with_their_cautions(write, fits):
    options = {"level": 0.9, "bootstrap": 20, "rng": 1, **RATES}
    strata = thbm.fit_strata(REGIONS, thbm.LogLinear(select="bic"), **options)
    page = write(strata)
    assert set(fits.values()) == {1}
    assert "north 41,000 2 82,000" in section(page, "Details")
    from_tables = write(REGIONS, thbm.LogLinear(select="bic"), **options)
    for heading in ("All strata", "Methods"):
        assert section(page, heading) == section(from_tables, heading)
    own, others = (
        section(each, "Details").split("Stratum north")[1] for each in (page, from_tables)
    )
    assert own == others


def test_strata_stored_without_their_draws(write):
    strata = thbm.fit_strata(REGIONS, "ensemble", rng=1)
    page = write(thbm.Strata.from_dict(strata.to_dict(draws=False)))
    assert people(strata.total.population) in section(page, "All strata")
    assert "not stored" in section(page, "Details")


def test_a_report_on_strata_says_each_caution_once(write):
    tables = {
        (sex, age): thbm.Table.from_counts([9, 8, 7, 6, 30, 20, only], HEPATITIS.lists)
        for (sex, age), only in zip(product("fm", ["young", "old"]), [25, 30, 35, 40], strict=True)
    }
    tables["f", None] = thbm.Table.from_counts({"001": 5}, HEPATITIS.lists)
    page = write(tables, "mode", imputations=3, bootstrap=5)
    summary = section(page, "All strata")
    assert summary.count("no upper limit") == 1
    assert (
        "f/young (and likewise every other stratum, with other figures): The data alone set no"
        " upper limit" in summary
    )
    assert "m/old: The data alone set no upper limit" in section(page, "Details")
    unfolded = re.sub("<details>.*?</details>", "", page, flags=re.DOTALL)
    assert (unfolded.count("<table"), page.count("<img")) == (1, 1)
    assert "f/(unknown) 0 0 0 0 0 0 5" in section(page, "Details")
    assert "In each of 3 imputations" in section(page, "Methods")
    assert "imputations=3" in section(page, "To repeat this report")


@pytest.mark.parametrize(
    "change", [{"method": "sc"}, {"level": 0.5}, {"rng": 2}, {"years": 1}, {"per": 10}]
)
def test_fitted_strata_cannot_be_changed(change, write):
    strata = thbm.fit_strata(REGIONS, "qsm", bootstrap=20, rng=1)
    with pytest.raises(thbm.InputError, match=f"{next(iter(change))} cannot change"):
        write(strata, **change)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (HEPATITIS, {"method": thbm.Ensemble(max_population=5000), "title": "it's <b>"}),
        (REGIONS, {"method": "sc", "rng": np.random.default_rng(1), **RATES}),
        (
            REGIONS,
            {"method": "sc", "at_risk": {"area": list(REGIONS), "n": [900, 800]}, "years": 2},
        ),
        (
            REGIONS,
            {"method": "sc", "at_risk": {"area": list(REGIONS), "n": [900, 800]}, "per": 100},
        ),
        (HEPATITIS, {"method": thbm.PQSM(free="13"), "at_risk": np.int64(9000), "years": 0.5}),
    ],
)
def test_its_call_repeats_it(data, options, write, tmp_path):
    page = write(data, **options)
    (tmp_path / "r.html").unlink()
    call = html.unescape(re.search("<pre>(.*)</pre>", page)[1])
    exec(call, {"thbm": thbm, "table": data, "tables": data})
    assert (tmp_path / "r.html").read_text("utf-8") == page
    assert str(tmp_path) not in page


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2, 3], {}, "expected a Table"),
        (TWO_LISTS, {"method": "sc"}, "needs three lists"),
        (HEPATITIS, {"years": 2}, "needs both"),
        (HEPATITIS, {"title": 5}, "must be text"),
    ],
)
def test_bad_input_writes_nothing(data, options, message, write, tmp_path):
    with pytest.raises(thbm.InputError, match=message):
        write(data, **options)
    assert list(tmp_path.iterdir()) == []


def test_wrong_links_are_tried_as_far_as_the_table_allows(write):
    page = write(HEPATITIS, "im")
    missed = thbm.fit(HEPATITIS.relinked(missed=0.05), "im", bootstrap=20, rng=1)
    links = section(page, "If some links between records were wrong")
    assert f"5% missed 266 {people(missed.population)} {span(missed.interval)}" in links
    assert "1% and 5% of missed and of false links" in section(page, "Methods")
    nested = write(thbm.Table.from_counts([400, 0, 300]), "im")
    assert ("5% false" in nested, "% missed" in nested) == (True, False)


def test_a_page_explains_itself_to_a_reader_who_knows_no_command(write):
    page = write(thbm.Table.from_counts([40, 300, 200, 150, 500, 600, 400]), "ensemble")
    result = section(page, "Result")
    assert "from 2,723 (log-linear, all two-way terms) to" in result
    assert "The THBM is the Trivariate" in result
    dependence = section(page, "Dependence between the lists")
    assert dependence.count("95% interval about") == 3
    assert "the two need not agree" in dependence
    assert " ok " not in section(page, "Other methods")

"""What a report says is true of what was fitted."""

import html
import json
import re
from collections import Counter

import numpy as np
import pytest

import thbm
from tests.report.pages import box, rounded, section
from thbm._analysis.strata import each_table as fitting
from thbm._methods.registry import METHODS
from thbm._report.references import references

HEPATITIS = thbm.datasets.load("hepatitis_a")
TWO_LISTS = HEPATITIS.select(["P", "Q"])
REGIONS = {
    "north": HEPATITIS,
    "south": thbm.Table.from_counts([9, 8, 7, 6, 30, 20, 25], HEPATITIS.lists),
}
RATES = {"at_risk": {"north": 41_000, "south": 38_000}, "years": 2}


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
    number, limits = rounded(estimate)
    assert f"estimated at {number} (95% interval {limits})" in box(page)
    assert f"As reported {number} {limits}" in section(page, "By other methods")
    assert ("R-hat was" in page) == (estimate.draws is not None and method != "graphs")
    details = section(page, "Details")
    assert "Dependence between the lists" in details
    assert ("each iteration" in details) == (method == "mcem")
    assert ("can fit at each total" in details) == (method in ("mcem", "mode", "posterior"))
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
    for heading in ("Result", "By other methods"):
        for words in rounded(thbm.Estimate.from_dict(fit)):
            assert f" {words}" in section(page, heading)


@pytest.mark.parametrize("table", [TWO_LISTS, thbm.datasets.load("new_orleans_trafficking")])
def test_other_numbers_of_lists_are_drawn(table, tmp_path):
    estimate = thbm.report(table, tmp_path / "r.html", bootstrap=0, rng=1)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert f"estimated at {rounded(estimate, 1 if table is TWO_LISTS else 5)[0]} " in box(page)
    assert page.count("<img") == 2
    assert ("not to scale" in page) == (table is TWO_LISTS)
    assert "three lists" not in page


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
    row = f"{ensemble.title[1:]} {' '.join(rounded(ensemble))}"
    assert row in section(page, "By other methods")
    assert "the same bound" in section(page, "Methods")


def test_other_methods_are_compared_once_on_the_whole(write, fits):
    page = write(REGIONS, **RATES)
    assert "north 41,000 82,000" in section(page, "Details")
    assert {count for (name, _), count in fits.items() if name != "joint"} == {1}
    assert {table.observed for _, table in fits} & {271, 105} == set()


def test_fitted_strata_are_reported_as_they_are_with_their_cautions(write, fits):
    options = {"level": 0.9, "bootstrap": 20, "rng": 1, **RATES}
    strata = thbm.fit_strata(REGIONS, thbm.LogLinear(select="bic"), **options)
    page = write(strata)
    assert [count for (_, table), count in fits.items() if table in REGIONS.values()] == [1, 1]
    from_tables = write(REGIONS, thbm.LogLinear(select="bic"), **options)
    for heading in ("Result", "By stratum", "By other methods", "Methods", "Details"):
        assert section(page, heading) == section(from_tables, heading)


def test_strata_stored_without_their_draws(write):
    strata = thbm.fit_strata(REGIONS, "ensemble", rng=1)
    page = write(thbm.Strata.from_dict(strata.to_dict(draws=False)))
    assert f"north 271 {' '.join(rounded(strata['north']))}" in section(page, "By stratum")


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
        (REGIONS, {"method": "im", "labels": {"north": "N", "P": "'"}, "exact_counts": True}),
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


def test_the_ensemble_is_the_default_and_shows_its_halves(write):
    compared = section(write(HEPATITIS), "By other methods")
    for half in thbm.fit(HEPATITIS, "ensemble", rng=1).parts.values():
        assert f"{half.title} {' '.join(rounded(half))}" in compared
    assert " ok " not in compared
    assert re.search(r"Independent lists [\d to]+ 24.4 \(3\) fits badly", compared)


def test_a_long_table_is_given_whole(write):
    table = thbm.datasets.load("golf_tees")
    page = write(table, "im", bootstrap=0, exact_counts=True)
    rows = re.findall(r"<tr><td[^>]*>([\d, and]+)</td><td[^>]*>(\d+)<", page)
    cells = {"".join("01"[digit in on] for digit in "12345678"): int(n) for on, n in rows}
    assert thbm.Table.from_counts(cells, table.lists) == table


def test_a_rate_and_a_prevalence_are_called_that(write):
    assert thbm.fit(HEPATITIS, "qsm", bootstrap=0).population == pytest.approx(1313, abs=1)
    page = write(HEPATITIS, "qsm", at_risk=50_000, years=2)
    assert "With 100,000 person-years at risk, the rate is 1,300 per 100,000 a year (95%" in page
    page = write(HEPATITIS, "qsm", at_risk=10_000, per=10_000)
    assert "With 10,000 people at risk, the prevalence is 1,300 per 10,000 (95%" in page
    assert "person-years" not in page


def test_each_assumption_is_a_fit_that_a_user_could_make(write):
    checks = section(write(HEPATITIS), "Under other assumptions")
    fits = {
        "Weaker dependence": (HEPATITIS, thbm.Ensemble(pair_prior=(0.7 - np.log(2), 0.5))),
        "Stronger dependence": (HEPATITIS, thbm.Ensemble(pair_prior=(0.7 + np.log(2), 0.5))),
        "Without E": (TWO_LISTS,),
        "5% of links missed": (HEPATITIS.relinked(missed=0.05),),
    }
    for label, arguments in fits.items():
        assert f"{label} {' '.join(rounded(thbm.fit(*arguments, rng=1)))}" in checks
    assert re.search(r"Weaker dependence [\d, to]+ -\d+% Stronger dependence [\d, to]+ \+", checks)


def test_assumptions_are_tried_as_far_as_the_table_and_the_method_allow(write):
    nested = section(write(thbm.Table.from_counts([400, 0, 300]), "im"), "Under other assumptions")
    assert ("links false" in nested, "links missed" in nested) == (True, False)
    assert not re.search("Without|dependence", nested)
    two = section(write(thbm.Table.from_counts([50, 100, 150])), "Under other assumptions")
    assert re.search("Odds ratio of 1 600 .* Odds ratio of 2 900 ", two)


def test_a_page_tells_its_two_kinds_of_odds_ratio_apart(write):
    page = write(thbm.Table.from_counts([40, 300, 200, 150, 500, 600, 400]), "ensemble")
    assert "share fewer individuals than chance" in box(page)
    assert section(page, "Details").count("95% interval about") == 3
    assert "the two need not agree" in section(page, "Details")

"""A caution is true of the estimate that it stands under."""

import io

import pytest

import thbm
from tests.reference import ANY_TABLES, TABLES, scaled
from thbm import Table

GAZA, WTC = ANY_TABLES["gaza"], ANY_TABLES["wtc"]


def cautions(table, method):
    return thbm.fit(table, method, bootstrap=0, rng=1, checks=True).cautions


def said(table, method):
    return " ".join(cautions(table, method))


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (WTC, ["fits this table badly", "avoid each other", "cannot describe lists", "list order"]),
        (TABLES["als_deployed"], ["no upper limit"]),
        (TABLES["hepatitis_a"], ["no upper limit", "disagree widely"]),
        (TABLES["sparse_a"], ["no upper limit", "disagree", "only 5 people are on more than one"]),
        (
            Table.from_counts((0, 0, 0, 0, 9, 8, 7)),
            ["no upper limit", "nobody is on more than one"],
        ),
        (scaled(TABLES["als_deployed"], 100), ["list order"]),
        (Table.from_counts((5150, 1050, 1050, 1050, 200, 200, 200)), []),
    ],
)
def test_each_caution_appears_only_when_it_applies(table, expected):
    found = cautions(table, "mode")
    assert len(found) == len(expected), found
    assert all(words in caution for words, caution in zip(expected, found, strict=True))


def test_a_floor_holds_only_under_the_thbm():
    assert (
        "If the paper's model holds they favour 77,030 or more, but another model fits well at"
        " 64,696 (log-linear, all two-way terms)"
    ) in said(GAZA, "posterior")


def test_a_floor_above_the_estimate_is_explained():
    table = Table.from_counts({"110": 7, "100": 42, "010": 31, "001": 22})
    assert thbm.fit(table, "mode", bootstrap=0).population < thbm.profile(table).interval[0]
    assert "This estimate is below that" in said(table, "mode")
    assert "This estimate is below that" not in said(GAZA, "mode")


@pytest.mark.parametrize("method", ["llm", "sc", "shrinkage", "ensemble"])
def test_the_thbms_cautions_stay_with_the_thbm(method):
    assert "no upper limit" not in said(TABLES["hepatitis_a"], method)
    assert "list order" not in said(WTC, method)
    assert "fits this table badly" not in said(WTC, method)


@pytest.mark.parametrize("method", ["mode", "posterior", "tbm2"])
def test_the_caution_on_list_order_quotes_the_method_itself(method):
    (caution,) = [caution for caution in cautions(WTC, method) if "list order" in caution]
    low, high = (float(word.replace(",", "")) for word in caution.split("from ")[1].split()[0:3:2])
    sizes = [
        e.population for e in thbm.sensitivity(WTC, method, starts=[], rng=2).by_order.values()
    ]
    assert (low, high) == pytest.approx((min(sizes), max(sizes)), rel=0.02)


def test_the_ensemble_says_when_its_thbm_half_fits_in_no_order():
    assert "fits this table badly in every order" in said(ANY_TABLES["kosovo"], "ensemble")


def test_lists_that_avoid_each_other():
    # Among those on social media: 197 x 1,469 / (1,173 x 351).
    assert "hospital and survey avoid each other" in said(GAZA, "llm")
    assert "an odds ratio of 0.70" in said(GAZA, "llm")
    assert ["too high" in said(GAZA, method) for method in ("llm", "mode", "ensemble")] == [
        False,
        True,
        True,
    ]


@pytest.mark.parametrize("shared", [(0, 0), (9, 21)])
@pytest.mark.parametrize("method", ["mode", "llm"])
def test_regional_lists_are_to_be_merged(shared, method):
    table = Table.from_counts([*shared, 600, 600, 1400, 1400, 1800], ["north", "south", "all"])
    assert "north and south hardly meet, so they may cover different" in said(table, method)
    assert "naming north+south as one list" in said(table, method)
    merged = table.select(["north+south", "all"])
    assert thbm.fit(merged, "im", bootstrap=0).population == pytest.approx(10_000, rel=0.01)
    assert "different people" not in said(merged, method) + said(GAZA, method)


def test_lists_that_share_many_people_are_not_said_to_hardly_meet():
    table = Table.from_counts([80_000, 1240, 10_000, 10_000, 300, 300, 50], ["a", "b", "c"])
    cautions = {each.kind: each for each in thbm.fit(table, "im", bootstrap=0).cautions}
    assert "different_people" not in cautions
    chance = 90_000 * 90_000 / 100_050
    assert f"they share 80,000, where chance would give {chance:,.0f}" in cautions["avoidance"]
    assert "They share 81,240 people." in cautions["avoidance"]


@pytest.mark.parametrize(("counts", "expected"), [([2, 900, 700], True), ([0, 9, 7], False)])
def test_two_lists_that_hardly_meet(counts, expected):
    assert ("really one list" in said(Table.from_counts(counts), "im")) == expected


def test_independent_lists_are_seldom_said_to_avoid_each_other():
    own = thbm.Scenario("independent", alpha=[0] * 7, capture=[0.3] * 4)
    tables = map(Table.from_counts, thbm.simulate(own, population=300, tables=200, rng=1))
    assert sum("avoid" in said(table, "mode") for table in tables) <= 6


def test_good_fits_that_disagree():
    assert (
        "disagree widely, from 64,696 (log-linear, all two-way terms) to 142,965 (THBM, penalised"
        " mode)"
    ) in said(GAZA, "sc")


def test_a_log_linear_model_that_fits_badly():
    assert "model fits this table badly" in said(GAZA, "im")
    assert "fits this table badly" not in said(GAZA, "pqsm")


def test_selection_of_the_saturated_model():
    assert "saturated" in said(TABLES["hepatitis_a"], thbm.LogLinear(select="aic"))
    assert "saturated" not in said(TABLES["hepatitis_a"], "llm")
    assert "saturated" not in said(TABLES["als_deployed"], thbm.LogLinear(select="bic"))


def test_an_estimate_below_the_people_on_lists_that_were_left_out():
    counts = {"1100": 30, "1000": 5, "0100": 5, "0010": 400, "0001": 9}
    text = "a,b,c,d,n\n" + "".join(f"{','.join(cell)},{n}\n" for cell, n in counts.items())
    whole = Table.from_counts(counts, list("abcd"))
    for table in (
        thbm.read(io.StringIO(text), lists=["a", "b"]),
        whole.select(["a", "b", "c"]).select(["a", "b"]).reorder(["b", "a"]),
    ):
        assert "below the 449 people in the data" in said(table, "mode")
    assert "people in the data" not in said(ANY_TABLES["kosovo"].select(["EXH", "ABA"]), "mode")


@pytest.mark.parametrize(("at_risk", "expected"), [(1000, True), (10**5, False)])
def test_an_interval_that_passes_the_people_at_risk(at_risk, expected):
    tables = {"college": TABLES["hepatitis_a"]}
    strata = thbm.fit_strata(tables, "posterior", at_risk={"college": at_risk}, years=1, rng=1)
    assert ("passes the 1,000 people at risk" in " ".join(str(strata).split())) == expected


def test_one_stratums_people_at_risk_are_not_offered_as_a_bound_on_all():
    tables = dict.fromkeys("ab", TABLES["hepatitis_a"])
    strata = thbm.fit_strata(tables, "joint", at_risk={"a": 1000, "b": 10**5}, rng=1)
    assert "Only a fit of this stratum alone" in " ".join(strata["a"].cautions)


def test_a_comparison_names_the_methods_that_a_caution_concerns(run_command):
    out = run_command("compare", "wtc", "--methods", "mode,im,llm,ensemble", "--bootstrap", 0)[1]
    ending = " ".join(out.split("\nCautions\n")[1].split())
    assert "- mode: The paper's model fits" in ending
    assert "- im: The model fits" in ending
    assert "- SI and BL avoid each other" in ending
    assert "The ensemble is the estimate to report" in out


def test_orders_without_an_estimate_count():
    assert "list order: four of six orders give none at all, and the rest 31," in said(GAZA, "mtb")
    unbounded = GAZA.reorder(GAZA.lists[::-1])
    assert thbm.fit(unbounded, "mtb", bootstrap=0).status == "unbounded"
    assert "four of six orders give none" in said(unbounded, "mtb")


def test_pqsm_depends_on_which_lists_come_first():
    table = Table.from_counts([20, 60, 10, 30, 100, 80, 90])
    orders = thbm.sensitivity(table, "pqsm", starts=[]).by_order.values()
    low, *_, high = sorted(each.population for each in orders)
    assert f"list order: from {low:,.0f} to {high:,.0f}" in said(table, "pqsm")


def test_mtb_is_tested_like_any_model():
    estimate = thbm.fit(GAZA, "mtb", bootstrap=0, checks=True)
    assert (round(estimate.deviance), estimate.degrees_of_freedom) == (36, 2)
    assert "model fits this table badly" in estimate.cautions[0]
    # First captures have the chance 0.2 on each list, and recaptures 0.4.
    table = scaled(Table.from_counts([320, 480, 480, 640, 720, 960, 1280]), 100)
    exact = thbm.fit(table, "mtb", bootstrap=0)
    assert (exact.population, exact.deviance) == pytest.approx((10**6, 0), rel=0.001, abs=0.01)


# People are on an even number of the first four lists far more often than on an odd number.
FOUR_WAY = Table.from_counts([10 if cell[:4].count("1") % 2 else 60 for cell in thbm.cells(5)])


@pytest.mark.parametrize(
    "method",
    [
        thbm.LogLinear(average=True),
        thbm.Shrinkage(draws=4096),
        thbm.Ensemble(draws=4096),
        thbm.LatentClass(classes=2, draws=4096, max_thinning=1),
    ],
    ids=lambda method: method.name,
)
def test_a_method_without_one_deviance_is_tested_by_its_best_fit(method):
    words = "fits this table badly (at best"
    assert words in said(FOUR_WAY, method)
    assert words not in said(Table.from_counts([30] * 31), method)

"""Huggins' model: against VGAM and a twin, and where its likelihood has no maximum."""

import math

import numpy as np
import pytest
from scipy import stats

import thbm
from tests.oracles.huggins import fit_huggins
from tests.people import INVENTORY, observe, words
from thbm import Huggins, _kernels

TABLE = thbm.read(INVENTORY, covariates=["age", "diagnosis"])
# From VGAM 1.1-7, posbernoulli.t: N, its standard error, the log-likelihood and the coefficients.
VGAM = {
    Huggins(equal_lists=True): (
        (819.3209, 56.122, -986.6983),
        {"intercept": 0.10408, "age": -0.03858, "culture": 1.81722, "smear": 1.14878},
    ),
    Huggins(): (
        (769.9242, 48.055, -916.24524),
        {"intercept": [0.94052, 0.04054, -0.44809], "age": -0.0396, "culture": 1.86408},
    ),
    Huggins(slopes_by_list=True): (
        (757.9349, 46.363, -910.74797),
        {
            "intercept": [1.36614, -0.10703, -0.59255],
            "age": [-0.04488, -0.03198, -0.04411],
            "culture": [1.57389, 1.6657, 2.2642],
            "smear": [0.85612, 0.98255, 1.59912],
        },
    ),
}


def people(seed=1, count=1500, lists=3):
    rng = np.random.default_rng(seed)
    size, group = rng.normal(50, 10, count), rng.integers(3, size=count)
    logits = np.linspace(0, -1, lists) + (0.03 * (size - 50) + 0.4 * group - 0.5)[:, None]
    return observe(logits, rng, size=size, group=words(group))


def fit(frame, covariates=("size", "group"), **options):
    lists = [name for name in frame if name.startswith("list")]
    return thbm.fit(
        thbm.read(frame, lists=lists, covariates=covariates), Huggins(**options), checks=False
    )


def with_rows(frame, rows):
    columns = zip(frame.items(), zip(*rows, strict=True), strict=True)
    return {name: np.append(values, more) for (name, values), more in columns}


@pytest.mark.parametrize("method", VGAM, ids=str)
def test_it_matches_vgam(method):
    estimate, ((size, error, likelihood), coefficients) = thbm.fit(TABLE, method), VGAM[method]
    assert estimate.population == pytest.approx(size, rel=1e-6)
    assert estimate.parameters["log_likelihood"] == pytest.approx(likelihood, rel=1e-7)
    # The rest are given to three and to five decimals. The next test has the error of equal lists.
    assert method.equal_lists or estimate.standard_error == pytest.approx(error, abs=6e-4)
    for name, values in coefficients.items():
        name = name if name in ("intercept", "age") else f"diagnosis={name}"
        names = [f"{name}:{at}" for at in "123"] if isinstance(values, list) else [name]
        found = [estimate.parameters[each] for each in names]
        assert found == pytest.approx(np.ravel(values), abs=1e-5)


def test_the_error_for_equal_lists_is_that_of_the_likelihood_at_its_maximum():
    """VGAM's 56.122 is six parts in 100,000 lower. This derives it from one logit a person."""
    estimate, records = thbm.fit(TABLE, Huggins(equal_lists=True)), TABLE._records
    age, diagnosis = records.values
    design = np.column_stack([age * 0 + 1, age, diagnosis == 1, diagnosis == 2])
    chance = 1 / (1 + np.exp(-design @ list(estimate.parameters.values())[:-1:2]))
    seen, captures = 1 - (1 - chance) ** 3, np.arange(1, 4)[:, None]
    shares = stats.binom.pmf(captures, 3, chance) / seen
    variances = (shares * captures**2).sum(axis=0) - (shares * captures).sum(axis=0) ** 2
    slopes = 3 * chance * (1 - seen) / seen**2 @ design
    of_fit = slopes @ np.linalg.solve(design.T * variances @ design, slopes)
    assert estimate.standard_error == pytest.approx(np.sqrt(((1 - seen) / seen**2).sum() + of_fit))
    assert estimate.standard_error == pytest.approx(56.122, rel=1e-4)


@pytest.mark.parametrize("lists", [2, 3, 7])
def test_it_agrees_with_its_twin_in_the_standard_errors(lists):
    frame = people(lists=lists)
    *marks, size, group = frame.values()
    variables = np.column_stack([size, group == "kind 1", group == "kind 2"])
    population, error, *terms = fit_huggins(np.column_stack(marks), variables)
    estimate = fit(frame)
    assert (estimate.population, estimate.standard_error) == pytest.approx(
        (population, error), 1e-5
    )
    found = np.reshape(list(estimate.parameters.values())[:-1], (-1, 2)).T
    assert found == pytest.approx(np.array(terms), abs=1e-5)


def test_its_interval_covers():
    intervals = [fit(people(seed, 400)).interval for seed in range(200)]
    assert 0.91 <= np.mean([low < 400 < high for low, high in intervals]) <= 0.985


@pytest.mark.parametrize("equal_lists", [False, True])
def test_without_covariates_it_is_the_model_of_independent_lists(equal_lists):
    table = thbm.datasets.load("kosovo")
    independent = thbm.LogLinear(terms=[], equal_lists=equal_lists)
    expected = thbm.fit(table, independent, bootstrap=0).population
    assert thbm.fit(table, Huggins(equal_lists=equal_lists)).population == pytest.approx(expected)


def test_one_intercept_with_slopes_by_list_is_at_zero():
    frame, options = people(), {"equal_lists": True, "slopes_by_list": True}
    estimate = fit(frame, ["size"], **options)
    found, marks = estimate.parameters, np.column_stack(list(frame.values())[:3])
    logits = found["intercept"] + np.outer(frame["size"], [found[f"size:{at}"] for at in "123"])
    seen = 1 - 1 / (1 + np.exp(logits)).prod(axis=1)
    residuals = marks - 1 / (1 + np.exp(-logits)) / seen[:, None]
    assert [residuals.sum(), *frame["size"] @ residuals] == pytest.approx([0] * 4, abs=1e-3)
    assert estimate.population == pytest.approx((1 / seen).sum())


@pytest.mark.parametrize("slopes_by_list", [False, True])
@pytest.mark.parametrize("word", ["a first word", "the last word"])
@pytest.mark.parametrize("cells", [[(1, 0, 0)] * 6, [(1, 0, 0), (0, 1, 0), (0, 0, 1)] * 20])
def test_a_group_without_overlap_gets_a_status_and_is_named(cells, word, slopes_by_list):
    frame = with_rows(people(), [(*cell, 50, word) for cell in cells])
    estimate = fit(frame, slopes_by_list=slopes_by_list)
    assert estimate.status in ("unbounded", "not_identifiable")
    assert not math.isfinite(estimate.population)
    assert (estimate.interval, estimate.parameters) == (None, {})
    assert estimate.notes[0].subject == "group"
    assert f"Nobody with '{word}' for 'group' is on more than one list" in estimate.notes[0]


def test_a_number_that_parts_the_overlap_from_the_rest_is_named():
    frame = people()
    overlaps = frame["list1"] + frame["list2"] + frame["list3"] > 1
    frame["dose"] = np.where(overlaps | (frame["size"] > 50), 0, frame["size"])
    estimate = fit(frame, ["group", "dose"])
    assert (estimate.status, estimate.notes[0].subject) == ("unbounded", "dose")


def test_a_group_that_is_on_every_list_leaves_the_population_finite():
    estimate = fit(with_rows(people(), [(1, 1, 1, 50, "sure")] * 8))
    assert estimate.population == pytest.approx(fit(people()).population + 8)
    assert "group=sure" not in estimate.parameters
    assert "infinite_coefficient" in [note.kind for note in estimate.notes]


def test_a_covariate_that_repeats_another_changes_nothing():
    frame = people()
    estimate = fit(frame | {"inches": frame["size"] / 2.54}, ["size", "group", "inches"])
    plain = fit(frame)
    assert (estimate.population, estimate.aic) == pytest.approx((plain.population, plain.aic))
    assert "redundant_covariate" in [note.kind for note in estimate.notes]


def test_a_word_that_is_constant_in_a_stratum_is_said_to_be_left_out():
    frame = people()
    tables = thbm.read(frame | {"same": frame["group"]}, by="group", covariates=["size", "same"])
    notes = thbm.fit_strata(tables, "huggins")["kind 0"].notes
    assert [note.kind for note in notes if "'same'" in note][-1] == "redundant_covariate"


def test_one_person_who_stands_for_many_is_pointed_out():
    estimate = fit(with_rows(people(), [(1, 0, 0, -200, "kind 0")]))
    assert "heavy_person" in [note.kind for note in estimate.notes]


def test_an_empty_list_is_left_out_and_the_others_keep_their_numbers():
    frame = people()
    found = fit({"list0": 0 * frame["list1"]} | frame).parameters
    assert "intercept:1" not in found
    assert found["intercept:4"] == fit(frame).parameters["intercept:3"]


def test_strata_add_their_variances():
    strata = thbm.fit_strata(thbm.read(INVENTORY, by="diagnosis", covariates="age"), "huggins")
    errors = [each.standard_error for each in strata.values()]
    assert strata.total.standard_error == pytest.approx(math.hypot(*errors))
    assert strata.total.interval_kind == "asymptotic"


def test_too_many_coefficients_are_refused():
    frame = people(lists=4)
    frame["group"] = words(np.arange(len(frame["size"])) % 90)
    with pytest.raises(thbm.InputError, match=r"364 coefficients.*values of 'group'"):
        fit(frame, slopes_by_list=True)


@pytest.mark.parametrize("method", [Huggins(slopes_by_list=True), thbm.Ensemble(draws=4096)])
def test_every_cpu_path_gives_the_same_bits(method, monkeypatch):
    results = set()
    for path in _kernels.available_paths():
        monkeypatch.setattr(_kernels, "active_path", lambda path=path: path)
        results.add(thbm.fit(TABLE, method, rng=1, checks=False).to_json())
    assert len(results) == 1


def test_each_stratum_prints_its_coefficients():
    strata = thbm.fit_strata(thbm.read(INVENTORY, by="diagnosis", covariates="age"), "huggins")
    lines = [line.split() for line in str(strata).splitlines()]
    for name, estimate in strata.items():
        figures = [f"{estimate.parameters[key]:#.4g}" for key in ("age", "se:age")]
        assert [f"{name}:", "age", *figures] in lines

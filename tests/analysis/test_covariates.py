"""Covariates on the way from a table to a result: never dropped, never stored, and imputed."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import thbm
from tests.people import INVENTORY, observe, words
from thbm._analysis.settings import Settings
from thbm._analysis.strata.completion import complete_strata
from thbm._cli import main
from thbm._methods.registry import METHODS

NAMES = ["age", "diagnosis"]
FRAME = pd.read_csv(INVENTORY)
TABLE = thbm.read(INVENTORY, covariates=NAMES)
BRIEF = thbm.Joint(draws=4096)


@pytest.mark.parametrize(
    "name", sorted(METHODS.keys() - {"ensemble", "shrinkage", "joint", "huggins"})
)
def test_any_other_method_refuses_them(name):
    message = "cannot adjust for 'age' and 'diagnosis'.*ensemble, joint and huggins"
    with pytest.raises(thbm.InputError, match=message):
        thbm.fit(TABLE, name)
    with pytest.raises(thbm.InputError, match=message):
        thbm.fit_strata({"a": TABLE, "b": TABLE}, name)


@pytest.mark.parametrize(
    "call",
    [
        thbm.profile,
        thbm.sensitivity,
        thbm.validate,
        lambda table: thbm.validate({"a": table, "b": table}),
        lambda table: table.relinked(missed=0.05),
        lambda table: thbm.what_if(table, missed=0.05),
        lambda table: thbm.what_if({"a": table, "b": table}, false=0.05),
        lambda table: thbm.what_if(table.select(table.lists[:2]), odds_ratio=2),
        lambda table: thbm.compare(table, ["huggins", "im"]),
        lambda _: thbm.fit_groups(FRAME, "diagnosis", covariates=["age"]),
    ],
)
def test_so_does_whatever_would_ignore_them(call):
    with pytest.raises(thbm.InputError, match="cannot adjust for"):
        call(TABLE)


def test_choosing_lists_keeps_each_persons_values():
    lists = ["pharmacy", "register"]
    expected = thbm.fit(thbm.read(INVENTORY, lists=lists, covariates=NAMES), "huggins").population
    assert thbm.fit(TABLE.select(lists), "huggins").population == expected
    (_, without) = thbm.what_if(TABLE, "huggins", without="laboratory").rows
    assert without["population"] == pytest.approx(expected)
    merged = ["register+laboratory", "pharmacy"]
    assert TABLE.select(merged) == thbm.read(INVENTORY, lists=merged, covariates=NAMES)
    assert pickle.loads(pickle.dumps(TABLE)) == TABLE != thbm.read(INVENTORY)


def test_strata_must_agree_in_their_covariates():
    with pytest.raises(thbm.InputError, match="the same covariates"):
        thbm.fit_strata({"a": TABLE, "b": thbm.read(INVENTORY)})


def test_strata_that_were_read_apart_may_have_different_words():
    frame = FRAME.assign(
        site=np.where((FRAME.diagnosis == "clinical") | (FRAME.age > 50), "a", "b")
    )
    apart = {site: thbm.read(own, covariates=NAMES) for site, own in frame.groupby("site")}
    together = thbm.read(frame, by="site", covariates=NAMES)
    first, second = (thbm.fit_strata(each, BRIEF, rng=1).total for each in (apart, together))
    assert first.completeness_by_covariate == second.completeness_by_covariate != ()


def test_no_result_holds_a_persons_values():
    frame = FRAME.assign(age=FRAME.age + 0.000123, site=np.arange(550) % 2)
    frame.loc[0, "diagnosis"] = "leprosy"
    table, tables = (
        thbm.read(frame, lists=TABLE.lists, covariates=NAMES, by=by) for by in (None, "site")
    )
    comparison = thbm.compare(table, [thbm.Ensemble(draws=4096), "huggins"], rng=1)
    for result in (
        comparison,
        thbm.fit_strata(tables, BRIEF, rng=1),
        thbm.fit_strata(tables, "huggins"),
    ):
        for text in (result.to_json(draws=False), str(result), result.to_csv()):
            assert "leprosy" not in text
            assert not any(f"{age:.6f}" in text for age in frame.age)
        assert b"leprosy" not in pickle.dumps(result)
        assert all(each.table._records is None for each in result.values())
        assert str(type(result).from_dict(json.loads(result.to_json()))) == str(result)
    with pytest.raises(thbm.InputError, match=r"comes from a result.*read the data again"):
        thbm.fit(comparison["ensemble"].table)


def people_with_gaps():
    """Those on one list mostly lack their group, and a fifth of all lack their site."""
    rng = np.random.default_rng(1)
    group = rng.integers(2, size=6000)
    logits = np.zeros((6000, 3)) + np.array([0.5, -1.5])[group, None]
    whole = pd.DataFrame(observe(logits, rng, group=words(group), site=words(np.arange(6000) % 2)))
    on_one, chance = whole.iloc[:, :3].sum(axis=1) == 1, rng.random((2, len(whole)))
    gaps = whole.assign(group=whole.group.mask(on_one & (chance[0] < 0.6)))
    return whole, gaps.assign(site=whole.site.mask(chance[1] < 0.2))


def test_imputation_undoes_the_bias_of_fuller_records():
    whole, gaps = people_with_gaps()
    truth = thbm.fit(thbm.read(whole, covariates="group"), "huggins")
    table = thbm.read(gaps, covariates="group", unknown_strata="impute")
    imputed = thbm.fit(table, "huggins", rng=1)
    deleted = thbm.fit(thbm.read(gaps.dropna(subset="group"), covariates="group"), "huggins")
    assert deleted.population < 0.7 * truth.population
    assert imputed.population == pytest.approx(truth.population, rel=0.03)
    assert imputed.standard_error > truth.standard_error
    assert imputed.parameters["group=kind 1"] == pytest.approx(-2, abs=0.15)
    assert imputed.parameters["se:group=kind 1"] > truth.parameters["se:group=kind 1"]
    default, given = (
        thbm.fit(t, BRIEF, rng=1) for t in (table, thbm.read(whole, covariates="group"))
    )
    assert default.population == pytest.approx(given.population, rel=0.05)
    assert [row.level for row in default.completeness_by_covariate[::4]] == ["kind 0", "kind 1"]
    assert "imputed_covariate" in [note.kind for note in default.notes]


def test_people_of_unknown_stratum_take_their_covariates_along():
    whole, gaps = people_with_gaps()
    tables = thbm.read(gaps, by="site", covariates="group", unknown_strata="impute")
    complete = complete_strata(tables, Settings.checked(rng=1, imputations=3))
    for table in (table for own in complete._versions for table in own.values()):
        records = table._records
        counts = np.bincount(records.patterns, records.people)
        assert tuple(counts[[int(cell, 2) for cell in table.cells]]) == table.counts
        assert records.is_complete
    known = thbm.fit_strata(thbm.read(whole, by="site", covariates="group"), BRIEF, rng=1)
    imputed = thbm.fit_strata(tables, BRIEF, imputations=3, rng=1)
    assert imputed.total.population == pytest.approx(known.total.population, rel=0.06)


def test_an_imputed_value_follows_the_other_covariates():
    frame = FRAME.assign(old=np.where(FRAME.age > 35, "old", "young"))
    frame = pd.concat([frame] * 4, ignore_index=True)
    frame.loc[::7, "old"] = None
    tables = thbm.read(
        frame.assign(all="a"), by="all", covariates=["age", "old"], unknown_strata="impute"
    )
    (own, _) = complete_strata(tables, Settings.checked(rng=1, imputations=2))._versions
    age, is_young = own["a"]._records.values
    assert np.mean((age <= 35) == is_young) > 0.98


def test_the_command_takes_them_with_strata_and_replicates(tmp_path, capsys):
    path = tmp_path / "linkages.csv"
    pd.concat([FRAME.assign(linkage="a"), FRAME[20:].assign(linkage="b")]).to_csv(path, index=False)
    command = ["fit", str(path), "--covariate", "age", "--replicate", "linkage", "--json"]
    for more in ([], ["--by", "diagnosis"]):
        assert main([*command, "--draws", "4096", "--no-draws", "--seed", "1", *more]) == 0
        found = json.loads(capsys.readouterr().out)
        total = found.get("total", found)
        assert (total["table"]["covariates"], total["observed_range"]) == (["age"], [530, 550])
        assert len(total["completeness_by_covariate"]) == 40

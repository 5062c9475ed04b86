"""What a release stored keeps opening."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import thbm
from tests.plain import plain
from tests.stored_study import finished_rows

STORED = Path(__file__).with_name("stored")
RESULTS = sorted(STORED.glob("results-*/*.json"))
# The classes that are not `thbm.NAME`, and the error that holds one.
PRIVATE = {"Rate", "Tables", "InputError", "ComparisonByStratum"}
# By file. A name is that of the class, and then perhaps a word on the sample.
PICKLED = {
    f"{contents.parent.name}/{name}.pickle": held
    for contents in sorted(STORED.glob("pickles-*/contents.json"))
    for name, held in json.loads(contents.read_text()).items()
}


def stored(name):
    return json.loads((STORED / name).read_text())


def unpickled(name):
    return pickle.loads((STORED / name).read_bytes())


def class_of(name):
    return Path(name).stem.split("-")[0]


def restricted(new, old):
    """`new` without the keys that `old` lacks, at any depth: later releases may add keys."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: restricted(new[key], old[key]) for key in old if key in new}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(restricted, new, old))
    return new


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        (thbm.Estimate, "estimate-1.json"),
        (thbm.Estimate, "posterior-1.json"),
        (thbm.Estimate, "search-1.json"),
        (thbm.Comparison, "comparison-1.json"),
        (thbm.Comparison, "comparison-by-stratum-1.json"),
        (thbm.Comparison, "closedp-1.json"),
        (thbm.Estimate, "chapman-1.json"),
        (thbm.Estimate, "graphs-1.json"),
        (thbm.Estimate, "bca-1.json"),
        (thbm.Strata, "strata-1.json"),
        (thbm.Strata, "crossed-strata-1.json"),
        (thbm.Comparison, "comparison-by-crossed-stratum-1.json"),
        (thbm.Estimate, "pool-1.json"),
        (thbm.Estimate, "known-1.json"),
        (thbm.WhatIf, "what-if-1.json"),
        (thbm.Plan, "plan-1.json"),
        (thbm.Batch, "batch-1.json"),
        (thbm.Profile, "profile-1.json"),
        (thbm.Sensitivity, "sensitivity-1.json"),
        (thbm.Study, "study-1/results.json"),
        (thbm.Validation, "validation-1.json"),
        *((getattr(thbm, class_of(p)), f"{p.parent.name}/{p.name}") for p in RESULTS),
        (thbm.Study, "study-2/results.json"),
        (thbm.Study, "study-4/results.json"),
    ],
)
def test_stored_results_open_whole(kind, name):
    opened = kind.from_dict(stored(name))
    assert restricted(opened.to_dict(), stored(name)) == stored(name)
    assert str(opened) == str(kind.from_dict(opened.to_dict()))


@pytest.mark.parametrize("name", PICKLED)
def test_pickles_open_whole(name):
    opened = unpickled(name)
    assert type(opened).__name__ == class_of(name)
    assert restricted(plain(opened), PICKLED[name]) == PICKLED[name]
    assert str(pickle.loads(pickle.dumps(opened))) == str(opened)


@pytest.mark.parametrize("name", [name for name in PICKLED if class_of(name) not in PRIVATE])
def test_new_pickles_name_no_private_module(name):
    opened = unpickled(name)
    assert b"thbm._" not in pickle.dumps(opened)
    again = pickle.loads(pickle.dumps(opened))
    form = type(opened).to_dict if hasattr(opened, "to_json") else plain
    assert (form(again), str(again)) == (form(opened), str(opened))


def test_a_half_finished_study_of_the_default_methods_resumes(tmp_path):
    folder = shutil.copytree(STORED / "study-half-finished-1", tmp_path / "study")
    chunks = {path: path.read_bytes() for path in folder.glob("chunks/*")}
    rows = thbm.study("P1", populations=100, tables=4, bootstrap=20, folder=folder).rows
    assert {path: path.read_bytes() for path in chunks} == chunks
    assert rows == finished_rows()


def test_a_study_resumes_with_the_methods_and_options_that_it_began_with(tmp_path):
    folder = shutil.copytree(STORED / "study-half-finished-4", tmp_path / "half")
    begun = stored("study-half-finished-4/thbm-study.json")["study"]["settings"]["methods"]
    study = thbm.study("P1", populations=100, tables=2, bootstrap=20, folder=folder)
    assert [row["method"] for row in study.rows] == list(begun)
    folder = shutil.copytree(STORED / "study-4", tmp_path / "whole")
    options = {"populations": 100, "tables": 2, "bootstrap": 20, "folder": folder}
    study = thbm.study("P1", ["ensemble", "mcem"], **options)
    assert study.to_dict()["rows"] == stored("study-4/results.json")["rows"]


def test_a_finished_study_is_not_run_again(tmp_path):
    folder = shutil.copytree(STORED / "study-2", tmp_path / "study")
    scenario = thbm.Scenario("four", alpha=[0.05] * 7, capture=[0.3, 0.4, 0.5, 0.6])
    methods = ["ensemble", "shrinkage", "latent_class", "chao", thbm.LogLinear(select="bic")]
    study = thbm.study(scenario, methods, populations=200, tables=2, bootstrap=20, folder=folder)
    assert study.to_dict()["rows"] == stored("study-2/results.json")["rows"]


def test_stored_strata_give_the_ratio_of_their_draws():
    strata = thbm.Strata.from_dict(stored("results-2/Strata-imputed.json"))
    ratio = stored("results-2/Strata-imputed.json")["subtotals"]["sex"]["ratio"]
    value, (low, high) = strata.subtotal("sex").ratio("m", "f")
    assert [1 / value, 1 / high, 1 / low] == pytest.approx([ratio["value"], *ratio["interval"]])


def test_stored_joint_strata_stay_aligned():
    from_json = thbm.Strata.from_dict(stored("results-3/Strata-joint.json"))
    for strata in (from_json, unpickled("pickles-3/Strata-joint.pickle")):
        women, men, total = (each.draws["population"] for each in (*strata.values(), strata.total))
        assert (women + men == total).all()
        chance = (men > women).mean() + (men == women).mean() / 2
        assert strata.chance_greater("male", "female") == pytest.approx(chance)
    assert strata.prevalence().value == pytest.approx(strata.total.population / 60)

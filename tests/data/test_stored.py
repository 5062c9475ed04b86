"""Every result has the same exports, and damaged data are refused rather than believed."""

import copy
import csv
import dataclasses
import io
import json
import math
import pickle
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thbm
from thbm._data.stored_estimate import OPTIONAL, REQUIRED

STORED = Path(__file__).parents[1] / "stored"
ALS = thbm.datasets.load("als_deployed")


def sample(name):
    return json.loads((STORED / name).read_text())


def with_few_draws(data):
    return data | {"draws": {name: draws[:3] for name, draws in data["draws"].items()}}


SAMPLES = {
    "estimate": (thbm.Estimate, sample("estimate-1.json")),
    "posterior": (thbm.Estimate, with_few_draws(sample("posterior-1.json"))),
    "comparison": (thbm.Comparison, sample("comparison-1.json")),
    "by stratum": (thbm.Comparison, sample("comparison-by-stratum-1.json")),
    "strata": (thbm.Strata, sample("strata-1.json")),
    "crossed strata": (thbm.Strata, sample("crossed-strata-1.json")),
    "by crossed stratum": (thbm.Comparison, sample("comparison-by-crossed-stratum-1.json")),
    "pool": (thbm.Estimate, sample("pool-1.json")),
    "batch with intervals": (thbm.Batch, sample("batch-1.json")),
    "profile": (thbm.Profile, sample("profile-1.json")),
    "sensitivity": (thbm.Sensitivity, sample("sensitivity-1.json")),
    "study": (thbm.Study, sample("study-1/results.json")),
    "joint": (thbm.Strata, sample("results-3/Strata-prevalence-without-draws.json")),
    "validation of strata": (thbm.Validation, sample("results-3/Validation-strata.json")),
    "validation": (thbm.Validation, sample("validation-1.json")),
    "what if": (thbm.WhatIf, sample("what-if-1.json")),
    "plan": (thbm.Plan, sample("plan-1.json")),
    "batch": (thbm.Batch, thbm.fit_many([ALS.counts, [0, 0, 0, 0, 9, 8, 7]], rng=1).to_dict()),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_every_result_has_every_export(name, tmp_path):
    kind, data = SAMPLES[name]
    result = kind.from_dict(data)
    assert result.to_json(tmp_path / "result.json") == (tmp_path / "result.json").read_text()
    assert result.to_json() == json.dumps(result.to_dict())
    assert str(kind.from_dict(json.loads(result.to_json()))) == str(result)
    rows = list(csv.DictReader(io.StringIO(result.to_csv())))
    assert (len(rows), len(rows[0])) == result.to_frame().shape
    assert result.to_markdown().startswith("### ")
    assert "<table>" in result._repr_html_()


def test_without_draws_a_result_is_small_and_says_the_same():
    tables = {"a": ALS, "b": ALS}
    at_risk = dict.fromkeys(tables, 10**5)
    strata = thbm.fit_strata(tables, "posterior", at_risk=at_risk, years=1, rng=1)
    for result in (strata, thbm.compare(ALS, "posterior", rng=1), strata["a"]):
        text = result.to_json(draws=False)
        # These two go with the cells, and not with the draws.
        rest = re.sub(r'"(fitted|residuals)": \{[^}]*\}, ', "", text)
        assert len(rest) < 6000 < len(result.to_json())
        opened = type(result).from_dict(json.loads(text))
        assert (opened.to_csv(), opened.to_json()) == (result.to_csv(), text)
    assert "not stored, worth" in str(opened)


@pytest.mark.parametrize("command", ["fit --method posterior", "compare --methods posterior"])
def test_commands_leave_out_the_draws(command, run_command):
    assert '"draws": null' in run_command(*command.split(), "wtc", "--json", "--no-draws")[1]


def test_a_stored_table_is_read_by_its_cells():
    data = sample("estimate-1.json")
    table = data["table"]
    backwards = table | {"cells": table["cells"][::-1], "counts": table["counts"][::-1]}
    opened = thbm.Estimate.from_dict(data | {"table": backwards})
    assert list(opened.table.counts) == table["counts"]


def test_every_field_of_an_estimate_has_a_reader():
    names = {field.name for field in dataclasses.fields(thbm.Estimate)}
    assert names - {"_fit_cells"} | {"fitted"} == {
        *REQUIRED,
        *OPTIONAL,
        "parts",
        "notes",
        "cautions",
    }


@pytest.mark.parametrize("name", ["cautions", "parameters", "r_hat", "unconverged_replicates"])
def test_a_field_newer_than_the_stored_result_gets_its_default(name):
    estimate = thbm.Estimate.from_dict(sample("estimate-1.json"))
    default = getattr(thbm.Estimate(**{key: getattr(estimate, key) for key in REQUIRED}), name)
    older = {
        key: value for key, value in estimate.to_dict().items() if not key.startswith(name[:7])
    }
    assert getattr(thbm.Estimate.from_dict(older), name) == default
    unpickled = object.__new__(thbm.Estimate)
    unpickled.__setstate__({key: value for key, value in vars(estimate).items() if key != name})
    assert getattr(unpickled, name) == default


def test_remarks_keep_their_kinds_and_subjects():
    estimate = thbm.fit(
        thbm.Table.from_counts([0, 3, 0, 0, 40, 30, 0]), "chao", bootstrap=0, checks=True
    )
    data = json.loads(estimate.to_json())
    assert (data["caution_kinds"], data["note_subjects"][-1]) == (["sparse"], "L3")
    for opened in (thbm.Estimate.from_dict(data), pickle.loads(pickle.dumps(estimate))):
        remarks = [(each, each.kind, each.subject) for each in opened.notes + opened.cautions]
        assert remarks == [(r, r.kind, r.subject) for r in estimate.notes + estimate.cautions]
    assert pickle.loads(pickle.dumps(estimate.notes[-1])).topic == ("not_operating", "L3")
    with pytest.raises(thbm.InputError, match="each caution needs a kind"):
        thbm.Estimate.from_dict(data | {"caution_kinds": []})


def test_an_option_newer_than_a_pickled_method_gets_its_default():
    method = thbm.MCEM()
    del vars(method)["tolerance"]
    older = pickle.loads(pickle.dumps(method))
    assert thbm.fit(ALS, older, bootstrap=0).options == thbm.MCEM().options


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("level", "abc"),
        ("level", 95),
        ("level", None),
        ("population", -1),
        ("population", 3),
        ("population", None),
        ("population", "900"),
        ("status", "unbounded"),
        ("status", "fine"),
        ("interval", [9e9, 8e9]),
        ("interval", [1, 9e9]),
        ("notes", "abc"),
        ("seed", 1.5),
        ("replicates", [-1.0]),
        ("draws", {"beta": [0.5]}),
        ("observed_range", [9, 3]),
        ("observed_range", [3]),
    ],
)
def test_impossible_values_are_refused(key, value):
    with pytest.raises(thbm.InputError, match=f"not a whole stored estimate: .*{key}"):
        thbm.Estimate.from_dict(sample("estimate-1.json") | {key: value})


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("crossed strata", "columns", ["sex"]),
        ("crossed strata", "columns", ["sex", "sex"]),
        ("crossed strata", "keys", {}),
        ("crossed strata", "subtotals", {}),
        ("crossed strata", "imputations", -1),
        ("by crossed stratum", "keys", {"f/0-64": ["m", "0-64"]}),
        ("by crossed stratum", "seed", "1"),
        ("batch with intervals", "observed", [40]),
        ("batch with intervals", "observed", [40.5, 24]),
        ("batch with intervals", "observed", [4000, 24]),
        ("batch with intervals", "low", [9e9, None]),
        ("batch with intervals", "low", [1, None]),
        ("batch with intervals", "level", None),
    ],
)
def test_impossible_strata_and_batches_are_refused(name, key, value):
    kind, data = SAMPLES[name]
    with pytest.raises(thbm.InputError, match=f"not a whole stored .*{key}"):
        kind.from_dict(data | {key: value})


def test_subtotals_must_be_those_of_their_column():
    data = sample("crossed-strata-1.json")
    swapped = dict(zip(data["subtotals"], reversed(data["subtotals"].values()), strict=True))
    with pytest.raises(thbm.InputError, match="do not add up to the subtotals of sex"):
        thbm.Strata.from_dict(data | {"subtotals": swapped})


GONE = object()
JUNK = [GONE, None, True, -1, 0, 2, 0.5, 10**400, 1e308, math.nan, math.inf, "", "abc", "inf", "ok"]
JUNK += [[], [None], [None, None], ["a", "b"], [[]], {}, {"format": 1}, {"population": []}]


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=200)
@given(choices=st.data())
def test_damage_gives_an_input_error_or_a_sound_result(name, choices):
    kind, data = SAMPLES[name]
    data = holder = copy.deepcopy(data)
    while True:
        key = choices.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else [0, -1]))
        inner = holder[key]
        if not (isinstance(inner, dict | list) and inner and choices.draw(st.integers(0, 4))):
            break
        holder = inner
    holder[key] = choices.draw(st.sampled_from(JUNK))
    if holder[key] is GONE:
        del holder[key]
    try:
        result = kind.from_dict(data)
    except thbm.InputError:
        return
    assert all([str(result), result._repr_html_(), result.to_csv(), result.to_markdown()])
    assert kind.from_dict(json.loads(result.to_json())).to_json() == result.to_json()
    if kind is thbm.Estimate and result.status == "ok":
        assert result.observed <= result.population < math.inf

import csv
import io
import json
import math

import pytest

import thbm
from tests.reference import TABLES
from thbm._data.table import table_from_counts
from thbm._methods.registry import COMPARED, METHODS


@pytest.fixture(scope="module")
def sparse():
    table = table_from_counts(TABLES["sparse_b"].counts, ("a|b", "*<i>$x$", "c"))
    return thbm.compare(table, bootstrap=100, rng=1)


def test_every_method_has_a_row_whatever_the_others_do(sparse):
    on_request = ("latent_class", "joint", "mb", "mbh", "chapman", "graphs", "huggins")
    assert list(sparse) == [name for name in METHODS if name not in on_request]
    assert {"ok", "boundary", "infeasible", "unbounded"} <= {e.status for e in sparse.values()}
    lines = str(sparse).splitlines()
    for name, estimate in sparse.items():
        assert any(line.split()[:1] == [name] and line.endswith(estimate.status) for line in lines)
        assert estimate.interval is None or estimate.interval[0] >= estimate.observed
    assert "- sc: The sample coverage formula" in str(sparse)


def test_a_row_is_the_same_as_a_fit(sparse):
    alone = thbm.fit(sparse.table, "qsm", bootstrap=100, rng=sparse.seed)
    assert sparse["qsm"].to_dict() == alone.to_dict()


def test_json_round_trip(sparse, tmp_path):
    sparse.to_json(tmp_path / "out.json")
    opened = thbm.Comparison.from_dict(json.loads((tmp_path / "out.json").read_text()))
    assert opened.to_dict() == sparse.to_dict()
    assert str(opened) == str(sparse)


def test_csv_and_frame(sparse):
    rows = {row["method"]: row for row in csv.DictReader(io.StringIO(sparse.to_csv()))}
    assert float(rows["im"]["high"]) == sparse["im"].interval[1]
    assert (rows["sc"]["population"], rows["llm"]["population"]) == ("", "inf")
    frame = sparse.to_frame().set_index("method")
    assert frame.loc["qsm", "aic"] == sparse["qsm"].aic
    assert math.isnan(frame.loc["sc", "population"])


def test_markdown_keeps_list_names_as_text(sparse):
    markdown = sparse.to_markdown()
    assert r"a\|b and \*&lt;i&gt;\$x\$" in markdown
    assert sum(line.startswith("| ") for line in markdown.splitlines()) == len(COMPARED) + 2


def test_labels():
    table = TABLES["als_deployed"]
    methods = {"mine": thbm.MCEM(), "theirs": thbm.MCEM(variant="paper")}
    assert list(thbm.compare(table, methods, bootstrap=0)) == ["mine", "theirs"]
    assert list(thbm.compare(table, "sc", bootstrap=0)) == ["sc"]
    for bad in (list(methods.values()), [], ["best"], 5):
        with pytest.raises(thbm.InputError):
            thbm.compare(table, bad)


def test_profile_intervals_where_they_exist():
    comparison = thbm.compare(TABLES["wtc"], ["im", "sc"], interval="profile")
    assert [e.interval_kind for e in comparison.values()] == ["profile", "chao"]
    with pytest.raises(thbm.InputError, match="not sc"):
        thbm.fit(TABLES["wtc"], "sc", interval="profile")


def test_the_command(run_command):
    arguments = ["compare", "wtc", "--loglinear", "--interval", "profile"]
    assert "13,059 to 13,766" in run_command(*arguments)[1]
    assert len(json.loads(run_command(*arguments, "--json")[1])["estimates"]) == 10
    assert run_command(*arguments, "--csv")[1].startswith("method,observed,population")
    assert "| method |" in run_command(*arguments, "--markdown")[1]
    chosen = run_command("fit", "wtc", "--method", "llm", "--terms", "23,12", "--json")[1]
    assert json.loads(chosen)["method"] == "[12,23]"

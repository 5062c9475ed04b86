"""Strata, replicates and repeated flags on the command line."""

import argparse
import json
import re
from pathlib import Path

import pytest

import thbm
from tests.samples import LISTS, as_csv, members_of
from thbm import _cli

DEATHS = Path(__file__).parents[2] / "docs" / "examples" / "deaths.csv"
AGE_AND_SEX = ["--by", "sex", "--by", "age", "--bands", "age=0,65", "--unknown-strata", "impute"]
LINKAGES = [
    thbm.Table.from_counts(counts, LISTS)
    for counts in ([28, 21, 17, 18, 69, 55, 63], [33, 24, 19, 20, 57, 45, 54], [30] * 7)
]


@pytest.fixture
def printed(run_command):
    def run(*words):
        status, out, err = run_command(*words, "--seed", 1, "--json", "--no-draws")
        assert (status, err) == (0, "")
        return json.loads(out)

    return run


def test_people_at_risk_do_not_change_the_estimate(printed, run_command):
    words, rates = (
        ["fit", "hepatitis_a", "--method", "posterior"],
        ["--at-risk", 40_000, "--years", 2],
    )
    plain, with_rates = printed(*words), printed(*words, *rates)
    assert with_rates["strata"]["all"] == with_rates["total"] == plain
    assert with_rates["total_incidence"]["value"] == plain["population"] / 0.8
    plain, with_rates = (run_command(*words, *more, "--seed", 1)[1] for more in ([], rates))
    paragraphs = with_rates.split("\n\n")
    assert paragraphs.pop(1).startswith("Incidence\n")
    assert paragraphs == plain.split("\n\n")


@pytest.mark.parametrize("strata", [["--by", "sex"], [*AGE_AND_SEX, "--imputations", 2]])
def test_compare_and_fit_agree_under_one_seed(strata, printed):
    words = [DEATHS, *strata, "--bootstrap", 20]
    compared = printed("compare", *words, "--methods", "qsm,shrinkage")
    for method in ("qsm", "shrinkage"):
        fitted = printed("fit", *words, "--method", method)
        assert {
            name: own["estimates"][method] for name, own in compared["strata"].items()
        } == fitted["strata"]
        assert compared["seed"] == fitted["total"]["seed"] == 1


def test_every_column_of_strata_counts(printed, run_command):
    rates = [
        "--at-risk-file",
        DEATHS.with_name("people.csv"),
        "--years",
        1,
        "--ratio",
        "m/65+,f/65+",
    ]
    data = printed("fit", DEATHS, *AGE_AND_SEX, *rates, "--method", "im", "--bootstrap", 0)
    assert data["person_years"] == {
        "f/0-64": 490_000,
        "f/65+": 42_000,
        "m/0-64": 494_000,
        "m/65+": 34_000,
    }
    assert thbm.Strata.from_dict(data).compared == (("m", "65+"), ("f", "65+"))
    table = json.loads(run_command("table", DEATHS, *AGE_AND_SEX, "--json")[1])
    assert table["keys"]["f/(unknown)"] == ["f", None]
    single = printed("fit", DEATHS, "--by", "sex", "--method", "im", "--bootstrap", 0)
    released = json.loads((DEATHS.parents[2] / "tests/stored/strata-1.json").read_text())
    assert single.keys() == released.keys() | {"shares", "ratio_of", "chance_greater"}


@pytest.fixture
def linkages(tmp_path):
    """Identifiers, which recur in every replicate. Only the last has anyone in the west."""
    rows = [
        [
            name,
            source,
            number,
            "west" if name == "P000" and number == 2 else "ns"[int(name[1:]) % 2],
        ]
        for number, table in enumerate(LINKAGES)
        for source, names in members_of(table).items()
        for name in names
    ]
    (tmp_path / "a.csv").write_text(as_csv([["id", "source", "linkage", "area"], *rows]), "utf-8")
    return tmp_path / "a.csv"


@pytest.mark.parametrize("method", ["qsm", "posterior"])
def test_replicates_are_pooled(method, linkages, printed):
    data = printed("fit", linkages, "--replicate", "linkage", "--method", method)
    pooled = thbm.pool([thbm.fit(table, method, rng=1) for table in LINKAGES])
    assert (data["population"], *data["interval"]) == (pooled.population, *pooled.interval)
    assert data["observed_range"] == [210, 271]
    assert "replicates in 'linkage'" in data["table"]["notes"][0]


def test_a_stratum_that_a_replicate_lacks_has_no_estimate(linkages, printed):
    data = printed("fit", linkages, "--replicate", "linkage", "--by", "area", "--method", "im")
    strata = thbm.Strata.from_dict(data)
    assert [each.status for each in strata.values()] == ["ok", "ok", "not_identifiable"]
    assert "nobody is here in 2 of the 3 replicates" in strata["west"].notes[0]
    assert "no estimate for 'west'" in " ".join(strata.total.notes)


def test_replicates_divide_the_imputations(printed):
    words = ["--replicate", "sex", *AGE_AND_SEX[2:], "--imputations", 6, "--method", "im"]
    data = printed("fit", DEATHS, *words, "--bootstrap", 20)
    assert (data["imputations"], data["total"]["observed_range"]) == (6, [482, 1128])


def test_many_strata_print_a_line_each_and_their_cautions_once(run_command, tmp_path):
    counts = thbm.simulate("P1", population=40, tables=24, rng=1)
    rows = [
        [f"s{at}", cell, count]
        for at, own in enumerate(counts)
        for cell, count in zip(thbm.cells(3), own, strict=True)
    ]
    (tmp_path / "a.csv").write_text(as_csv([["area", "pattern", "n"], *rows]))
    options = ["--by", "area", "--method", "ensemble", "--draws", 4096, "--seed", 1]
    out = run_command("fit", tmp_path / "a.csv", *options)[1]
    # In the table as it was read, the estimates, and the completeness.
    assert out.count("\n  s23 ") == 3
    assert " ".join(out.split()).count("disagree widely") == 1
    assert len(out.splitlines()) < 5 * 24


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--by age", "in 138 rows in all; fill them in, or add --unknown-strata impute"),
        ("--by age --bands age=0,65,15", "--bands for 'age' must be numbers that rise"),
        ("--by age --bands 0,15", "expected COLUMN=A,B,C"),
        ("--by age --bands age=0 --bands age=0,5", "--bands names 'age' twice"),
        ("--by sex --bands age=0", "add it to --by"),
        ("--by sex --bands sex=0", "column 'sex': '.' is not a number"),
        ("--by sex --at-risk-file nowhere.csv --years 1", "cannot read nowhere.csv"),
        ("--by sex --at-risk 5 --at-risk-file a.csv", "--at-risk and --at-risk-file contradict"),
        ("--at-risk-file a.csv --years 1", "needs strata"),
        ("--by sex --replicate sex", "two purposes"),
        ("--replicate age", "column 'age': the replicate is blank"),
        ("--count n --no-count", "--count and --no-count contradict"),
    ],
)
def test_refusals(flags, message, run_command):
    status, _, err = run_command("fit", DEATHS, *flags.split())
    assert status == 2
    assert re.search(message, err)


def flags_with_values():
    (commands,) = [a for a in _cli._parser()._actions if isinstance(a, argparse._SubParsersAction)]
    for parser in commands.choices.values():
        yield from (
            (parser, action)
            for action in parser._actions
            if action.option_strings and action.nargs != 0
        )


def test_no_repeated_flag_of_any_command_loses_a_value():
    adding = set()
    for parser, action in flags_with_values():
        flag = action.option_strings[-1]
        is_named = flag in ("--bands", "--label")
        first, second = (action.choices or (["a=1", "b=2"] if is_named else "12"))[:2]
        required = [each for each in parser._actions if each.required and each is not action]
        needed = [f"{each.option_strings[-1]}=1" for each in required if each.option_strings]
        words = [*needed, flag, first]
        try:
            values = getattr(parser.parse_args([*words, flag, second]), action.dest)
        except thbm.InputError as error:
            values = str(error)
        if isinstance(values, list):
            assert len(values) == 2
            adding.add(flag)
        else:
            assert f"{flag} is given twice" in values
            assert parser.parse_args([*words, flag, first]) == parser.parse_args(words)
    assert adding == {
        "--by",
        "--bands",
        "--covariate",
        "--label",
        "--yes",
        "--no",
        "--independent",
        "--ordered",
        "--sizes",
        "--without",
    }

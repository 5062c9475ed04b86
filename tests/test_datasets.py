import pytest

import thbm
from tests.reference import REAL_TABLES, TABLES, real_strata

MORE_LISTS = ["kosovo", "uk_slavery", "new_orleans_trafficking", "diabetes_casale", "golf_tees"]


@pytest.mark.parametrize("name", ["wtc", "als_deployed", "hepatitis_a"])
def test_three_list_tables_have_the_reference_counts(name):
    assert thbm.datasets.load(name).counts == TABLES[name].counts


@pytest.mark.parametrize("name", MORE_LISTS)
def test_larger_tables_are_the_published_ones(name):
    assert thbm.datasets.load(name) == REAL_TABLES[name]


@pytest.mark.parametrize("name", ["uk_slavery", "new_orleans_trafficking"])
def test_a_caveat_about_overlap_agrees_with_its_table(name):
    table = thbm.datasets.load(name)
    on_one_list = sum(table.counts[-len(table.lists) :])
    claim = f"Only {table.observed - on_one_list} of the {table.observed:,} people"
    assert claim in thbm.datasets.describe(name)


def test_peru_has_the_strata_of_its_source():
    tables = thbm.datasets.load("peru", by=["region", "perpetrator"])
    assert tables == real_strata("peru_by_region_and_perpetrator")
    assert thbm.datasets.load("peru").observed == 24_692
    unknown = thbm.datasets.load("peru", by="region")[None].observed
    assert f"unknown for {unknown} people" in thbm.datasets.describe("peru")


def test_the_command_takes_bundled_strata(run_command):
    words = ["--by", "region", "--unknown-strata", "impute", "--lists", "CVR,DP+ODH"]
    status, out, _ = run_command("fit", "peru", *words, "--method", "im", "--bootstrap", 0)
    assert status == 0
    assert all(words in out for words in ("DP+ODH", "Ayacucho", "24,692", "Ball, Asher"))
    assert "--by must be one of region, perpetrator" in run_command("fit", "peru", "--by", "sex")[2]
    assert "--by applies only to a file" in run_command("fit", "wtc", "--by", "sex")[2]

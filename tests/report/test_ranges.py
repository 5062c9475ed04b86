"""A page gives a range as a range, and never the count that was imputed for it."""

import pytest

import thbm
from tests.report.pages import box, section, text_of
from thbm import Table

TABLE = Table.from_counts([(1, 10), 92, 54, (12, 18), 234, 171, 153], ["a", "b", "c"])
QUICK = {"rng": 1, "bootstrap": 0, "imputations": 4}


@pytest.fixture
def page_of(tmp_path):
    def write(data, **options):
        thbm.report(data, tmp_path / "page.html", **options)
        return (tmp_path / "page.html").read_text("utf-8")

    return write


def test_one_table(page_of):
    page = page_of(TABLE, **QUICK)
    assert "record about" in box(page)
    assert "known only as a range" in box(page)
    assert "a, b and c 1 to 10 " in section(page, "The data")
    assert "Any list 717 to 732" in section(page, "The data")
    assert "2 counts are known only as a range, and were imputed 4 times" in page
    assert "imputations=4" in page
    assert "unknown stratum" not in page


def test_a_narrow_range_does_not_give_away_a_small_count(page_of):
    counts = [(1, 2), (3, 12), *range(31, 44)]
    data = section(page_of(thbm.fit(Table.from_counts(counts), **QUICK), bootstrap=0), "The data")
    assert "L1, L2, L3 and L4 <5 " in data
    assert "L1, L2 and L3 0 to 15 " in data


def test_strata_with_exact_counts(page_of):
    strata = {
        "north": TABLE,
        "south": Table.from_counts([9, 80, 50, 11, 200, 150, 140], TABLE.lists),
    }
    page = page_of(strata, exact_counts=True, **QUICK)
    assert "north 1 to 10 92 54 12 to 18" in text_of(page)
    assert "unknown stratum" not in page

"""The headline box and the plots of a report on strata."""

from itertools import product

import numpy as np
import pytest
from matplotlib.figure import Figure

import thbm
from tests.reference import scaled
from tests.report.pages import box, rounded, section
from thbm._report import findings, markup

TABLE = thbm.datasets.load("hepatitis_a")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Gives the page, the result and the axes of each plot of the strata."""
    monkeypatch.setattr(findings, "methods_to_compare", lambda _: ["chao"])

    def page(tables, method="im", **options):
        plots = []

        def image(draw, *_):
            plots.append(Figure().add_subplot())
            draw(ax=plots[-1])
            return b""

        monkeypatch.setattr(markup, "image", image)
        strata = thbm.report(tables, tmp_path / "r.html", method, bootstrap=20, rng=1, **options)
        return (tmp_path / "r.html").read_text("utf-8"), strata, plots[:-2]

    return page


def test_the_box_has_the_cautions_the_rate_and_the_ratio(write):
    page, _, _ = write({"f": TABLE, "m": scaled(TABLE, 2)}, at_risk={"f": 10**4, "m": 10**4})
    for words in ("In every stratum: A model", "the prevalence is", "for f is 0.50 times"):
        assert words in box(page)


def test_the_box_says_why_there_is_no_total(write):
    page, _, _ = write({"a": TABLE, "b": thbm.Table.from_counts({"100": 4}, TABLE.lists)})
    assert "There is no total, because a part of the data has no estimate" in box(page)


def test_the_forest_shows_rates_where_there_are_any(write):
    at_risk = {"north": 10**4, "south": 10**6}
    _, strata, (ax,) = write(dict.fromkeys(at_risk, TABLE), at_risk=at_risk, years=2, per=1000)
    rates = [strata.incidence(key).value for key in (*at_risk, None)]
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx(rates, rel=0.03)
    assert ax.get_xlabel() == "incidence per 1,000 a year (log scale)"


def test_years_are_a_line_with_a_band_for_each_sex(write):
    keys = [key for key in product("fm", (2020, 2017, 2018, 2021)) if key != ("m", 2020)]
    _, strata, (ax,) = write({key: scaled(TABLE, at + 1) for at, key in enumerate(keys)})
    women, men = (line for line in ax.lines if line.get_linestyle() == "-")
    years = [2017, 2018, 2020, 2021]
    assert women.get_xdata().tolist() == years
    assert [f"{y:,.0f}" for y in women.get_ydata()] == [rounded(strata["f", y])[0] for y in years]
    assert np.isnan(men.get_ydata()).tolist() == [False, False, True, False]
    band = ax.collections[0].get_paths()[0].vertices
    limits = sorted(set(band[band[:, 0] == 2018, 1]))
    assert limits == pytest.approx(strata["f", 2018].interval, rel=0.01)


@pytest.mark.parametrize(
    ("column", "values", "is_a_line"),
    [
        ("x", ["<5", "5-14", "15+"], True),
        ("x", ["Jan", "Feb", "Mar"], True),
        ("x", ["2019-11", "2019-12", "2020-01"], True),
        ("epi_week", ["1", "2", "3"], True),
        ("village", ["1", "2", "3"], False),
        ("x", ["Zone 1", "Zone 2", "Zone 3"], False),
        ("year", ["2019", "2020"], False),
    ],
)
def test_only_an_ordered_column_is_a_line(column, values, is_a_line, write):
    cells = [(value, cell) for value in values for cell in TABLE.cells]
    frame = dict(zip((column, "pattern"), zip(*cells, strict=True), strict=True))
    page, _, (ax,) = write(thbm.read(frame | {"n": TABLE.counts * len(values)}, by=column))
    assert ("as a band" in page) == (ax.get_xlabel() == column) == is_a_line


def test_two_hundred_strata(write):
    keys = product([f"area {at}" for at in range(20)], range(2010, 2020))
    counts = thbm.simulate("P1", population=200, tables=200, rng=1)
    tables = dict(zip(keys, map(thbm.Table.from_counts, counts), strict=True))
    page, strata, (years, areas) = write(tables)
    sizes = [e.population for e in strata.subtotal(1).values()]
    assert years.lines[1].get_ydata() == pytest.approx(sizes, rel=0.01)
    assert len(areas.get_yticklabels()) == 21
    summary = page.split("<h2>By stratum</h2>")[1].split("<h2>")[0]
    assert summary.rindex("<img") < summary.index("<table")
    assert summary.count("<tr>") == 12 + 22
    assert "area 19 2019 " in section(page, "Details")
    assert box(page).count("area ") < 10


def test_many_strata_of_one_column_are_ranked(write):
    tables = {f"area {at}": scaled(TABLE, 1 + at % 7) for at in range(70)}
    _, strata, (ranked,) = write(tables)
    sizes = sorted(e.population for e in strata.values())
    assert ranked.lines[0].get_ydata() == pytest.approx(sizes, rel=0.02)


def test_the_box_has_what_the_user_claimed_and_the_methods_how_it_was_fitted(write):
    method = thbm.Joint(independent=["P"], prior_population=(1300, 2000), draws=4096)
    page, _, _ = write({"f": TABLE, "m": scaled(TABLE, 2)}, method)
    for words in ("the claim that P recorded people independently", "prior knowledge of the total"):
        assert words in box(page)
    assert "No prior on the total" in section(page, "Under other assumptions")
    for words in ("By design, P", "log-normal prior", "completeness is", "R-hat"):
        assert words in section(page, "Methods")


@pytest.mark.parametrize("method", ["joint", "im"])
def test_strata_are_not_pooled_where_a_list_did_not_operate(write, method):
    without_the_last = thbm.Table.from_counts([0, 49, 0, 0, 86, 73, 0], TABLE.lists)
    strata = {"early": TABLE, "late": without_the_last}
    page, result, _ = write(strata, method, exact_counts=True)
    rows = section(page, "Under other assumptions")
    without = thbm.what_if(strata, method, without=TABLE.lists[2], rng=result.total.seed)
    labels = ["As reported", f"Without {TABLE.lists[2]}"]
    for label, row in zip(labels, without.rows, strict=True):
        shown = rows.rpartition(f"{label} ")[2].split()[0]
        assert float(shown.replace(",", "")) == pytest.approx(row["population"], rel=0.05)
    for words in ("By other methods", "as one table", "Dependence between", "for comparison"):
        assert words not in page
    assert "By other methods" in write({"early": TABLE, "late": scaled(TABLE, 2)}, method)[0]


def test_the_methods_say_how_much_weight_the_guard_left(write):
    page, result, _ = write({"all": thbm.datasets.load("wtc")}, "joint", exact_counts=True)
    weight = result.total.parameters["thbm_weight"]
    assert 0 < weight < 1
    assert f"The second half gave {weight / (1 + weight):.0%} of" in section(page, "Methods")

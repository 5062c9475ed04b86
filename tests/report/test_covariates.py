"""Covariates on the page, which must not give away a count of one to four."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import thbm
from tests.people import INVENTORY
from tests.report.pages import pictures, section

BRIEF = thbm.Ensemble(draws=4096)
FRAME = pd.read_csv(INVENTORY)


def with_a_small_group():
    rows = (
        [[1, 0, 0, 40, "<b>$x$"]] * 9 + [[1, 1, 0, 40, "<b>$x$"]] * 2 + [[1, 1, 0, 40, "leprosy"]]
    )
    frame = pd.concat([FRAME, pd.DataFrame(rows, columns=list(FRAME))])
    return thbm.read(frame, covariates=["age", "diagnosis"])


@pytest.fixture(scope="module")
def estimate():
    return thbm.fit(with_a_small_group(), BRIEF, rng=1)


def write(result, tmp_path, **options):
    thbm.report(result, tmp_path / "page.html", bootstrap=0, **options)
    return (tmp_path / "page.html").read_text("utf-8")


def test_the_page_has_a_table_and_a_plot_of_rounded_counts(estimate, tmp_path):
    page = write(estimate, tmp_path, labels={"age": "Age in years", "diagnosis:smear": "Smear +"})
    text = section(page, "By covariate")
    small = next(row for row in estimate.completeness_by_covariate if row.level == "<b>$x$")
    figures = "{:.0%} ({:.0f} to {:.0f})".format(*np.multiply(small[-3:], 10 / 11) * [1, 100, 100])
    # Of its 11 people, two are in the laboratory's list and none in the pharmacy's.
    assert f"<b>$x$ {figures} {figures} - -" in text
    assert "Smear +" in text
    assert "leprosy" not in page + "".join(pictures(page))
    assert "<b>" not in page
    assert sum("completeness (%)" in picture for picture in pictures(page)) == 2
    assert "adjusted for Age in years and diagnosis" in section(page, "Methods")
    assert "MacKay" in section(page, "References")
    for heading in ("Under other assumptions", "By other methods"):
        assert "Without the covariates" in section(page, heading)
        assert "As reported" not in section(page, heading)


def test_a_coefficient_of_few_people_is_withheld(tmp_path):
    estimate = thbm.fit(with_a_small_group(), "huggins")
    page = write(estimate, tmp_path)
    text = section(page, "By covariate")
    assert "diagnosis=(rare value 1) - -" in text
    assert "diagnosis=culture - -" in text  # against the small group, which sorts first
    assert f"age {estimate.parameters['age']:.4f} {estimate.parameters['se:age']:.4f}" in text
    assert "Biometrika 76:133" in section(page, "References")


def test_each_stratum_has_its_coefficients(tmp_path):
    strata = thbm.fit_strata(thbm.read(INVENTORY, by="diagnosis", covariates="age"), "huggins")
    text = section(write(strata, tmp_path), "By covariate")
    for name, estimate in strata.items():
        shown = text.partition(f"{name}: age ")[2].split()[0]
        assert float(shown) == pytest.approx(estimate.parameters["age"], abs=0.001)


def test_the_plot_shows_each_list_at_each_level(estimate):
    ax = thbm.plot.completeness(estimate, "diagnosis", ax=Figure().add_subplot())
    rows = [row for row in estimate.completeness_by_covariate if row.covariate == "diagnosis"]
    drawn = np.array([each.lines[0].get_ydata() for each in ax.containers], float)
    assert drawn.T.ravel() == pytest.approx([100 * row.completeness for row in rows])
    with pytest.raises(thbm.InputError, match="one of age, diagnosis"):
        thbm.plot.completeness(estimate, "sex")
    with pytest.raises(thbm.InputError, match="adjusted for covariates"):
        thbm.plot.completeness(thbm.fit(with_a_small_group(), "huggins"), "age")
